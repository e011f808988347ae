"""Good plans for one group, by changing one component's option at a time.

Availability is linear in each component's probabilities, so one pass forward and one backward through the lattice
price every change of a plan at once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.policy import pareto
from app.solvers.policy.multistate.lattice import Lattice
from app.solvers.policy.multistate.menu import Menu
from app.solvers.policy.multistate.plans import Plans, logarithm, overall, unbeaten
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

_PRICES = 40
_MOST_SWEEPS = 8
_PLANS_A_ROUND = 64
_MOST_ROUNDS = 60
_MOST_PLANS = 3000


@dataclass(frozen=True)
class Group:
    """Where needs had to be merged, `lattice` errs high, for bounds, and `guide` errs least, for finding plans."""

    lattice: Lattice
    guide: Lattice
    menus: Sequence[Menu]

    @property
    def times(self) -> int:
        return self.menus[0].probabilities.shape[2]

    def plans(self, choices: Integers) -> Plans:
        columns = list(zip(self.menus, choices.T, strict=True))
        cost = np.sum([menu.costs[column] for menu, column in columns], axis=0)
        return Plans(choices, cost, self.guide.availability([menu.probabilities[:, own] for menu, own in columns]))

    def changes(self, choices: Integers) -> Iterator[tuple[int, Array]]:
        """For each component in turn, the availability by plan, option and time if it alone were changed.

        The caller may change that component's choices, and the later ones are then priced with the change.
        """
        steps = self.guide.steps
        success = [self.guide.met[:, None, None]]
        for place in range(len(steps) - 1, 0, -1):
            success.append(steps[place].backward(success[-1], self.menus[place].probabilities[:, choices[:, place]]))
        needs: Array = np.ones((1, len(choices), self.times))
        for place, (step, menu) in enumerate(zip(steps, self.menus, strict=True)):
            by_state = step.success_by_state(needs, success.pop())
            yield place, (by_state.transpose(2, 1, 0) @ menu.probabilities.transpose(2, 0, 1)).transpose(1, 2, 0)
            needs = step.forward(needs, menu.probabilities[:, choices[:, place]])


def first_plans(group: Group, run: Run) -> Plans:
    """The cheapest plan, and for each of a range of prices on cost, a plan that no single change improves."""
    cheapest = np.array([[menu.costs.argmin() for menu in group.menus]], dtype=np.int32)
    dearest = np.array([[menu.costs.argmax() for menu in group.menus]], dtype=np.int32)
    ends = group.plans(np.vstack([cheapest, dearest]))
    slope = max(float(np.ptp(logarithm(overall(ends.availability)))), 1e-12) / max(float(ends.cost[1]), 1e-100)
    prices = np.append(0, slope * np.geomspace(1e-4, 30, _PRICES))
    # From above, a group may give up too late; from below, it may see no gain in any single repair.
    choices = np.repeat(ends.choices, len(prices), axis=0)
    prices = np.tile(prices, 2)
    for _ in range(_MOST_SWEEPS):
        stop_if_due(run)
        before = choices.copy()
        for place, availability in group.changes(choices):
            merit = logarithm(availability).mean(axis=2) - prices[:, None] * group.menus[place].costs
            choices[:, place] = merit.argmax(axis=1)
        if np.array_equal(before, choices):
            break
    return _front(ends.plus(group.plans(choices)))


def rounds_within(work: float, groups: Sequence[Group]) -> int:
    """A plan costs two passes through the lattice and a sort of its neighbours, counted in numbers passed over."""
    a_plan = sum(each.times * (5 * each.guide.size + 25 * sum(menu.size for menu in each.menus)) for each in groups)
    return int(np.clip(work / (_PLANS_A_ROUND * a_plan), 1, _MOST_ROUNDS))


def improved(group: Group, plans: Plans, rounds: int, near: float | None, run: Run) -> Plans:
    """Tries every single change of plans on the front: those of a cost `near` this, or else spread along it."""
    tried: set[tuple[float, ...]] = set()
    for _ in range(rounds):
        stop_if_due(run)
        marks = list(map(tuple, np.column_stack([plans.cost, plans.availability[:, 0]]).astype(np.float32).tolist()))
        fresh = np.array([place for place in np.argsort(plans.cost) if marks[place] not in tried], dtype=np.int64)
        if not len(fresh):
            break
        if near is None:
            fresh = fresh[pareto.spread(plans.cost[fresh], np.arange(len(fresh), dtype=float), _PLANS_A_ROUND)]
        else:
            fresh = fresh[np.argsort(np.abs(plans.cost[fresh] - near))[:_PLANS_A_ROUND]]
        tried.update(marks[place] for place in fresh)
        plans = _front(plans.plus(_neighbours(group, plans.take(fresh))))
    return plans


def _neighbours(group: Group, origins: Plans) -> Plans:
    availability = np.concatenate([own for _, own in group.changes(origins.choices)], axis=1)
    extra = [menu.costs - menu.costs[column, None] for menu, column in zip(group.menus, origins.choices.T, strict=True)]
    cost = np.maximum(origins.cost[:, None] + np.hstack(extra), 0)
    kept, _ = unbeaten(cost.ravel(), availability.reshape(-1, group.times), _MOST_PLANS)
    origin, change = np.divmod(kept, cost.shape[1])
    places = np.repeat(np.arange(len(group.menus)), [menu.size for menu in group.menus])
    options = np.concatenate([np.arange(menu.size) for menu in group.menus])
    choices = origins.choices[origin]
    choices[np.arange(len(kept)), places[change]] = options[change]
    cost_anew = np.sum([menu.costs[column] for menu, column in zip(group.menus, choices.T, strict=True)], axis=0)
    return Plans(choices, cost_anew, availability[origin, change])


def _front(plans: Plans) -> Plans:
    return plans.take(unbeaten(plans.cost, plans.availability, _MOST_PLANS)[0])
