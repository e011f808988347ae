"""The requests to train a model and to predict with one."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.rul.data import History, Lifetime
from app.solvers.rul.gamma_fit import MAX_EXPONENT, MIN_EXPONENT
from app.solvers.rul.weibull_fit import MAX_SHAPE, MIN_SHAPE
from app.solvers.search import Seeded
from app.wire import Frozen, Id, Label, NonNegative, Notice, Number, Positive, require_unique

MAX_LIFETIMES = 1_000_000
MAX_UNITS = 100_000

Exponent = Annotated[float, Field(ge=MIN_EXPONENT, le=MAX_EXPONENT)]


class KnownParameters(Frozen):
    """A model's values as you know them, from the maker for instance."""

    shape: Positive
    """Weibull: the shape. Gamma: the shape gained a unit of age."""
    scale: Positive
    """Weibull: the characteristic life, in your unit of age. Gamma: the scale, in the signal's unit."""
    exponent: Exponent | None = None
    """Gamma: wear follows age to this power; 1 if left out."""
    new_level: Number | None = None
    """Gamma: the signal's value on a new unit; 0 if left out. Set it above the threshold for a falling one."""
    noise: NonNegative | None = None
    """Gamma: the standard deviation of a reading around the true level; 0 if left out."""


class Training(Seeded):
    """What to train, on one of `asset_class`, `lifetimes`, `histories` or `parameters`."""

    kind: Literal["weibull", "gamma"]
    """`weibull` goes by age alone; `gamma` follows one signal that wears one way."""
    name: Label | None = None
    """A name to know the model by."""
    asset_class: Id | None = None
    """Train on every stored life of this class."""
    lifetimes: list[Lifetime] | None = Field(default=None, min_length=1, max_length=MAX_LIFETIMES)
    """Train on these lifetimes."""
    histories: list[History] | None = Field(default=None, min_length=1, max_length=MAX_UNITS)
    """Train on these histories."""
    parameters: KnownParameters | None = None
    """Store a model from known values, without data."""
    signal: Id | None = None
    """Gamma: the signal that measures wear."""
    failure_threshold: Number | None = None
    """Gamma: the signal's value at which life ends."""
    exponent: Exponent | Literal["fit"] = 1
    """Gamma: wear follows age to this power; above 1 it speeds up."""
    fixed_shape: float | None = Field(default=None, ge=MIN_SHAPE, le=MAX_SHAPE)
    """Weibull: take this shape as known and fit the scale alone."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        sources = ("asset_class", "lifetimes", "histories", "parameters")
        given = [name for name in sources if getattr(self, name) is not None]
        if len(given) != 1:
            raise Invalid(f"give exactly one of {', '.join(sources)}; got {', '.join(given) or 'none'}")
        require_unique("histories", (history.id for history in self.histories or ()))
        if self.kind == "gamma":
            for name in ("signal", "failure_threshold"):
                if getattr(self, name) is None:
                    raise Invalid(f"{name}: kind gamma needs it")
            if self.lifetimes:
                raise Invalid("lifetimes: kind gamma needs readings; give histories or asset_class")
            if self.fixed_shape is not None:
                raise Invalid("fixed_shape: only kind weibull takes it")
        elif self.parameters:
            if extra := sorted(self.parameters.model_dump(exclude_none=True).keys() - {"shape", "scale"}):
                raise Invalid(f"parameters.{extra[0]}: kind weibull takes shape and scale only")
            if not MIN_SHAPE <= self.parameters.shape <= MAX_SHAPE:
                raise Invalid(f"parameters.shape: must lie from {MIN_SHAPE:g} to {MAX_SHAPE:g}")
        return self


class PredictionRequest(Frozen):
    """Which units to predict for: stored assets, or histories sent along."""

    model_id: Id
    """The stored model to use."""
    asset_ids: list[Id] | None = Field(default=None, max_length=MAX_UNITS)
    """Predict for the current life of each of these assets."""
    histories: list[History] | None = Field(default=None, max_length=MAX_UNITS)
    """Predict for each of these, at its last age."""
    within: list[NonNegative] = Field(default_factory=list, max_length=100)
    """Spans of age; each adds the probability of failing within it."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.asset_ids is None) == (self.histories is None):
            raise Invalid("give exactly one of asset_ids and histories")
        return self


class Prediction(Frozen):
    """One unit's remaining life, in the model's unit of age, counted from `age`."""

    id: str
    """The asset or history."""
    age: float
    """The unit's last known age."""
    failed: bool
    """Whether it has failed already, by an event or by its level."""
    mean: float
    """The mean remaining life."""
    median: float
    """The remaining life that it outlasts half of the time."""
    quantiles: dict[str, float]
    """For each probability, the span within which it fails with that probability."""
    within: dict[str, float] | None = None
    """For each span asked for, the probability of failing within it."""
    warnings: list[Notice]
    """What to know about this unit's prediction."""


class Predictions(Frozen):
    """Remaining lives, in the order asked for."""

    model_id: str
    """The model used."""
    predictions: list[Prediction]
    """One for each unit."""
    warnings: list[Notice]
    """What to know about the model, and a count of the units' own warnings."""
