"""Remaining life as a table of quantiles, for the models that have no closed form."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Mask
from app.solvers.rul.model import RemainingLife

# Evenly spaced normal scores out to 1 in 50,000 each way; 0.05, 0.5 and 0.95 are among them.
LEVELS = special.ndtr(np.arange(-20, 21) * special.ndtri(0.95) / 8)
_CLOSED_LEVELS = np.concatenate([[0.0], LEVELS, [1.0]])


@dataclass(frozen=True)
class TabulatedLife(RemainingLife):
    """`spans` holds each unit's quantiles at LEVELS; the distribution function is linear between them."""

    spans: Array
    failed: Mask

    def failure_probability(self, spans: Array) -> Array:
        wanted = np.broadcast_to(spans, (len(self.spans), spans.shape[-1]))
        rows = [np.interp(own, knots, _CLOSED_LEVELS) for own, knots in zip(wanted, self._knots(), strict=True)]
        return np.where(self.failed[:, None], 1.0, np.where(wanted > 0, np.reshape(rows, wanted.shape), 0.0))

    def quantiles(self, levels: Array) -> Array:
        return self._knots() @ np.array([np.interp(levels, _CLOSED_LEVELS, row) for row in np.eye(LEVELS.size + 2)])

    def mean(self) -> Array:
        return np.trapezoid(self._knots(), _CLOSED_LEVELS)

    def mean_up_to(self, limit: float) -> Array:
        knots = self._knots()
        capped, widths = np.minimum(knots, limit), np.diff(knots)
        below = np.divide(np.diff(capped), widths, out=np.zeros_like(widths), where=widths > 0)
        return np.minimum((capped[:, 1:] - np.diff(capped) * below / 2) @ np.diff(_CLOSED_LEVELS), limit)

    def _knots(self) -> Array:
        """Closed at both ends: no life is below 0, and the last stretch is as wide as the one before it."""
        last = 2 * self.spans[:, -1] - self.spans[:, -2]
        return np.column_stack([np.zeros(len(last)), self.spans, last]) * ~self.failed[:, None]


def outlived(spans: Array, gaps: Array) -> Array:
    """The table for units known to have worked on for `gaps` since the moment that it counts from."""
    result = spans.copy()
    for row in np.flatnonzero(gaps > 0):
        # A unit that has outlived nearly the whole table keeps the shape of its far tail.
        passed = min(gaps[row], spans[row, -4])
        share = np.interp(passed, spans[row], LEVELS, left=0.0)
        result[row] = np.maximum(np.interp(share + (1 - share) * LEVELS, LEVELS, spans[row]) - passed, 0.0)
    return result
