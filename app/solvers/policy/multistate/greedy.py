"""Plans for groups in series by marginal analysis: take the upgrades in order of gain for cost.

With many groups this comes within one upgrade of the best, where a thinned search would lose a little at each.
"""

from collections.abc import Sequence

import numpy as np

from app.solvers.policy.multistate.bounds import Target, price_range
from app.solvers.policy.multistate.plans import Plans, logarithm, unbeaten

_MOST_PLANS = 1000


def by_marginal_gain(groups: Sequence[Plans], target: Target) -> Plans:
    prices = price_range(sum(float(plans.cost.max()) for plans in groups))[::-1]
    # For each group: its cheapest plan, and then its best at each price as that falls.
    picks = []
    for plans in groups:
        merit = logarithm(plans.availability).mean(axis=1) - prices[:, None] * plans.cost
        picks.append(plans.take(np.append(plans.cost.argmin(), merit.argmax(axis=1))))
    figures = np.stack([np.column_stack([own.cost, logarithm(own.availability)]) for own in picks], axis=1)
    totals = figures[0].sum(axis=0) + np.cumsum(np.diff(figures, axis=0).reshape(-1, figures.shape[2]), axis=0)
    cost, lowest = totals[:, 0], np.exp(totals[:, 1:].min(axis=1, keepdims=True))
    within = np.flatnonzero((cost <= target.cost) & (lowest[:, 0] >= target.availability))
    price, last_upgraded = np.divmod(within[unbeaten(cost[within], lowest[within], _MOST_PLANS)[0]], len(groups))
    chosen = [own.take(price + (place <= last_upgraded)) for place, own in enumerate(picks)]
    return Plans(
        np.hstack([own.choices for own in chosen]),
        np.sum([own.cost for own in chosen], axis=0),
        np.prod([own.availability for own in chosen], axis=0),
    )
