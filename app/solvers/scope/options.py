"""Ways to list a group's options without going through every subset.

A *chain* is a list of units of which only the first so many are ever maintained together.
"""

import math
from collections import defaultdict

import numpy as np

from app.solvers.arrays import Array, Mask
from app.solvers.scope.group import KEPT, RENEWED, GroupModel

Chains = list[list[int]]

_ROUNDING = 1e-12
_GREEDY_ORDERS = 6
_MOST_SWAPS = 200


def single_units(free: Mask) -> Chains:
    return [[unit] for unit in np.flatnonzero(free).tolist()]


def alike_units(group: GroupModel, free: Mask, chances: Array) -> Chains:
    """Units that cost the same and are the same when new, each likelier to fail than the next in every cycle.

    Maintaining an earlier one in place of a later raises neither the risk nor the production cost of any cycle:
    the count of failures falls in likelihood ratio, so it also falls given that the group works.
    """
    kept = chances[KEPT].reshape(group.size, -1)
    level = np.where(group.failed, 0.0, group.level)
    traits = np.column_stack(
        [group.failed, group.costs, group.corrective_cost, group.hours, group.shape, group.scale, group.threshold]
    )
    kinds: dict[object, Chains] = defaultdict(list)
    for unit in sorted(np.flatnonzero(free).tolist(), key=lambda unit: (-level[unit], -kept[unit].sum())):
        chains = kinds[traits[unit].tobytes(), group.parts[unit], chances[RENEWED, unit].tobytes()]
        if fitting := [chain for chain in chains if (kept[chain[-1]] >= kept[unit] - _ROUNDING).all()]:
            fitting[0].append(unit)
        else:
            chains.append([unit])
    return [chain for chains in kinds.values() for chain in chains]


def are_twins(chains: Chains, chances: Array) -> bool:
    """Whether the order within each chain makes no difference, so that the chains leave out nothing."""
    return all(np.array_equal(chances[KEPT, chain[0]], chances[KEPT, chain[-1]]) for chain in chains)


def count(chains: Chains) -> int:
    return math.prod(len(chain) + 1 for chain in chains)


def combinations(base: Mask, chains: Chains) -> Mask:
    options = base[None]
    for chain in chains:
        heads = np.zeros((len(chain) + 1, base.size), dtype=bool)
        heads[:, chain] = np.tri(len(chain) + 1, len(chain), -1, dtype=bool)
        options = (heads[:, None] | options).reshape(-1, base.size)
    return options


def greedy(group: GroupModel, forced: Mask, free: Mask, chances: Array) -> Mask:
    """For a few run lengths, the units in order of failures averted for the money, with and without failed first."""
    units = np.flatnonzero(free)
    averted = (chances[KEPT] - chances[RENEWED])[units, 0]
    worth = averted / np.maximum(group.costs[units, None], 1e-100)
    cycles = np.unique(np.linspace(0, averted.shape[1] - 1, _GREEDY_ORDERS).round().astype(int))
    orders = [
        np.lexsort((-worth[:, cycle], first)) for cycle in cycles for first in (free[units], ~group.failed[units])
    ]
    return np.unique(np.concatenate([combinations(forced, [units[order].tolist()]) for order in orders]), axis=0)


def flips(option: Mask) -> Mask:
    """Row i differs from the option in unit i alone."""
    return option ^ np.eye(option.size, dtype=bool)


def neighbours(option: Mask, free: Mask) -> Mask:
    """One unit more, one fewer, or one in place of another."""
    single = np.eye(option.size, dtype=bool)
    swaps = (single[option & free][:, None] | single[~option & free]).reshape(-1, option.size)
    return option ^ np.concatenate([single[free], thinned(swaps, _MOST_SWAPS)])


def thinned(rows: np.ndarray, most: int) -> np.ndarray:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]
