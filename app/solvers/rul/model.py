"""What every kind of model offers, so that decisions can be built on any of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from app.errors import some
from app.solvers.arrays import Array
from app.solvers.rul.card import Card
from app.solvers.rul.data import Trace
from app.wire import Frozen, Notice

NORMAL_QUANTILE = 1.959963984540054
# A reading is outside what training saw once it is this share of that range beyond it.
RANGE_MARGIN = 0.1

_KNOT_LEVELS = np.array([1e-7, 0.02, 0.3, 0.8, 0.98, 1 - 1e-7])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)

# An array as a field of a model; it is stored as nested lists.
StoredArray = Annotated[
    Array, PlainValidator(lambda values: np.asarray(values, dtype=float)), PlainSerializer(np.ndarray.tolist)
]


class RemainingLife(ABC):
    """The remaining-life distributions of several units, one a row, each counted from its `end_age`.

    No horizon caps them: a unit that outlives the horizon still has a life to describe.
    """

    @abstractmethod
    def failure_probability(self, spans: Array) -> Array:
        """(units, spans): the chance of failing within each span. 1 throughout for a failed unit.

        `spans` is one row for all units, or a row for each.
        """

    @abstractmethod
    def quantiles(self, levels: Array) -> Array:
        """(units, levels): the span within which the unit fails with each probability."""

    @abstractmethod
    def mean(self) -> Array: ...

    def mean_up_to(self, limit: float) -> Array:
        """The mean of the lesser of life and `limit`: survival integrated piece by piece between quantiles."""
        knots = np.minimum(self.quantiles(_KNOT_LEVELS), limit)
        halves = np.diff(knots)[..., None] / 2
        spans = knots[:, :-1, None] + halves * (_NODES + 1)
        survival = 1 - self.failure_probability(spans.reshape(len(knots), -1)).reshape(spans.shape)
        return np.minimum(knots[:, 0] + (halves * survival * _WEIGHTS).sum(axis=(1, 2)), limit)


class Model(Frozen, ABC):
    """A trained model. Its fields are its stored form, so a later release may add to them but not rename."""

    # Caps the lives that are reported, not the distributions.
    horizon: float | None = None
    # The least and greatest training reading of each signal.
    signal_ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)

    def signals_needed(self) -> list[str]:
        return []

    def readings_needed(self) -> int | None:
        """How many of a signal's newest readings a prediction uses; None for all of this life's."""
        return None

    def usual_readings(self) -> int:
        """About how many readings in all one prediction uses, so that callers can bound their memory."""
        return (self.readings_needed() or 1) * max(len(self.signals_needed()), 1)

    @abstractmethod
    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife: ...

    def remaining_life_at(self, traces: Sequence[Trace], ages: Sequence[Array]) -> RemainingLife:
        """A row for each of each unit's `ages`, from what was known of it by then."""
        pairs = zip(traces, ages, strict=True)
        return self.remaining_life([trace.until(age) for trace, own in pairs for age in own.tolist()])

    def warnings_for(self, trace: Trace) -> list[Notice]:
        return []

    def warnings_for_each(self, traces: Sequence[Trace]) -> list[list[Notice]]:
        return [self.warnings_for(trace) + self._unseen_readings(trace) for trace in traces]

    def _unseen_readings(self, trace: Trace) -> list[Notice]:
        outside = []
        for name, (low, high) in self.signal_ranges.items():
            values = trace.signals.get(name)
            if values is not None and values.size and math.isnan(values[-1]):
                values = trace.observed(name)[1]
            margin = RANGE_MARGIN * (high - low)
            if values is not None and values.size and not low - margin <= values[-1] <= high + margin:
                outside.append(name)
        if not outside:
            return []
        low, high = self.signal_ranges[outside[0]]
        message = (
            f"The last reading of {some(outside)} lies outside what training saw ({low:g} to {high:g} for "
            f"'{outside[0]}'). Check the sensor and its unit, or train again on data like this."
        )
        return [Notice(code="outside_training_range", message=message)]


@dataclass(frozen=True)
class Trained:
    model: Model
    card: Card
