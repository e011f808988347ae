"""A plant whose parts are assets, and what a review decides for each."""

from typing import Any, Literal, Self

from pydantic import AliasChoices, Field, model_validator

from app.errors import Invalid, some
from app.solvers.policy.opportunistic.problem import MAX_COMPONENTS, OpportunisticPolicy, OpportunisticProblem
from app.solvers.policy.opportunistic.result import OpportunisticResult
from app.wire import Frozen, Id, require_unique

_NAMES_FOR_UNITS = ("units", "asset_ids", "assets")


class OpportunisticUnit(Frozen):
    """One part in service."""

    id: Id = Field(validation_alias=AliasChoices("id", "asset_id"))
    """The id of its asset."""
    model_id: Id | None = None
    """The stored model, if it is not given on the problem; the same for all units."""


class OpportunisticSystemProblem(OpportunisticProblem):
    """The optimisation's body, with the assets named and the model that gives their risks."""

    components: int = Field(default=1, ge=1, le=MAX_COMPONENTS)
    """The number of `units`; it may be left out."""
    units: list[Id | OpportunisticUnit] = Field(
        min_length=1, max_length=MAX_COMPONENTS, validation_alias=AliasChoices(*_NAMES_FOR_UNITS)
    )
    """The assets. They may also be listed as `asset_ids`, `assets` or `components`, or in one of `groups`."""
    model_id: Id | None = None
    """The stored model that gives the units' risks; left out, the active model of their class at each review.
    It also supplies whatever `lifetime` and `prediction_error` do not give."""
    policy: OpportunisticPolicy | None = None
    """The thresholds to apply; left out, each review optimises them."""

    @model_validator(mode="before")
    @classmethod
    def _finds_its_units(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        fields = dict(given)
        if "groups" in fields:
            groups = fields.pop("groups")
            if not (isinstance(groups, list) and len(groups) == 1 and isinstance(groups[0], dict)):
                raise Invalid("groups: the parts of an opportunistic system are alike; give one group, or just units")
            fields |= {name: value for name, value in groups[0].items() if name != "id"}
        if isinstance(fields.get("components"), list) and fields.keys().isdisjoint(_NAMES_FOR_UNITS):
            fields["units"] = fields.pop("components")
        units = next((fields[name] for name in _NAMES_FOR_UNITS if name in fields), None)
        if isinstance(units, list) and 0 < len(units) <= MAX_COMPONENTS:
            fields.setdefault("components", len(units))
            holders = [*units, fields.get("prediction_error"), fields.get("lifetime")]
            named = (each["model_id"] for each in holders if isinstance(each, dict) and each.get("model_id"))
            fields["model_id"] = fields.get("model_id") or next(named, None)
        return fields

    @model_validator(mode="after")
    def _describes_its_parts(self) -> Self:
        require_unique("units", self.unit_ids())
        if self.components != len(self.units):
            raise Invalid(f"components is {self.components}, but {len(self.units)} units are named; leave it out")
        others = [u.id for u in self.units if not isinstance(u, str) and u.model_id not in (None, self.model_id)]
        if others:
            raise Invalid(f"units: {some(others)} names another model; the parts are alike and share one model_id")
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
