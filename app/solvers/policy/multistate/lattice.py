"""A group's universal generating function, kept as what the group still needs after each component.

A need is how many more components must work and how much more they must deliver. Needs that the remaining
components cannot tell apart are one, so a group of n components has far fewer needs than combinations of states.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from app.solvers.arrays import Array, Integers

Lean = Literal["low", "near", "high"]

# Performances are counted in this many decimal places of the demand, so that sums are exact.
_DIGITS = 12
# Three thirds meet a demand of 1, however the thirds were rounded.
_SHORTFALL_FORGIVEN = 1e-10
_MOST_SUMS_AHEAD = 20_000


@dataclass(frozen=True)
class Step:
    """One component. Arrays have the need or the state first, and any further axes broadcast."""

    successors: Integers  # state, need before -> need after
    needs_after: int

    @cached_property
    def _gather(self) -> sparse.csr_array:
        size = self.successors.size
        return sparse.csr_array((np.ones(size), (self.successors.ravel(), np.arange(size))), (self.needs_after, size))

    def forward(self, needs: Array, probabilities: Array) -> Array:
        """The distribution of the need after this component, from that before it."""
        joint = probabilities[:, None] * needs
        return (self._gather @ joint.reshape(self.successors.size, -1)).reshape(self.needs_after, *joint.shape[2:])

    def backward(self, success: Array, probabilities: Array) -> Array:
        """The chance of meeting each need before this component, from that of meeting each after it."""
        return (probabilities[:, None] * success[self.successors]).sum(axis=0)

    def success_by_state(self, needs: Array, success: Array) -> Array:
        """The group's availability given each state of this component."""
        return (needs * success[self.successors]).sum(axis=1)


@dataclass(frozen=True)
class Lattice:
    steps: list[Step]
    met: Array  # 1 for a last need that is nothing, else 0
    is_exact: bool

    @property
    def size(self) -> int:
        return sum(step.successors.size for step in self.steps)

    def availability(self, probabilities: Sequence[Array]) -> Array:
        """From each component's probabilities of its states."""
        needs: Array = np.ones((1, *probabilities[0].shape[1:]))
        for step, own in zip(self.steps, probabilities, strict=True):
            needs = step.forward(needs, own)
        return np.minimum(np.tensordot(self.met, needs, 1), 1)


def lattice_of(
    performances: Sequence[Sequence[float]], required: int, demand: float, most_needs: int, lean: Lean
) -> Lattice:
    """Beyond `most_needs`, near needs are merged, so that availability comes out too `low`, too `high` or `near`."""
    unit = 10.0 ** (math.floor(math.log10(max(demand, 1e-290))) - _DIGITS)
    amount = math.ceil(demand / unit * (1 - _SHORTFALL_FORGIVEN))
    delivered = [np.rint(np.minimum(own, demand) / unit).astype(np.int64) for own in performances]
    # Keys order the needs by count and then by amount; `lost` is a need that cannot be met.
    stride = amount + 1
    lost = (required + 1) * stride
    keys: Integers = np.array([required * stride + amount if demand else 0])
    steps, is_exact = [], True
    for index, sums in enumerate(_sums_ahead(delivered, amount)):
        ahead = delivered[index + 1 :]
        counts = np.maximum(keys // stride - (np.array(performances[index]) > 0)[:, None], 0)
        amounts = np.maximum(keys % stride - delivered[index][:, None], 0)
        most = np.cumsum([0, *sorted((own[-1] for own in ahead), reverse=True)])
        is_lost = (keys == lost) | (counts > len(ahead)) | (amounts > most[-1])
        # A count says nothing more where so many components are needed for the amount alone.
        counts[counts <= np.searchsorted(most, amounts)] = 0
        if sums is not None:
            amounts = np.where(amounts > 0, sums[np.minimum(np.searchsorted(sums, amounts), len(sums) - 1)], 0)
        reached = np.where(is_lost, lost, counts * stride + amounts)
        keys, places = np.unique(reached, return_inverse=True)
        successors: Integers = places
        if len(keys) > most_needs + 2 * (required + 1):
            keys, merged = _merged(keys, stride, most_needs, lean)
            successors, is_exact = merged[successors], False
        steps.append(Step(successors.reshape(reached.shape), len(keys)))
    return Lattice(steps, (keys == 0).astype(float), is_exact)


def _sums_ahead(delivered: Sequence[Integers], amount: int) -> list[Integers | None]:
    """After each component, all that the rest can deliver, up to the amount; None where there are too many sums."""
    sums: list[Integers | None] = [np.zeros(1, dtype=np.int64)]
    for own in delivered[:0:-1]:
        more = None if sums[-1] is None else np.unique(np.minimum(sums[-1][:, None] + own, amount))
        sums.append(None if more is None or len(more) > _MOST_SUMS_AHEAD else more)
    return sums[::-1]


def _merged(keys: Integers, stride: int, most: int, lean: Lean) -> tuple[Integers, Integers]:
    """The keys that stay, and for each key the place of the one that stands for it."""
    counts, amounts = np.divmod(keys, stride)
    span = sum(np.ptp(amounts[(counts == count) & (amounts > 0)]) for count in np.unique(counts[amounts > 0]))
    cells = -(-amounts // (span // most + 1))
    is_first = np.append(True, (np.diff(cells) != 0) | (np.diff(counts) != 0))
    least, greatest = keys[is_first], keys[np.roll(is_first, -1)]
    return {"high": least, "near": least + (greatest - least) // 2, "low": greatest}[lean], np.cumsum(is_first) - 1
