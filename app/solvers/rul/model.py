"""What every kind of model offers, so that decisions can be built on any of them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.wire import Frozen, Notice

CONFIDENCE = 0.95
NORMAL_QUANTILE = 1.959963984540054


class RemainingLife(ABC):
    """The remaining-life distributions of several units, one a row, each counted from its `end_age`."""

    @abstractmethod
    def failure_probability(self, spans: Array) -> Array:
        """(units, spans): the chance of failing within each span. 1 throughout for a failed unit."""

    @abstractmethod
    def quantiles(self, levels: Array) -> Array:
        """(units, levels): the span within which the unit fails with each probability."""

    @abstractmethod
    def mean(self) -> Array: ...


class Model(Frozen, ABC):
    """A trained model. Its fields are its stored form, so a later release may add to them but not rename."""

    def signals_needed(self) -> list[str]:
        return []

    def readings_needed(self) -> int | None:
        """How many of a signal's newest readings a prediction uses; None for all of this life's."""
        return None

    @abstractmethod
    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife: ...

    def warnings_for(self, trace: Trace) -> list[Notice]:
        return []


class Card(Frozen):
    """What is known of a model."""

    kind: Literal["weibull", "gamma"]
    """The kind of model."""
    parameters: dict[str, float]
    """The fitted or given values, in your units of age and signal."""
    intervals: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """A 95% confidence interval for each fitted parameter."""
    interval_method: str | None = None
    """How the intervals were found."""
    metrics: dict[str, float] = Field(default_factory=dict)
    """How much data the model saw and how well it fits."""
    signal: str | None = None
    """The signal that a wear model follows."""
    failure_threshold: float | None = None
    """The signal's value at which life ends."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before trusting the model."""


@dataclass(frozen=True)
class Trained:
    model: Model
    card: Card
