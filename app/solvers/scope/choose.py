"""Solves one knapsack to proof, by the cheapest means that will do."""

from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.run import Run
from app.solvers.scope.knapsack import TOLERANCE, Knapsack, price_risk, sweep

_WIDTH = 20_000
# Up to this many choices, going through them is quicker than starting a branch and bound.
_FEW_CHOICES = 1e7
# Branch and bound starts from each group's best option and this many others.
_FIRST_CORE = 60


@dataclass(frozen=True)
class Choice:
    """The options' names, one a group, if a choice was found; and a cost that no choice can beat."""

    names: Integers | None
    bound: float


def estimate(knapsack: Knapsack | None) -> Choice:
    """A quick bound, with a good choice that may break limits other than the risk."""
    if knapsack is None:
        return Choice(None, np.inf)
    relaxation, picks = price_risk(knapsack)
    return Choice(knapsack.names[picks], relaxation.bound)


def choose(knapsack: Knapsack | None, cutoff: float, run: Run, most_nodes: int | None = None) -> Choice:
    """The cheapest choice, if one costs less than `cutoff`."""
    if knapsack is None:
        return Choice(None, np.inf)
    picks, bound = _by_risk_alone(knapsack.risk_only(), cutoff, run)
    if bound >= cutoff:
        return Choice(None, bound)
    if picks is None or not knapsack.fits(picks):
        picks, stricter = _by_listing(knapsack, cutoff) or _by_branching(knapsack, cutoff, run, most_nodes)
        bound = max(bound, stricter)
    return Choice(None if picks is None else knapsack.names[picks], bound)


def cheapest_few(knapsack: Knapsack | None, cutoff: float, count: int) -> list[Integers]:
    """Up to `count` choices under `cutoff`: the cheapest, unless there are too many near them to go through."""
    if knapsack is None:
        return []
    relaxation, _ = price_risk(knapsack)
    if relaxation.bound > cutoff:
        return []
    width = min(_WIDTH, max(200_000 // knapsack.starts.size, 50))
    found = sweep(knapsack, relaxation.regrets, cutoff - relaxation.bound, width, count=count, by_front=False)
    return list(knapsack.names[found.choices])


def _by_risk_alone(knapsack: Knapsack, cutoff: float, run: Run) -> tuple[Integers | None, float]:
    """Sweeps ever further from the bound; a choice found within the slack of a complete sweep is the best."""
    relaxation, picks = price_risk(knapsack)
    cost, bound = float(knapsack.costs[picks].sum()), relaxation.bound
    slack = (min(cost, cutoff) - bound) / (1 if knapsack.starts.size < 50 else 256)
    while bound < min(cost, cutoff) - TOLERANCE * abs(cost) and not run.stop_reason():
        found = sweep(knapsack, relaxation.regrets, slack + TOLERANCE * abs(cost), _WIDTH, count=1, by_front=True)
        for better in found.choices:
            if knapsack.costs[better].sum() < cost:
                picks, cost = better, float(knapsack.costs[better].sum())
        if not found.complete:
            return None, bound
        bound = min(cost, relaxation.bound + slack)
        slack = min(4 * slack, min(cost, cutoff) - relaxation.bound)
    return picks, bound if run.stop_reason() else max(bound, min(cost, cutoff))


def _by_listing(knapsack: Knapsack, cutoff: float) -> tuple[Integers | None, float] | None:
    relaxation, _ = price_risk(knapsack)
    slack = cutoff - relaxation.bound
    if np.log(np.bincount(knapsack.owners[relaxation.regrets <= slack])).sum() > np.log(_FEW_CHOICES):
        return None
    found = sweep(knapsack, relaxation.regrets, slack, _WIDTH, count=1, by_front=False)
    if not found.complete:
        return None
    if not found.choices.size:
        return None, cutoff
    return found.choices[0], min(cutoff, float(knapsack.costs[found.choices[0]].sum()))


def _by_branching(knapsack: Knapsack, cutoff: float, run: Run, most_nodes: int | None) -> tuple[Integers | None, float]:
    """Branches on a core of the options of least regret, and widens it until no option outside can help."""
    from app.solvers.scope import milp

    prices = milp.limit_prices(knapsack, run)
    if prices is None:
        return None, np.inf
    relaxation = knapsack.relaxed(prices)
    regrets = np.append(np.sort(relaxation.regrets), np.inf)
    best, bound, size = None, relaxation.bound, knapsack.starts.size + _FIRST_CORE
    while bound < cutoff and not run.stop_reason():
        slack = min(regrets[min(size, regrets.size - 1)], cutoff - relaxation.bound)
        inside = relaxation.regrets <= slack
        picks, core_bound = milp.branch(knapsack.only(inside), run, most_nodes)
        cost = np.inf if picks is None else float(knapsack.costs[inside][picks].sum())
        if cost < cutoff:
            best, cutoff = np.flatnonzero(inside)[picks], cost
        outside_bound = relaxation.bound + relaxation.regrets[~inside].min(initial=np.inf)
        bound = max(bound, min(core_bound, outside_bound))
        if core_bound < cost or outside_bound >= cutoff:
            break
        size += 3 * (size - knapsack.starts.size)
    return best, bound
