"""The number of failed units, where they fail independently at a steady load."""

from collections.abc import Iterable

import numpy as np

from app.solvers.arrays import Array
from app.solvers.scope.group import GroupModel


def steady_chances(group: GroupModel, loads: Array, horizon: int, *, recursive: bool = False) -> Array:
    """(kept or renewed, units, loads, cycles): the chance of having failed by the end of each cycle."""
    chances = group.failed_by(np.arange(1.0, horizon + 1), loads[:, None])
    return 1 - np.cumprod(1 - chances, axis=-1) if recursive else chances


def failure_counts(chances: Iterable[Array], spare: int, shape: tuple[int, ...]) -> Array:
    """The Poisson-binomial law of one array a unit: the chance of 0, 1, ... `spare` failures, then of more."""
    counts = np.zeros((spare + 2, *shape))
    counts[0] = 1.0
    for seen, chance in enumerate(chances, start=1):
        reached = min(seen, spare + 1)
        moved = counts[:reached] * chance
        counts[:reached] -= moved
        counts[1 : reached + 1] += moved
    return counts
