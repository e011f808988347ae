"""Many units' readings as one table, so that each step of learning is a few array operations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.rul.data import Trace


@dataclass(frozen=True)
class Inspections:
    """A row for each unit and age, in that order. `values` has a column a signal, NaN where it was not read."""

    unit: Integers
    ages: Array
    values: Array

    @classmethod
    def of(cls, traces: Sequence[Trace], signals: Sequence[str]) -> "Inspections":
        unit = np.repeat(np.arange(len(traces)), [trace.ages.size for trace in traces])
        values = np.empty((unit.size, len(signals)), order="F")
        for column, name in enumerate(signals):
            own = [t.signals[name] if name in t.signals else np.full(t.ages.size, np.nan) for t in traces]
            np.concatenate(own, out=values[:, column])
        return cls(unit, np.concatenate([trace.ages for trace in traces]), values)

    @cached_property
    def is_first(self) -> Mask:
        return np.diff(self.unit, prepend=-1) != 0

    @cached_property
    def first_row(self) -> Integers:
        """For each row, the first of its unit."""
        return np.maximum.accumulate(np.where(self.is_first, np.arange(self.unit.size), 0))

    def rows(self, chosen: Mask | slice) -> "Inspections":
        return Inspections(self.unit[chosen], self.ages[chosen], self.values[chosen])

    def holding(self, values: Array) -> "Inspections":
        return Inspections(self.unit, self.ages, values)

    def carried_forward(self) -> Array:
        """Each gap filled with the unit's reading before it; still NaN before its first."""
        gaps = np.isnan(self.values)
        if not gaps.any():
            return self.values
        source = np.where(gaps & ~self.is_first[:, None], 0, np.arange(self.unit.size)[:, None])
        return np.take_along_axis(self.values, np.maximum.accumulate(source), axis=0)

    def averages(self, span: float, weights: Array | float = 1.0) -> tuple[Array, Array]:
        """The mean of each unit's readings so far, each weighed by exp(-(age since) / span), and the total weight.

        The sums obey sum[i] - decay[i] * sum[i - 1] = reading[i], which is one bidiagonal system.
        """
        decay = np.exp(-np.abs(np.diff(self.ages)) / span) * ~self.is_first[1:]
        bands = np.array([np.ones(self.ages.size), np.append(-decay, 0.0)])
        terms = np.column_stack([self.values, np.ones(self.ages.size)]) * np.reshape(weights, (-1, 1))
        sums = linalg.lapack.dtbtrs(bands, terms, uplo="L", diag="U")[0]
        return sums[:, :-1] / sums[:, -1:], sums[:, -1]

    def latest_rows(self, ages: Sequence[Array]) -> Integers:
        """For each of each unit's `ages`, its last row by then, or -1."""
        bounds = np.searchsorted(self.unit, np.arange(len(ages) + 1)).tolist()
        seen = [self.ages[bounds[unit] : bounds[unit + 1]].searchsorted(own, "right") for unit, own in enumerate(ages)]
        counts = np.concatenate(seen)
        return np.where(counts > 0, np.repeat(bounds[:-1], [own.size for own in ages]) + counts - 1, -1)

    def spans_left(self, traces: Sequence[Trace]) -> tuple[Array, Mask]:
        """For each row the span to its unit's end, and whether that end was a failure."""
        ends, failed = np.array([trace.end_age for trace in traces]), np.array([trace.failed for trace in traces])
        return ends[self.unit] - self.ages, failed[self.unit]
