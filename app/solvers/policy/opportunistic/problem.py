"""The parts, their costs, and the requests about them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.policy.lifetime import ReplacementLifetime
from app.solvers.search import SearchOptions
from app.wire import Frozen, Id, NonNegative, Positive, Probability

MAX_COMPONENTS = 1000
MAX_SETUP_SHARES = 21

Spread = Literal["prediction", "true_life"]


class OpportunisticPolicy(Frozen):
    """Two thresholds on a part's risk: its probability of failing before the next inspection."""

    replace_above: Probability
    """A part with a higher risk is replaced; 1 means never."""
    join_above: Probability
    """Whenever any part is replaced, so is each with a higher risk than this; 0 means all of them.
    Left out, it is `replace_above`."""

    @model_validator(mode="before")
    @classmethod
    def _may_have_one_threshold(cls, given: object) -> object:
        if isinstance(given, dict) and "replace_above" in given and given.get("join_above") is None:
            return given | {"join_above": given["replace_above"]}
        return given

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.join_above > self.replace_above:
            raise Invalid(
                f"join_above {self.join_above:g} exceeds replace_above {self.replace_above:g}; "
                "joining a stop takes the lower threshold, so swap them or lower it"
            )
        return self


RUN_TO_FAILURE = OpportunisticPolicy(replace_above=1, join_above=1)


class OpportunisticPredictionError(Frozen):
    """A life T is predicted as T * (1 + std * e), where e is standard normal."""

    std: float | None = Field(default=None, ge=0, le=5)
    """The standard deviation of the error, as a share of the life: 0.15 for 15%."""
    spread: Spread = "prediction"
    """Risk follows a normal law around the prediction, whose deviation is `std` times this."""
    persistence: Probability | None = None
    """The share of the error's variance that stays with a part for its life. Left out, the model's, or 0."""
    model_id: Id | None = None
    """In place of `std`: a stored model, whose held-out errors are taken."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.std is not None and self.model_id is not None:
            raise Invalid("model_id stands in place of std; give one or the other")
        return self


class OpportunisticCosts(Frozen):
    """What replacing costs."""

    failure_cost: NonNegative
    """The whole cost of replacing a failed part."""
    preventive_cost: NonNegative
    """The cost of replacing a working part, without the set-up."""
    setup_cost: NonNegative = 0
    """The cost of a planned stop, paid once for all its parts, and not at all where a failure is mended."""


class OpportunisticPlant(OpportunisticCosts, SearchOptions):
    """Alike parts that are inspected together."""

    components: int = Field(ge=1, le=MAX_COMPONENTS)
    """How many parts are in service at once."""
    inspection_interval: Positive
    """The time between inspections, in your unit of age."""
    lifetime: ReplacementLifetime | None = None
    """The life of a part."""
    prediction_error: OpportunisticPredictionError | None = None
    """How well its life is predicted."""
    model_id: Id | None = None
    """A stored model, which supplies whatever `lifetime` and `prediction_error` do not give."""
    precision: float = Field(default=0.002, ge=0.0005, le=0.1)
    """Simulate until the 95% interval of the cost reaches no further than this share of it each way."""

    @model_validator(mode="after")
    def _describes_its_parts(self) -> Self:
        if self.model_id is None:
            if self.lifetime is None:
                raise Invalid("lifetime: give its shape and scale, or give the model_id of a stored model")
            error = self.prediction_error
            if error is None or (error.std is None and error.model_id is None):
                raise Invalid("prediction_error: give its std, or give the model_id of a stored model")
        return self


class OpportunisticEvaluationRequest(OpportunisticPlant):
    """Parts and a policy to price."""

    policy: OpportunisticPolicy
    """The thresholds to price."""


class OpportunisticProblem(OpportunisticPlant):
    """Parts whose cheapest thresholds are wanted."""

    method: Literal["auto", "pattern"] = "auto"
    """Both survey a grid of thresholds and refine the best by pattern search."""
    max_failure_rate: NonNegative | None = None
    """The most failures a unit of time, among all the parts together."""
    setup_shares: list[Probability] = Field(default_factory=list, max_length=MAX_SETUP_SHARES)
    """Optimise again with the set-up at each of these shares of `setup_cost` + `preventive_cost`."""
