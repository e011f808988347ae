"""A limit on availability, turned into a price on it.

Adding price * log(limit / availability) to the cost can only lower that of a policy which meets the limit. So the
priced problem's front, which is far easier to find, bounds the true one, and its points that meet the limit are
good policies.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from app.solvers.policy import pareto
from app.solvers.policy.imperfect.dominance import Loss
from app.solvers.policy.imperfect.menu import Archive, Proof

_MOST_PRICES = 10


def proofs(archive: Archive, solve: Callable[[Archive], Loss]) -> Iterator[Proof]:
    """Tries no price, and then homes in on that at which the best policy just meets the limit."""
    price, too_low, enough = 0.0, 0.0, math.inf
    for _ in range(_MOST_PRICES):
        priced = _priced(archive, price)
        loss = solve(priced)
        archive.add(priced.choices)
        if not len(archive.cost) or not math.isfinite(loss.cost):
            return
        yield Proof(loss + _shortfall(archive, priced), priced.proof(loss).net_bound)
        profit = archive.problem.margin * priced.good
        best = priced.choices[[np.argmax(profit - priced.cost)]]
        too_low, enough = (too_low, price) if archive.allows(archive.traits_of(best))[0] else (price, enough)
        if enough == 0:
            return
        first_guess = (profit.max() + archive.cost.max()) / 10
        price = (too_low + enough) / 2 if math.isfinite(enough) else max(5 * price, first_guess)


def _priced(archive: Archive, price: float) -> Archive:
    share_of_limit = math.log(archive.problem.min_availability or 1) / len(archive.menus)
    menus = []
    for menu in archive.menus:
        charge = price * (share_of_limit - np.log(menu.traits.availability))
        menus.append(replace(menu, traits=menu.traits._replace(direct_cost=menu.traits.direct_cost + charge)))
    priced = Archive(archive.problem.model_copy(update={"min_availability": None}), menus)
    priced.add(archive.choices)
    return priced


def _shortfall(archive: Archive, priced: Archive) -> Loss:
    """How far the archive is behind the priced front."""
    extra_cost = max(float(archive.cost[0] - priced.cost[0]), 0)
    offered = pareto.value_within(archive.cost, archive.good, np.maximum(priced.cost + extra_cost, archive.cost[0]))
    return Loss(extra_cost, max(float(np.max(priced.good - offered)), 0))
