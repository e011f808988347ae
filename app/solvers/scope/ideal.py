"""Made-up options that no real one beats, for bounds on groups too wide to go through."""

import numpy as np

from app.solvers.arrays import Array
from app.solvers.scope.counts import failure_counts
from app.solvers.scope.group import KEPT, RENEWED, GroupModel
from app.solvers.scope.limits import Limits
from app.solvers.scope.outlook import Outlook, steady_outlook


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


def _least_sums(needs: Array) -> Array:
    return np.vstack([np.zeros(needs.shape[1]), np.cumsum(np.sort(needs, axis=0), axis=0)])
