"""What users are told about a model."""

from typing import Literal

from pydantic import Field

from app.wire import Frozen, Notice

Kind = Literal["weibull", "gamma", "wiener", "life_percentage", "neural", "auto"]


class LifetimeLaw(Frozen):
    """A Weibull law of whole lives."""

    shape: float
    """The shape."""
    scale: float
    """The characteristic life, in your unit of age."""


class HeldOutPoint(Frozen):
    """One prediction for a unit that the model had not seen. Spans are in your unit of age, capped by `horizon`."""

    id: str
    """The unit."""
    age: float
    """Its age at the prediction."""
    actual: float
    """The life that it turned out to have left."""
    predicted: float
    """The mean remaining life predicted."""
    lower: float
    """The 5% quantile."""
    upper: float
    """The 95% quantile."""


class ModelCandidate(Frozen):
    """One way to model the data, and how it did on held-out units."""

    name: str
    """What was tried."""
    kind: Kind
    """Its kind; `auto` is a blend."""
    chosen: bool = False
    """Whether it is the stored model."""
    log_loss: float | None = None
    """Its surprise at what happened, to suspended units too. The choice goes by this; less is better."""
    rmse: float | None = None
    """The root mean square error of its mean remaining life, in your unit of age."""
    coverage: float | None = None
    """The share of true lives below the horizon that lay in its 90% interval."""
    reason: str | None = None
    """Why it could not be tried, if so."""


class Card(Frozen):
    """What is known of a model."""

    kind: Kind
    """The kind of model. Training with `auto` gives the kind that it chose, and `auto` only for a blend."""
    parameters: dict[str, float]
    """The fitted or given values, in your units of age and signal."""
    intervals: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """A 95% confidence interval for each fitted parameter."""
    interval_method: str | None = None
    """How the intervals were found."""
    metrics: dict[str, float] = Field(default_factory=dict)
    """How much data the model saw and, from two failed histories on, how it did on held-out units: `rmse`,
    `baseline_rmse` (by age alone), `gain`, `phm08_score`, `coverage`, `late_coverage`, `late_span`,
    `interval_width`, `alpha_lambda`, `prognostic_horizon`, `error_bias`, `error_deviation`, `error_persistence`."""
    summary: str | None = None
    """How it did on held-out units, in plain words."""
    signal: str | None = None
    """The signal that a wear model follows."""
    failure_threshold: float | None = None
    """The signal's value at which life ends."""
    signal_importance: dict[str, float] = Field(default_factory=dict)
    """Each signal's share of what the signals add, the greatest first. Empty if they add nothing."""
    lifetime: LifetimeLaw | None = None
    """The law of the training lives by age alone, where they settle one."""
    candidates: list[ModelCandidate] = Field(default_factory=list)
    """Everything that was cross-validated."""
    held_out: list[HeldOutPoint] = Field(default_factory=list)
    """An even sample of the held-out predictions, to draw predicted against true life."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before trusting the model."""
