"""Groups with too many unlike units to list, at a steady load: the options worth keeping, and bounds on all."""

from collections.abc import Iterable

import numpy as np

from app.solvers.arrays import Array, Mask
from app.solvers.run import Run
from app.solvers.scope.counts import failure_counts
from app.solvers.scope.group import KEPT, RENEWED, GroupModel
from app.solvers.scope.knapsack import pareto_front
from app.solvers.scope.limits import Limits
from app.solvers.scope.options import Chains, combinations, count
from app.solvers.scope.outlook import Outlook, steady_outlook


def screen(
    group: GroupModel, chains: Chains, chances: Array, limits: Limits, safety_level: float, run: Run
) -> Mask | None:
    """The options that are unbeaten on cost and risk for some run length; None if the run is stopped.

    The group is cut in two. The failure counts of each half are found for each of its own options, and one
    matrix product a cycle then gives the reliability of every pair. `chances` has a load for each number of
    failed units left.
    """
    first, second = _halves(group, chains)
    firsts, seconds = combinations(limits.forced(group), first), combinations(np.zeros(group.size, bool), second)
    firsts = firsts[group.left_failed(firsts) <= group.spare]
    in_second, left = seconds.any(axis=0), group.left_failed(firsts)
    use, most = limits.own(group)
    hopeful = np.ones((len(firsts), len(seconds)), dtype=bool)
    for used, allowed in zip(use.T, most, strict=True):
        hopeful &= np.add.outer(firsts @ used, seconds @ used) <= allowed
    spent = np.add.outer(firsts @ group.costs, seconds @ group.costs)
    works, paid = np.zeros_like(spent), np.zeros_like(spent)
    totals = np.add.outer(np.arange(group.spare + 1), np.arange(group.spare + 1))
    production_costs = np.append(group.production_costs, np.zeros(group.spare))[totals]

    kept = np.zeros(spent.size, dtype=bool)
    for cycle in range(chances.shape[-1]):
        if run.stop_reason():
            return None
        for failed in np.unique(left):
            rows, now = left == failed, chances[:, :, failed, cycle]
            ones, others = _counts(group, firsts[rows], ~in_second, now), _counts(group, seconds, in_second, now)
            works[rows] = ones.T @ ((totals <= group.spare) @ others)
            paid[rows] = ones.T @ (production_costs @ others)
        hopeful &= works >= safety_level * (1 - 1e-9)
        if not (pairs := np.flatnonzero(hopeful)).size:
            break
        reliability = works.take(pairs)
        spent.flat[pairs] = cost = spent.take(pairs) + paid.take(pairs) / reliability
        kept[pairs[pareto_front(cost, -reliability)]] = True
    rows, columns = np.divmod(np.flatnonzero(kept), len(seconds))
    return firsts[rows] | seconds[columns]


def ideal_options(group: GroupModel, chances: Array, limits: Limits) -> tuple[Array, Array, Outlook]:
    """The cost, use of shared limits and outlook of made-up options, one of which is at least as good as any real one.

    There is one for each number of failed and of working units maintained. It pays for the cheapest units, yet
    in each cycle renews those likeliest to have failed.
    """
    forced, free = limits.forced(group), limits.free(group)
    failed, working = free & group.failed, free & ~group.failed
    needs = np.column_stack([group.costs, limits.use(group)])
    renewals = np.arange(working.sum() + 1)
    spent, outlooks = [], []
    for mended in range(failed.sum() + 1):
        at_load = chances[:, :, min(group.left_failed(forced) - mended, group.spare)]
        settled = np.where(forced[:, None], at_load[RENEWED], at_load[KEPT])[~free]
        repaired = np.sort(at_load[RENEWED, failed], axis=0)
        repaired[mended:] = 1.0
        new, old = np.sort(at_load[RENEWED, working], axis=0), np.sort(at_load[KEPT, working], axis=0)[::-1]
        places = (np.where(renewals[:, None] > place, new[place], old[place]) for place in renewals[:-1])
        counts = failure_counts([*settled, *repaired, *places], group.spare, (renewals.size, at_load.shape[-1]))
        outlooks.append(steady_outlook(group, counts))
        spent.append(needs[forced].sum(axis=0) + _least_sums(needs[failed])[mended] + _least_sums(needs[working]))
    totals = np.concatenate(spent)
    return totals[:, 0], totals[:, 1:], Outlook.stack(outlooks)


def best_case(group: GroupModel, chances: Array) -> Outlook:
    """One row that no option beats: each unit in its better state, at its kindest load."""
    return steady_outlook(group, failure_counts(chances.min(axis=(0, 2)), group.spare, (1, chances.shape[-1])))


def _halves(group: GroupModel, chains: Chains) -> tuple[Chains, Chains]:
    """The failed units set the load, so they all go in the first."""
    first = [chain for chain in chains if group.failed[chain[0]]]
    second: Chains = []
    for chain in sorted((chain for chain in chains if not group.failed[chain[0]]), key=len, reverse=True):
        min(first, second, key=count).append(chain)
    return first, second


def _counts(group: GroupModel, options: Mask, units: Mask, chances: Array) -> Array:
    each_unit: Iterable[Array] = (chances[options[:, unit].astype(np.intp), unit] for unit in np.flatnonzero(units))
    return failure_counts(each_unit, group.spare, (len(options),))[:-1]


def _least_sums(needs: Array) -> Array:
    return np.vstack([np.zeros(needs.shape[1]), np.cumsum(np.sort(needs, axis=0), axis=0)])
