"""Choices for some of the components, with their cost and their availability at each key time."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.policy import pareto

_MOST_TO_COMPARE_IN_PAIRS = 20_000


class Ceiling(NamedTuple):
    """Every plan of interest costs no less, and is at no key time more available, than one of these points."""

    cost: Array
    availability: Array  # point, time

    def fronts(self) -> list["Ceiling"]:
        """One for each key time."""
        kept = [pareto.front(self.cost, column, 0) for column in self.availability.T]
        return [Ceiling(self.cost[own], self.availability[own, time]) for time, own in enumerate(kept)]


@dataclass(frozen=True)
class Plans:
    choices: Integers  # plan, component -> place on its menu
    cost: Array
    availability: Array  # plan, time

    @classmethod
    def of_nothing(cls, times: int) -> Self:
        return cls(np.empty((1, 0), dtype=np.int32), np.zeros(1), np.ones((1, times)))

    @property
    def size(self) -> int:
        return len(self.cost)

    def take(self, index: Any) -> "Plans":
        return Plans(self.choices[index], self.cost[index], self.availability[index])

    def plus(self, other: "Plans") -> "Plans":
        return Plans(
            np.vstack([self.choices, other.choices]),
            np.append(self.cost, other.cost),
            np.vstack([self.availability, other.availability]),
        )

    @property
    def ceiling(self) -> Ceiling:
        """If these plans are all that there is."""
        return Ceiling(self.cost, self.availability)


def unbeaten(cost: Array, availability: Array, most: int) -> tuple[Integers, bool]:
    """About `most` at the most of the plans that none beats on cost and at every time, and whether that is all."""
    if availability.shape[1] == 1:
        kept = pareto.front(cost, availability[:, 0])
        return kept[pareto.spread(cost[kept], availability[kept, 0], most)], len(kept) <= most
    leaders = pareto.front(cost, overall(availability))
    rivals = leaders[np.maximum(np.searchsorted(cost[leaders], cost, side="right") - 1, 0)]
    is_open = (availability > availability[rivals] * (1 + pareto.ROUNDING)).any(axis=1)
    kept = np.union1d(leaders, np.flatnonzero(is_open))
    if len(kept) <= _MOST_TO_COMPARE_IN_PAIRS:
        kept = kept[pareto.undominated(np.column_stack([cost[kept], -availability[kept]]))]
    if len(kept) <= most:
        return kept, True
    # The lowest availability is what counts in the end, but when it will come depends on the other groups.
    views = [availability[kept].min(axis=1), overall(availability[kept]), *availability[kept].T]
    shares = [most // 3, most // 3, *[most // 3 // availability.shape[1]] * availability.shape[1]]
    fronts = [unbeaten(cost[kept], view[:, None], share)[0] for view, share in zip(views, shares, strict=True)]
    return kept[np.unique(np.concatenate(fronts))], False


def overall(availability: Array) -> Array:
    """The geometric mean over the key times, which come last."""
    return availability[..., 0] if availability.shape[-1] == 1 else np.exp(logarithm(availability).mean(axis=-1))


def logarithm(availability: Array) -> Array:
    return np.log(np.maximum(availability, 1e-300))
