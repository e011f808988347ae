"""The plant, and the requests about it."""

from collections import defaultdict
from itertools import accumulate
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from app.errors import Invalid, some
from app.solvers.search import Doubted, SearchOptions, Seeded
from app.solvers.wear import Wear
from app.wire import Frozen, Id, NonNegative, Positive, Probability, require_unique

MAX_CYCLES = 1000
MAX_UNITS = 20_000
MAX_SHARED_PARTS = 100
_ROUNDING = 1e-6

ReliabilityModel = Literal["cascade", "fixed_load", "recursive"]


class ScopeFailureProbabilities(Frozen):
    """The chance of having failed by the end of cycle 1, 2, ...; past the last one given, it is 1."""

    current: list[Probability] = Field(min_length=1, max_length=MAX_CYCLES + 1)
    """If the unit is left as it is."""
    new: list[Probability] = Field(min_length=1, max_length=MAX_CYCLES + 1)
    """If the unit is maintained."""

    @field_validator("current", "new")
    @classmethod
    def _never_falls(cls, chances: list[float]) -> list[float]:
        for cycle, (chance, highest) in enumerate(zip(chances, accumulate(chances, max), strict=True), start=1):
            if chance < highest - _ROUNDING:
                raise Invalid(
                    f"it falls from {highest:g} to {chance:g} at cycle {cycle}; "
                    "give the chance of having failed by each cycle, not of failing in it"
                )
        return chances


class ScopeUnit(Frozen):
    """One unit of a group. It takes from its group whatever it does not give itself."""

    id: Id
    """The unit's id; that of an asset, if its state is to come from stored readings."""
    level: NonNegative | None = None
    """The wear so far; at `failure_threshold` or above, the unit has failed."""
    level_deviation: NonNegative = 0
    """The standard deviation of the true wear around `level`, if that is not known exactly."""
    failed: bool = False
    """Whether the unit has failed, whatever its level."""
    wear: Wear | None = None
    """The rise of the level a cycle, at normal load."""
    failure_threshold: Positive | None = None
    """The level at which the unit fails."""
    failure_probabilities: ScopeFailureProbabilities | None = None
    """In place of a level and wear: the forecast of an outside system."""
    preventive_cost: NonNegative | None = None
    """The cost of maintaining it while it works."""
    corrective_cost: NonNegative | None = None
    """The cost of maintaining it once it has failed."""
    labour_hours: NonNegative | None = None
    """The hours of work that maintaining it takes."""
    corrective_labour_hours: NonNegative | None = None
    """The hours once it has failed, if they differ."""
    part: Id | None = None
    """The spare part that maintaining it uses one of."""

    @model_validator(mode="after")
    def _has_one_state(self) -> Self:
        if self.level_deviation and (self.level is None or self.failure_probabilities):
            raise Invalid("level_deviation belongs to a level; give it with level, and without failure_probabilities")
        return self


class ScopeGroup(Frozen):
    """Units that share a load. The group works while `required` of them do."""

    id: Id
    """The group's id."""
    required: int = Field(ge=1)
    """How many units must work."""
    production_cost: NonNegative
    """The cost of running a cycle with every unit working."""
    preventive_cost: NonNegative
    """The cost of maintaining a working unit."""
    corrective_cost: NonNegative
    """The cost of maintaining a failed unit."""
    labour_hours: NonNegative = 0
    """The hours of work that maintaining a unit takes."""
    corrective_labour_hours: NonNegative | None = None
    """The hours for a failed unit, if they differ."""
    part: Id | None = None
    """The spare part that maintaining a unit uses one of; the group's id unless given."""
    wear: Wear | None = None
    """The rise of a unit's level a cycle, at normal load."""
    failure_threshold: Positive | None = None
    """The level at which a unit fails."""
    model_id: Id | None = None
    """In place of `wear` and `failure_threshold`: a stored remaining-life model."""
    signal: Id | None = None
    """Without a model: the stored signal that is a unit's level, if its asset has several."""
    units: list[ScopeUnit] = Field(min_length=1, max_length=200)
    """The units."""

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.required > len(self.units):
            raise Invalid(f"required is {self.required}, but the group has only {len(self.units)} units")
        if self.model_id is not None:
            if self.wear or self.failure_threshold:
                raise Invalid("model_id stands in place of wear and failure_threshold; give one or the other")
            return self
        for index, unit in enumerate(self.units):
            for name in ("wear", "failure_threshold"):
                if not (unit.failure_probabilities or getattr(unit, name) or getattr(self, name)):
                    raise Invalid(f"units[{index}].{name} is missing; give it there or on the group, or give model_id")
        return self

    def threshold_of(self, unit: ScopeUnit) -> float | None:
        return unit.failure_threshold or self.failure_threshold

    def has_failed(self, unit: ScopeUnit) -> bool:
        threshold = self.threshold_of(unit)
        return unit.failed or (threshold is not None and (unit.level or 0) >= threshold)

    def cost_of(self, unit: ScopeUnit) -> float:
        field = "corrective_cost" if self.has_failed(unit) else "preventive_cost"
        return getattr(self if getattr(unit, field) is None else unit, field)

    def part_of(self, unit: ScopeUnit) -> str:
        return unit.part or self.part or self.id


class Plant(Seeded, Doubted):
    """Groups in series."""

    groups: list[ScopeGroup] = Field(min_length=1, max_length=5000)
    """The groups; the plant works while all of them do."""
    setup_cost: NonNegative = 0
    """The cost of stopping to maintain anything at all."""
    safety_level: float = Field(gt=0, lt=1)
    """A run lasts while the plant still works with at least this probability."""
    load_wear_exponent: float = Field(default=0, ge=0, le=5)
    """With y of n units failed, the load on the others is (n / (n - y)) to this power."""
    load_cost_exponent: float = Field(default=0, ge=0, le=5)
    """With y of n units failed, production costs (n / (n - y)) to this power times as much."""
    reliability_model: ReliabilityModel = "cascade"
    """`cascade` lets each failure raise the load on the survivors; the others hold the load fixed."""
    cascade_paths: Literal[256, 512, 1024, 2048, 4096, 8192, 16384, 32768, 65536] | None = None
    """Simulated futures a group; four times as many halve the error. Unless given, it suits the plant's size."""
    cycle_length: Positive | None = None
    """With `model_id`: the age that a unit gains in a cycle, in the model's unit."""

    @model_validator(mode="after")
    def _names_each_part_once(self) -> Self:
        require_unique("groups", (group.id for group in self.groups))
        unit_ids = self.unit_ids()
        if len(unit_ids) > MAX_UNITS:
            raise Invalid(f"groups: they hold {len(unit_ids)} units, and {MAX_UNITS} is the most; split the plant")
        require_unique("units", unit_ids)
        if self.cycle_length is None and any(group.model_id for group in self.groups):
            raise Invalid("cycle_length: a group with model_id needs it, to turn age into cycles")
        return self

    def unit_ids(self) -> list[str]:
        return [unit.id for group in self.groups for unit in group.units]

    def without_limits(self, min_cycles: int) -> "LimitedPlant":
        fields = {name: getattr(self, name) for name in Plant.model_fields}
        return LimitedPlant.model_construct(**fields, min_cycles=min_cycles)

    def require_units(self, field: str, ids: list[str]) -> None:
        require_unique(field, ids)
        if unknown := sorted(set(ids).difference(self.unit_ids())):
            raise Invalid(f"{field}: there is no unit {some(unknown)} in groups")

    def require_wear_levels(self, purpose: str) -> None:
        for index, group in enumerate(self.groups):
            if forecast := [unit.id for unit in group.units if unit.failure_probabilities]:
                raise Invalid(
                    f"groups[{index}].units: {purpose} follows wear levels, and {some(forecast)} has only failure "
                    "probabilities; give level and wear, or a gamma model with exponent 1"
                )


class LimitedPlant(Plant):
    """A plant, and what its stop must keep to."""

    min_cycles: int = Field(default=1, ge=1, le=MAX_CYCLES)
    """The run must last at least this many cycles."""
    budget: NonNegative | None = None
    """The most that the maintenance may cost, set-up included."""
    labour_hours_available: NonNegative | None = None
    """The most hours of work that the maintenance may take."""
    spares: dict[Id, Annotated[int, Field(ge=0, le=10**9)]] = Field(default_factory=dict)
    """How many of each `part` are in stock; there is no limit on a part not named."""
    must_maintain: list[Id] = Field(default_factory=list)
    """Units that the scope must hold."""
    must_not_maintain: list[Id] = Field(default_factory=list)
    """Units that the scope must not hold."""

    @model_validator(mode="after")
    def _limits_name_what_exists(self) -> Self:
        self.require_units("must_maintain", self.must_maintain)
        self.require_units("must_not_maintain", self.must_not_maintain)
        if both := sorted(set(self.must_maintain).intersection(self.must_not_maintain)):
            raise Invalid(f"must_not_maintain: {some(both)} is also in must_maintain; take it out of one")
        users = self.groups_by_part()
        if unknown := [part for part in self.spares if part not in users]:
            raise Invalid(f"spares: no unit uses the part {some(unknown)}; name a `part`, or the id of a group")
        if sum(len(users[part]) > 1 for part in self.spares) > MAX_SHARED_PARTS:
            raise Invalid(f"spares: at most {MAX_SHARED_PARTS} parts may serve several groups; list the scarce ones")
        return self

    def groups_by_part(self) -> dict[str, set[str]]:
        users = defaultdict(set)
        for group in self.groups:
            for unit in group.units:
                users[group.part_of(unit)].add(group.id)
        return dict(users)


class ScopeEvaluationRequest(LimitedPlant):
    """A plant and a scope to price."""

    maintain: list[Id]
    """The ids of the units to maintain now."""

    @model_validator(mode="after")
    def _maintains_known_units(self) -> Self:
        self.require_units("maintain", self.maintain)
        return self


class ScopeProblem(LimitedPlant, SearchOptions):
    """A plant whose cheapest scope is wanted."""

    method: Literal["auto", "exact", "aco"] = "auto"
    """How to search: `auto` is `exact`; `aco` is Rodrigues's ant colony, for comparison."""
    objective: Literal["cost_per_cycle", "long_run"] = "cost_per_cycle"
    """`cost_per_cycle` looks as far as the next stop; `long_run` also prices the wear and failures left then."""
    unplanned_stop_cost: NonNegative = 0
    """With `long_run`: what it costs when the plant fails, apart from the repairs."""

    @model_validator(mode="after")
    def _suits_its_objective(self) -> Self:
        if self.objective == "long_run":
            self.require_wear_levels("the objective long_run")
        elif self.unplanned_stop_cost:
            raise Invalid("unplanned_stop_cost: only the objective long_run prices it; choose that, or leave it out")
        return self
