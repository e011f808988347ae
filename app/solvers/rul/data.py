"""What models learn from and predict for: as users send it, and as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.arrays import Array, Mask
from app.wire import Frozen, Id, NonNegative, Number

MAX_HISTORY_LENGTH = 1_000_000
MAX_SIGNALS = 1000


class WearLimit(Frozen):
    """Life ends when the signal, rising (direction 1) or falling (-1), reaches the threshold."""

    signal: str
    threshold: float
    direction: float

    def is_reached(self, values: Array) -> Mask:
        return self.direction * (values - self.threshold) >= 0


@dataclass(frozen=True)
class Trace:
    """One life of one unit. `ages` rise strictly; a signal is NaN where it was not read."""

    id: str
    ages: Array
    signals: dict[str, Array]
    # The age at which it failed, was taken out or was last seen working.
    end_age: float
    failed: bool = False
    entry_age: float = 0.0

    def has_failed(self, limit: WearLimit | None) -> bool:
        """By an event, or by its last reading."""
        return self.failed or (limit is not None and bool(limit.is_reached(self.observed(limit.signal)[1][-1:]).any()))

    def observed(self, signal: str) -> tuple[Array, Array]:
        """The ages at which this signal was read, and its values there."""
        values = self.signals.get(signal)
        if values is None:
            return np.empty(0), np.empty(0)
        read = ~np.isnan(values)
        return self.ages[read], values[read]

    def rows(self, chosen: slice) -> "Trace":
        """The same life with only these inspections."""
        signals = {name: values[chosen] for name, values in self.signals.items()}
        return Trace(self.id, self.ages[chosen], signals, self.end_age, self.failed, self.entry_age)

    def until(self, age: float) -> "Trace":
        """What was known of this life when it was still working at that age."""
        seen = self.rows(slice(int(np.searchsorted(self.ages, age, side="right"))))
        return Trace(self.id, seen.ages, seen.signals, age, False, self.entry_age)

    def ended_at(self, limit: WearLimit) -> "Trace":
        """Failed where the line between two readings first reaches the threshold, if it does."""
        ages, values = self.observed(limit.signal)
        beyond = np.flatnonzero(limit.is_reached(values))
        if not beyond.size:
            return self
        first, end = beyond[0], ages[beyond[0]]
        if first:
            end -= (end - ages[first - 1]) * (values[first] - limit.threshold) / (values[first] - values[first - 1])
        return replace(self.until(float(end)), failed=True)

    @classmethod
    def new(cls, unit_id: str = "new") -> "Trace":
        return cls(unit_id, np.empty(0), {}, 0.0)


class History(Frozen):
    """One life of one unit, as its readings by age."""

    id: Id
    """The unit's id."""
    ages: list[NonNegative] = Field(min_length=1, max_length=MAX_HISTORY_LENGTH)
    """The age at each inspection, in your unit of age (hours, cycles, kilometres)."""
    signals: dict[Id, list[Number | None]] = Field(default_factory=dict, max_length=MAX_SIGNALS)
    """For each signal, one value an age; null where it was not read."""
    failed: bool = False
    """Whether the unit failed at its last age; false if it was taken out working or still runs."""

    @model_validator(mode="after")
    def _has_one_value_an_age(self) -> Self:
        for name, values in self.signals.items():
            if len(values) != len(self.ages):
                raise Invalid(f"signals.{name} has {len(values)} values for {len(self.ages)} ages; give one an age")
        ordered = np.sort(self.ages)
        repeated = ordered[1:][np.diff(ordered) == 0]
        if repeated.size:
            raise Invalid(f"ages: {repeated[0]:g} is repeated; give each inspection once")
        return self

    def trace(self) -> Trace:
        order = np.argsort(self.ages)
        ages = np.array(self.ages)[order]
        signals = {name: np.array(values, dtype=float)[order] for name, values in self.signals.items()}
        return Trace(self.id, ages, signals, float(ages[-1]), self.failed)


class Lifetime(Frozen):
    """How long a unit lasted, or has lasted so far."""

    age: NonNegative
    """The age at failure, or when last seen working, in your unit of age."""
    failed: bool = True
    """False if the unit was taken out working or still runs."""
    entry_age: NonNegative = 0
    """The age at which observation began, if units that failed before it would not be on record."""
    count: int = Field(default=1, ge=1, le=10**9)
    """How many units this row stands for."""
    failed_after: NonNegative | None = None
    """For a failure found at an inspection: the last age at which the unit was known to work."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.failed and self.age == 0:
            raise Invalid("age: a failure at age 0 is no lifetime; leave the row out or give its true age")
        if self.entry_age > self.age or (self.failed and self.entry_age == self.age):
            raise Invalid(f"entry_age {self.entry_age:g} must lie before age {self.age:g}")
        if self.failed_after is not None:
            if not self.failed:
                raise Invalid("failed_after is for failures; leave it out, or set failed to true")
            if not self.entry_age <= self.failed_after <= self.age:
                raise Invalid(f"failed_after {self.failed_after:g} must lie from entry_age to age {self.age:g}")
        return self


@dataclass(frozen=True)
class Lifetimes:
    """Lifetimes as columns. A unit is known to have worked up to `survived`; that is `age` unless it
    failed at some unseen age between the two."""

    age: Array
    failed: Mask
    entry_age: Array
    count: Array
    survived: Array = field(repr=False)

    @classmethod
    def of_rows(cls, rows: Sequence[Lifetime]) -> "Lifetimes":
        table = np.array(
            [
                (r.age, r.failed, r.entry_age, r.count, r.age if r.failed_after is None else r.failed_after)
                for r in rows
            ],
            dtype=float,
        ).reshape(-1, 5)
        age, failed, entry_age, count, survived = np.ascontiguousarray(table.T)
        return cls(age, failed > 0, entry_age, count, survived)

    @classmethod
    def of_traces(cls, traces: Sequence[Trace]) -> "Lifetimes":
        lived = [trace for trace in traces if trace.end_age > trace.entry_age]
        age = np.array([trace.end_age for trace in lived], dtype=float)
        failed = np.array([trace.failed for trace in lived], dtype=bool)
        entry_age = np.array([trace.entry_age for trace in lived], dtype=float)
        return cls(age, failed, entry_age, np.ones(len(lived)), age)

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())


def typical_life(traces: Sequence[Trace]) -> float:
    """The yardstick for every span that learning uses, so that the unit of age makes no difference."""
    lived = [trace for trace in traces if trace.end_age > 0]
    failures = [trace.end_age for trace in lived if trace.failed]
    return float(max(np.median(failures), np.median([trace.end_age for trace in lived])))
