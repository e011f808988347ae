"""Good policies quickly, by changing one component's rule at a time. The exact search prunes against them."""

from collections.abc import Sequence

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.policy import pareto
from app.solvers.policy.imperfect.menu import Archive
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

_TRIALS_AT_ONCE = 500_000


def extremes(archive: Archive) -> Integers:
    """The most available policy, the fastest, and blends of the two, so that one is allowed if any is likely to be."""
    speed = archive.problem.speed
    return np.array(
        [
            [
                np.argmax(np.log(menu.traits.availability) - weight * menu.traits.slowdown / speed)
                for menu in archive.menus
            ]
            for weight in (0, *np.geomspace(1e-3, 1e3, 13), 1e30)
        ]
    )


def improve(archive: Archive, rules: Sequence[Integers], points: int, sweeps: int, run: Run) -> None:
    """Tries each of these rules of each component in turn, in about `points` policies spread along the front."""
    for _ in range(sweeps):
        before = archive.cost
        for place, (menu, own) in enumerate(zip(archive.menus, rules, strict=True)):
            stop_if_due(run)
            most = min(points, _TRIALS_AT_ONCE // len(own))
            origins = archive.choices[pareto.spread(archive.cost, archive.good, most)]
            trials = archive.traits_of(origins, without=place).pairs(menu.traits.take(own))
            origin, rule = np.divmod(archive.front_among(trials), len(own))
            changed = origins[origin]
            changed[:, place] = own[rule]
            archive.add(changed)
        if np.array_equal(before, archive.cost):
            return
