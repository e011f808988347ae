"""Fronts of cost, which is better low, against a value, which is better high."""

import numpy as np

from app.solvers.arrays import Array, Integers

# The same sum taken in another order differs by less than this share.
ROUNDING = 1e-13


def front(cost: Array, value: Array, tie: float = ROUNDING) -> Integers:
    """The points that no other beats, cheapest first. Of points within the share `tie` of each other, one stays."""
    order = np.argsort(cost)
    if len(order) < 2:
        return order
    values = value[order]
    record = np.maximum.accumulate(values)[:-1]
    order = order[np.append(True, values[1:] > record + tie * np.abs(record))]
    costs = cost[order]
    return order[np.append(costs[1:] > costs[:-1] + tie * np.abs(costs[:-1]), True)]


def undominated(losses: Array) -> Integers:
    """The rows that no other row matches or undercuts in every column; of equal rows, the first."""
    import moocore

    telling = losses[:, np.ptp(losses, axis=0) > 0] if len(losses) else losses
    if len(losses) < 2 or telling.shape[1] == 0:
        return np.arange(min(len(losses), 1))
    if telling.shape[1] == 1:
        return np.argmin(telling, axis=0)
    return np.flatnonzero(moocore.is_nondominated(telling))


def spread(cost: Array, value: Array, most: int) -> Integers:
    """At most `most` points of a front, its ends among them, at even steps along its length."""
    if len(cost) <= most:
        return np.arange(len(cost))
    length = sum((axis - axis[0]) / (np.ptp(axis) or 1) for axis in (cost, value))
    steps = np.searchsorted(length, np.linspace(0, np.max(length), max(most, 2)))
    return np.unique(np.minimum(steps, len(cost) - 1))


def value_within(cost: Array, value: Array, allowance: Array) -> Array:
    """The most that a front offers for each allowance; minus infinity below its cheapest point."""
    return np.append(-np.inf, value)[np.searchsorted(cost, allowance, side="right")]
