"""The plant, the requests about it and their results."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.search import SearchOptions, SearchResult, Seeded
from app.solvers.wear import Wear
from app.wire import Frozen, Id, NonNegative, Notice, Positive, Probability, require_unique

MAX_CYCLES = 1000


class FailureProbabilities(Frozen):
    """The chance of having failed by the end of cycle 1, 2, ...; past the last one given, it is 1."""

    current: list[Probability] = Field(min_length=1, max_length=MAX_CYCLES + 1)
    """If the unit is left as it is."""
    new: list[Probability] = Field(min_length=1, max_length=MAX_CYCLES + 1)
    """If the unit is maintained."""


class Unit(Frozen):
    """One unit of a group. It takes from its group whatever it does not give itself."""

    id: Id
    """The unit's id; that of an asset, if its state is to come from stored readings."""
    level: NonNegative | None = None
    """The wear so far; at `failure_threshold` or above, the unit has failed."""
    failed: bool = False
    """Whether the unit has failed, whatever its level."""
    wear: Wear | None = None
    """The rise of the level a cycle, at normal load."""
    failure_threshold: Positive | None = None
    """The level at which the unit fails."""
    failure_probabilities: FailureProbabilities | None = None
    """In place of a level and wear: the forecast of an outside system."""
    preventive_cost: NonNegative | None = None
    """The cost of maintaining it while it works."""
    corrective_cost: NonNegative | None = None
    """The cost of maintaining it once it has failed."""


class Group(Frozen):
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
    wear: Wear | None = None
    """The rise of a unit's level a cycle, at normal load."""
    failure_threshold: Positive | None = None
    """The level at which a unit fails."""
    model_id: Id | None = None
    """In place of `wear` and `failure_threshold`: a stored remaining-life model."""
    signal: Id | None = None
    """Without a model: the stored signal that is a unit's level, if its asset has several."""
    units: list[Unit] = Field(min_length=1, max_length=200)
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


class Plant(Seeded):
    """Groups in series."""

    groups: list[Group] = Field(min_length=1, max_length=5000)
    """The groups; the plant works while all of them do."""
    setup_cost: NonNegative = 0
    """The cost of stopping to maintain anything at all."""
    safety_level: float = Field(gt=0, lt=1)
    """A run lasts while the plant still works with at least this probability."""
    load_wear_exponent: float = Field(default=0, ge=0, le=5)
    """With y of n units failed, the load on the others is (n / (n - y)) to this power."""
    load_cost_exponent: float = Field(default=0, ge=0, le=5)
    """With y of n units failed, production costs (n / (n - y)) to this power times as much."""
    reliability_model: Literal["cascade", "fixed_load", "recursive"] = "cascade"
    """`cascade` lets each failure raise the load on the survivors; the others hold the load fixed."""
    cycle_length: Positive | None = None
    """With `model_id`: the age that a unit gains in a cycle, in the model's unit."""

    @model_validator(mode="after")
    def _names_each_part_once(self) -> Self:
        require_unique("groups", (group.id for group in self.groups))
        require_unique("units", (unit.id for group in self.groups for unit in group.units))
        if self.cycle_length is None and any(group.model_id for group in self.groups):
            raise Invalid("cycle_length: a group with model_id needs it, to turn age into cycles")
        return self


class ScopeEvaluationRequest(Plant):
    """A plant and a scope to price."""

    maintain: list[Id]
    """The ids of the units to maintain now."""

    @model_validator(mode="after")
    def _maintains_known_units(self) -> Self:
        require_unique("maintain", self.maintain)
        known = {unit.id for group in self.groups for unit in group.units}
        for unit_id in self.maintain:
            if unit_id not in known:
                raise Invalid(f"maintain: there is no unit '{unit_id}' in groups")
        return self


class ScopeProblem(Plant, SearchOptions):
    """A plant whose cheapest scope is wanted."""

    method: Literal["auto", "exact"] = "auto"
    """How to search."""
    min_cycles: int = Field(default=1, ge=1, le=MAX_CYCLES)
    """The run must last at least this many cycles."""
    budget: NonNegative | None = None
    """The most that the maintenance may cost, set-up included."""


class ScopeEvaluation(Frozen):
    """What a scope costs and how long the plant then runs."""

    maintain: list[str]
    """The units maintained."""
    cycles: int
    """The last cycle at whose end the plant still works with probability `safety_level`."""
    cost_per_cycle: float | None
    """Maintenance and production cost over `cycles`; null if the plant does not last a cycle."""
    maintenance_cost: float
    """The set-up cost and each unit's cost."""
    production_costs: list[float]
    """The expected production cost of each cycle of the run."""
    reliability: list[float]
    """The probability that the plant works at the end of each cycle of the run."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the result."""


class ScopeResult(SearchResult):
    """The cheapest scope, beside doing nothing."""

    best: ScopeEvaluation | None
    """The scope of least cost a cycle."""
    do_nothing: ScopeEvaluation
    """The empty scope."""
    alternatives: list[ScopeEvaluation]
    """The next best scopes."""
