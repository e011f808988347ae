"""Goes through millions of a group's options at a steady load, and keeps the few that can matter.

The group is cut in two. The failure counts of each half are found for each of its own options, and one matrix
product a cycle then gives the reliability and the cost of every pair.
"""

from collections.abc import Iterator

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.run import Run
from app.solvers.scope.counts import failure_counts
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.group import GroupModel
from app.solvers.scope.knapsack import pareto_front
from app.solvers.scope.options import Chains, combinations, count

_MOST_OPTIONS, _MOST_OPTION_CYCLES = 2**22, 2**28
_ROUNDING = 1e-9


def is_affordable(chains: Chains, horizon: int) -> bool:
    return count(chains) <= min(_MOST_OPTIONS, _MOST_OPTION_CYCLES / horizon)


class Screening:
    """Each way of screening gives None if the run is stopped."""

    def __init__(self, pricer: Pricer, group: GroupModel, chains: Chains, horizon: int) -> None:
        self._pricer, self._group, self._chances = pricer, group, pricer.chances(group, horizon)
        first, second = _halves(group, chains)
        firsts = combinations(pricer.limits.forced(group), first)
        self._firsts = firsts[group.left_failed(firsts) <= group.spare]
        self._seconds = combinations(np.zeros(group.size, dtype=bool), second)

    def unbeaten(self, run: Run) -> Mask | None:
        """The options that no other beats on both cost and risk, for some run length."""
        kept = np.zeros(len(self._firsts) * len(self._seconds), dtype=bool)
        for pairs, cost, reliability in self._cycles(run):
            kept[pairs[pareto_front(cost, -reliability)]] = True
        return None if run.stop_reason() else self._options(kept)

    def under(self, ceilings: Array, risk_prices: Array, run: Run) -> Mask | None:
        """The options whose cost plus priced risk is under the ceiling of some run length that they may have."""
        kept = np.zeros(len(self._firsts) * len(self._seconds), dtype=bool)
        pending = np.zeros_like(kept)
        safety_level, is_alone = self._pricer.plant.safety_level, len(self._pricer.groups) == 1
        for cycle, (pairs, cost, reliability) in enumerate(self._cycles(run)):
            if is_alone and cycle < len(ceilings) - 1:
                # Nothing else can end the run, so an option that lasts this cycle did not have the last length.
                pending[pairs[reliability > safety_level * (1 + _ROUNDING)]] = False
            kept |= pending
            pending[:] = False
            priced = cost - risk_prices[cycle] * np.log(reliability)
            pending[pairs[priced * (1 - _ROUNDING) <= ceilings[cycle]]] = True
        return None if run.stop_reason() else self._options(kept | pending)

    def _cycles(self, run: Run) -> Iterator[tuple[Integers, Array, Array]]:
        """For each cycle: the pairs that keep the limits and last it, their cost so far, and their reliability."""
        group, firsts, seconds = self._group, self._firsts, self._seconds
        use, most = self._pricer.limits.own(group)
        hopeful = np.ones((len(firsts), len(seconds)), dtype=bool)
        for used, allowed in zip(use.T, most, strict=True):
            hopeful &= np.add.outer(firsts @ used, seconds @ used) <= allowed * (1 + _ROUNDING)
        spent = np.add.outer(firsts @ group.costs, seconds @ group.costs).ravel()
        for cycle in range(self._chances.shape[-1]):
            works, paid = self._in_cycle(cycle)
            hopeful &= works >= self._pricer.plant.safety_level * (1 - _ROUNDING)
            if not (pairs := np.flatnonzero(hopeful)).size or run.stop_reason():
                return
            reliability = works.take(pairs)
            spent[pairs] = cost = spent[pairs] + paid.take(pairs) / reliability
            yield pairs, cost, reliability

    def _in_cycle(self, cycle: int) -> tuple[Array, Array]:
        """For every pair: the chance that the group works, and the production cost times that chance."""
        group, left = self._group, self._group.left_failed(self._firsts)
        in_second = np.asarray(self._seconds.any(axis=0))
        totals = np.add.outer(np.arange(group.spare + 1), np.arange(group.spare + 1))
        production_costs = np.append(group.production_costs, np.zeros(group.spare))[totals]
        works, paid = np.empty((2, len(self._firsts), len(self._seconds)))
        for failed in np.unique(left):
            rows, chances = left == failed, self._chances[:, :, failed, cycle]
            ones = _counts(group, self._firsts[rows], ~in_second, chances)
            others = _counts(group, self._seconds, in_second, chances)
            works[rows] = ones.T @ ((totals <= group.spare) @ others)
            paid[rows] = ones.T @ (production_costs @ others)
        return works, paid

    def _options(self, kept: Mask) -> Mask:
        rows, columns = np.divmod(np.flatnonzero(kept), len(self._seconds))
        return self._firsts[rows] | self._seconds[columns]


def _halves(group: GroupModel, chains: Chains) -> tuple[Chains, Chains]:
    """The failed units set the load, so they all go in the first."""
    first = [chain for chain in chains if group.failed[chain[0]]]
    second: Chains = []
    for chain in sorted((chain for chain in chains if not group.failed[chain[0]]), key=len, reverse=True):
        min(first, second, key=count).append(chain)
    return first, second


def _counts(group: GroupModel, options: Mask, units: Mask, chances: Array) -> Array:
    each_unit = (chances[options[:, unit].astype(np.intp), unit] for unit in np.flatnonzero(units))
    return failure_counts(each_unit, group.spare, (len(options),))[:-1]
