"""The request to replay a policy on real histories, and its result."""

from typing import Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.policy.opportunistic.problem import MAX_COMPONENTS, OpportunisticCosts, OpportunisticPolicy
from app.solvers.policy.opportunistic.result import OpportunisticBaselines, OpportunisticEvaluation
from app.solvers.rul.data import History
from app.solvers.rul.problem import MAX_UNITS, ModelSettings
from app.solvers.search import Seeded
from app.wire import Frozen, Id, Notice, Positive, require_unique


class OpportunisticReplayRequest(OpportunisticCosts, Seeded):
    """Past lives, what replacing costs, and how their risks are to be predicted."""

    histories: list[History] | None = Field(default=None, min_length=1, max_length=MAX_UNITS)
    """The lives. Those that failed are scored; the others only help to train."""
    asset_class: Id | None = None
    """In place of `histories`: every stored life of this class. With neither, the class that `model_id` knows."""
    model: ModelSettings | None = None
    """The model to train, each time without the units that it is to predict; kind `auto` if nothing else is given."""
    model_id: Id | None = None
    """In place of `model`: train as this stored model was trained."""
    risk_signal: Id | None = None
    """In place of a model: the signal in which another system recorded, at the time, each part's risk of failing
    within `inspection_interval`."""
    components: int = Field(default=1, ge=1, le=MAX_COMPONENTS)
    """How many parts are in service at once. The lives are dealt to them in many random orders."""
    inspection_interval: Positive | None = None
    """The age between decisions; left out, the usual gap between readings."""
    policy: OpportunisticPolicy | None = None
    """The thresholds to replay. Left out, each unit gets thresholds chosen on other units."""
    folds: int = Field(default=5, ge=2, le=20)
    """The units are split into this many groups, each scored with thresholds chosen on the rest."""

    @model_validator(mode="after")
    def _has_one_source_of_each(self) -> Self:
        if self.histories and self.asset_class:
            raise Invalid("give histories or asset_class, not both")
        if not (self.histories or self.asset_class or self.model_id):
            raise Invalid("give histories or asset_class: the lives to replay")
        if len(given := [name for name in ("model", "model_id", "risk_signal") if getattr(self, name)]) > 1:
            raise Invalid(f"give one of model, model_id and risk_signal at most; got {', '.join(given)}")
        require_unique("histories", (history.id for history in self.histories or ()))
        return self


class OpportunisticReplayedLife(Frozen):
    """What the policy would have made of one life."""

    id: str
    """The history or asset."""
    failed_at: float
    """The age at which it did fail."""
    replaced_at: float
    """The age at which it would have been replaced; with several components, the mean over the orders."""
    failure_share: float
    """1 if it would still have failed, 0 if not; with several components, the share of the orders."""
    policy: OpportunisticPolicy
    """The thresholds that it was scored with."""


class OpportunisticReplay(OpportunisticEvaluation):
    """What a policy would have cost. Its intervals treat the lives as a sample of those to come."""

    policy: OpportunisticPolicy
    """The thresholds given; or else those chosen on all the units, for use from now on."""
    inspection_interval: float
    """The age between decisions."""
    total_cost: float
    """The cost of using each life once, which takes `counts.time`."""
    above_perfect_foresight: float | None
    """How much more it costs than perfect foresight, as a share of that."""
    baselines: OpportunisticBaselines
    """Other rules on the same lives. The fixed age is chosen with hindsight, which flatters it."""
    lives: list[OpportunisticReplayedLife]
    """Each life that was scored."""
    message: str
    """The outcome in plain words."""
    warnings: list[Notice]
    """What to know before acting on the result."""
