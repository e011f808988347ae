"""A plant whose parts are assets, and what a review decides for each."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.policy.opportunistic.problem import MAX_COMPONENTS, OpportunisticPolicy, OpportunisticProblem
from app.solvers.policy.opportunistic.result import OpportunisticResult
from app.wire import Frozen, Id, require_unique


class OpportunisticUnit(Frozen):
    """One part in service."""

    id: Id
    """The id of its asset."""


class OpportunisticSystemProblem(OpportunisticProblem):
    """The optimisation's body, with the assets named and the model that gives their risks."""

    units: list[Id | OpportunisticUnit] = Field(min_length=1, max_length=MAX_COMPONENTS)
    """The assets, each as its id or as `{"id": ...}`."""
    components: int = Field(default=1, ge=1, le=MAX_COMPONENTS)
    """The number of `units`; it may be left out."""
    model_id: Id | None = None
    """The stored model that gives the units' risks, and whatever `lifetime` and `prediction_error` do not give.
    Left out, the model of `prediction_error`, or else the active model of the units' class at each review."""
    policy: OpportunisticPolicy | None = None
    """The thresholds to apply; left out, each review optimises them."""

    @model_validator(mode="before")
    @classmethod
    def _counts_its_units(cls, given: object) -> object:
        units = given.get("units") if isinstance(given, dict) else None
        if isinstance(given, dict) and isinstance(units, list) and 0 < len(units) <= MAX_COMPONENTS:
            return {"components": len(units), **given}
        return given

    @model_validator(mode="after")
    def _describes_its_parts(self) -> Self:
        require_unique("units", self.unit_ids())
        if self.components != len(self.units):
            raise Invalid(f"components is {self.components}, but units names {len(self.units)}; leave it out")
        return self

    def unit_ids(self) -> list[str]:
        return [unit if isinstance(unit, str) else unit.id for unit in self.units]


class OpportunisticUnitState(Frozen):
    """One part as its model sees it now."""

    id: str
    """The asset."""
    age: float
    """Its last known age."""
    failed: bool
    """Whether it has failed."""
    risk: float
    """Its probability of failing within one `inspection_interval` of that age."""


class OpportunisticUnitDecision(OpportunisticUnitState):
    """What the thresholds say of one part."""

    decision: Literal["repair", "replace", "join", "keep"]
    """`repair` if it has failed, `replace` by its own risk, `join` because the plant stops anyway."""


class OpportunisticPlan(OpportunisticResult):
    """The optimisation's result, or the price of the given thresholds, and what follows for each part."""

    policy: OpportunisticPolicy
    """The thresholds applied."""
    units: list[OpportunisticUnitDecision]
    """Every part, the riskiest first."""
