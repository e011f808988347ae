"""The requests to train a model and to predict with one."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.rul.card import Kind
from app.solvers.rul.data import History, Lifetime
from app.solvers.rul.gamma_fit import MAX_EXPONENT, MIN_EXPONENT
from app.solvers.rul.weibull_fit import MAX_SHAPE, MIN_SHAPE
from app.solvers.search import Seeded
from app.wire import Frozen, Id, Label, NonNegative, Notice, Number, Positive, require_unique

MAX_LIFETIMES = 1_000_000
MAX_UNITS = 100_000
MAX_CONDITIONS = 20

WEAR_KINDS = ("gamma", "wiener")
# For each kind that can be stated outright: the values that it needs, and those that it may take.
_PARAMETERS: dict[str, tuple[list[str], list[str]]] = {
    "weibull": (["shape", "scale"], []),
    "gamma": (["shape", "scale"], ["exponent", "new_level", "noise"]),
    "wiener": (["drift", "diffusion"], ["drift_deviation", "exponent", "new_level", "noise"]),
}

Exponent = Annotated[float, Field(ge=MIN_EXPONENT, le=MAX_EXPONENT)]


class KnownParameters(Frozen):
    """A model's values as you know them, from the maker for instance."""

    shape: Positive | None = None
    """Weibull: the shape. Gamma: the shape gained a unit of age."""
    scale: Positive | None = None
    """Weibull: the characteristic life, in your unit of age. Gamma: the scale, in the signal's unit."""
    drift: Positive | None = None
    """Wiener: how far an average unit moves towards the threshold in a unit of age."""
    drift_deviation: NonNegative | None = None
    """Wiener: the standard deviation of the drift between units; 0 if left out."""
    diffusion: Positive | None = None
    """Wiener: the standard deviation of the level's random walk over a unit of age."""
    exponent: Exponent | None = None
    """Gamma, wiener: wear follows age to this power; 1 if left out."""
    new_level: Number | None = None
    """Gamma, wiener: the signal's value on a new unit; 0 if left out. Above the threshold for a falling one."""
    noise: NonNegative | None = None
    """Gamma, wiener: the standard deviation of a reading around the true level; 0 if left out."""


class ModelSettings(Seeded):
    """How a model is trained, whatever the data."""

    kind: Kind
    """`weibull` goes by age alone; `gamma` and `wiener` follow one signal to a threshold; `life_percentage` and
    `neural` learn from many signals; `auto` tries all that suit the data on held-out units and keeps the best."""
    signal: Id | None = None
    """The signal that measures wear. `gamma` and `wiener` need it."""
    failure_threshold: Number | None = None
    """The value of `signal` at which life ends, for every kind."""
    exponent: Exponent | Literal["fit"] | None = None
    """Gamma, wiener: wear follows age to this power; above 1 it speeds up. If left out it is 1 for `gamma`;
    `wiener` and `auto` let the data decide."""
    path: Literal["linear", "log_linear"] | None = None
    """Wiener: whether the signal drifts or its logarithm does. If left out, whichever fits the data better."""
    fixed_shape: float | None = Field(default=None, ge=MIN_SHAPE, le=MAX_SHAPE)
    """Weibull: take this shape as known and fit the scale alone."""
    operating_conditions: list[Id] = Field(default_factory=list, max_length=MAX_CONDITIONS)
    """Learned kinds: the signals that describe load, not health. The others are judged relative to them."""
    horizon: Positive | None = None
    """Predict the lesser of the remaining life and this span of age."""

    @model_validator(mode="after")
    def _suits_its_kind(self) -> Self:
        if self.kind in WEAR_KINDS or self.signal is not None or self.failure_threshold is not None:
            for name in ("signal", "failure_threshold"):
                if getattr(self, name) is None:
                    raise Invalid(f"{name}: kind {self.kind} needs both signal and failure_threshold to follow wear")
        for name, kind in (("fixed_shape", "weibull"), ("path", "wiener")):
            if getattr(self, name) is not None and self.kind not in (kind, "auto"):
                raise Invalid(f"{name}: only kind {kind} takes it")
        require_unique("operating_conditions", self.operating_conditions)
        return self


class Training(ModelSettings):
    """What to train, on one of `asset_class`, `lifetimes`, `histories` or `parameters`."""

    name: Label | None = None
    """A name to know the model by."""
    asset_class: Id | None = None
    """Train on every stored life of this class."""
    activate: bool = True
    """With `asset_class`: make this the class's active model, unless another is pinned there."""
    lifetimes: list[Lifetime] | None = Field(default=None, min_length=1, max_length=MAX_LIFETIMES)
    """Train on these lifetimes."""
    histories: list[History] | None = Field(default=None, min_length=1, max_length=MAX_UNITS)
    """Train on these histories."""
    parameters: KnownParameters | None = None
    """Store a model from known values, without data."""

    @model_validator(mode="after")
    def _has_one_source_that_suits(self) -> Self:
        sources = ("asset_class", "lifetimes", "histories", "parameters")
        given = [name for name in sources if getattr(self, name) is not None]
        if len(given) != 1:
            raise Invalid(f"give exactly one of {', '.join(sources)}; got {', '.join(given) or 'none'}")
        require_unique("histories", (history.id for history in self.histories or ()))
        if self.lifetimes and self.kind not in ("weibull", "auto"):
            raise Invalid(f"lifetimes: kind {self.kind} needs readings; give histories or asset_class")
        if self.parameters:
            self._check_parameters(self.parameters.model_dump(exclude_none=True))
        return self

    def _check_parameters(self, values: dict[str, float]) -> None:
        if self.kind not in _PARAMETERS:
            raise Invalid(f"parameters: kind {self.kind} learns from data; give histories or asset_class")
        needed, optional = _PARAMETERS[self.kind]
        if extra := sorted(values.keys() - {*needed, *optional}):
            raise Invalid(f"parameters.{extra[0]}: kind {self.kind} takes {', '.join(needed + optional)} only")
        if missing := [name for name in needed if name not in values]:
            raise Invalid(f"parameters.{missing[0]}: kind {self.kind} needs it")
        if self.kind == "weibull" and not MIN_SHAPE <= values["shape"] <= MAX_SHAPE:
            raise Invalid(f"parameters.shape: must lie from {MIN_SHAPE:g} to {MAX_SHAPE:g}")
        if self.exponent == "fit":
            raise Invalid("exponent: there is no data to fit it to; give a number")

    def settings(self) -> ModelSettings:
        return ModelSettings(**{name: getattr(self, name) for name in ModelSettings.model_fields})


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
    horizon: float | None
    """The model's horizon, which caps each `mean`, `median` and quantile but no probability in `within`."""
    predictions: list[Prediction]
    """One for each unit."""
    warnings: list[Notice]
    """What to know about the model, and a count of the units' own warnings."""
