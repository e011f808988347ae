"""The system, and the requests about it."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from numpy.polynomial import polynomial
from pydantic import Field, model_validator

from app.errors import Invalid, some
from app.solvers.arrays import Array
from app.solvers.search import SearchOptions
from app.wire import Frozen, Id, NonNegative, Number, Positive, Probability, require_unique
from app.wording import counted

MAX_STATES = 50
MAX_COMPONENTS = 1000
MAX_STATES_IN_ALL = 10_000
MAX_TRANSITIONS = 30_000
MAX_RATE_TERMS = 10
# A rate times the mission: how many times over a transition could happen.
MAX_PACE = 1e12


class MultistateTransition(Frozen):
    """A move from one state to another."""

    source: int = Field(alias="from", ge=0, lt=MAX_STATES)
    """The state that it leaves."""
    target: int = Field(alias="to", ge=0, lt=MAX_STATES)
    """The state that it reaches."""
    rate: Number | Annotated[list[Number], Field(min_length=1, max_length=MAX_RATE_TERMS)]
    """Moves a unit of time: a number, or the coefficients of a polynomial in time, constant first."""

    def pace(self, mission_time: float) -> Array:
        """The rate's coefficients with the mission as the unit of time."""
        pace = np.array(self.rate, dtype=float, ndmin=1)
        with np.errstate(over="ignore"):
            for power in range(len(pace)):
                pace[power:] *= mission_time
        return pace


class MultistateRepair(MultistateTransition):
    """A repair that a policy may choose."""

    id: Id
    """The repair's id, unique within its component."""
    cost: NonNegative
    """Falls due each time that the repair is completed."""


class MultistateComponent(Frozen):
    """A component whose states are numbered from 0, the worst, upward."""

    id: Id
    """The component's id."""
    performance: list[NonNegative] = Field(min_length=1, max_length=MAX_STATES)
    """What it delivers in each state, worst first, in the unit of `demand`."""
    degradations: list[MultistateTransition] = Field(max_length=MAX_STATES**2)
    """Its moves to lower states."""
    repairs: list[MultistateRepair] = Field(default_factory=list, max_length=MAX_STATES**2)
    """The moves to higher states that can be chosen, at most one from each state."""
    initial_state: int | None = Field(default=None, ge=0, lt=MAX_STATES)
    """Its state at the start of the mission; the best, if not given."""

    @model_validator(mode="after")
    def _moves_between_its_states(self) -> Self:
        top = len(self.performance) - 1
        if self.performance != sorted(self.performance):
            raise Invalid("performance falls from one state to the next; list the states from the worst to the best")
        if (self.initial_state or 0) > top:
            raise Invalid(f"initial_state is {self.initial_state}, but performance gives only states 0 to {top}")
        require_unique("repairs", (repair.id for repair in self.repairs))
        for place, move in self.transitions():
            is_repair = isinstance(move, MultistateRepair)
            route = f"{place} goes from state {move.source} to {move.target}"
            if max(move.source, move.target) > top:
                raise Invalid(f"{route}, but performance gives only states 0 to {top}")
            if is_repair and move.target <= move.source:
                raise Invalid(f"{route}; a repair must go upward, since state 0 is the worst")
            if not is_repair and move.target >= move.source:
                raise Invalid(f"{route}; a degradation must go downward, since state 0 is the worst")
        return self

    def transitions(self) -> list[tuple[str, MultistateTransition]]:
        """Each with its place in the request."""
        fields: dict[str, Sequence[MultistateTransition]] = {"degradations": self.degradations, "repairs": self.repairs}
        return [(f"{field}[{index}]", move) for field, moves in fields.items() for index, move in enumerate(moves)]


class MultistateGroup(Frozen):
    """Components whose performances add up, as long as `required` of them deliver anything."""

    id: Id
    """The group's id."""
    required: int = Field(default=1, ge=1)
    """How many components must have a performance above zero."""
    components: list[MultistateComponent] = Field(min_length=1, max_length=200)
    """The components."""

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.required > len(self.components):
            raise Invalid(
                f"required is {self.required}, but the group has only {counted(len(self.components), 'component')}"
            )
        return self


class MultistateVariations(Frozen):
    """Other conditions to try the policy under. Each demand is tried, and each pair of factors."""

    demands: list[NonNegative] = Field(default_factory=list, max_length=10)
    """Demands in place of `demand`."""
    degradation_factors: list[NonNegative] = Field(default=[1, 5, 10], max_length=6)
    """Factors on every degradation's rate."""
    repair_factors: list[NonNegative] = Field(default=[1, 5, 10], max_length=6)
    """Factors on every repair's rate."""


class MultistateSystem(Frozen):
    """Groups in series: the system delivers the least of what they do."""

    groups: list[MultistateGroup] = Field(min_length=1, max_length=MAX_COMPONENTS)
    """The groups."""
    demand: NonNegative
    """The system is available while it delivers at least this."""
    mission_time: Positive
    """The length of the mission, in the rates' unit of time."""
    sensitivity: MultistateVariations | None = None
    """If given, the result also shows the policy under these other conditions."""

    @property
    def components(self) -> list[MultistateComponent]:
        return [component for group in self.groups for component in group.components]

    @model_validator(mode="after")
    def _is_sound(self) -> Self:
        require_unique("groups", (group.id for group in self.groups))
        require_unique("components", (component.id for component in self.components))
        if len(self.components) > MAX_COMPONENTS:
            raise Invalid(f"groups: there are over {MAX_COMPONENTS:,} components; split the system")
        if sum(len(each.performance) for each in self.components) > MAX_STATES_IN_ALL:
            raise Invalid(f"groups: the components have over {MAX_STATES_IN_ALL:,} states in all; merge some states")
        if sum(len(each.degradations) + len(each.repairs) for each in self.components) > MAX_TRANSITIONS:
            raise Invalid(f"groups: there are over {MAX_TRANSITIONS:,} degradations and repairs; merge some states")
        for group_index, group in enumerate(self.groups):
            for index, component in enumerate(group.components):
                for place, move in component.transitions():
                    self._check_rate(f"groups[{group_index}].components[{index}].{place}.rate", move)
        return self

    def _check_rate(self, field: str, move: MultistateTransition) -> None:
        pace = move.pace(self.mission_time)
        size = sum(np.abs(pace).tolist())
        if size > MAX_PACE:
            raise Invalid(f"{field} times mission_time is over {MAX_PACE:g}; check that both use one unit of time")
        if self.sensitivity:
            factors = "repair_factors" if isinstance(move, MultistateRepair) else "degradation_factors"
            if size * max(getattr(self.sensitivity, factors), default=0) > MAX_PACE:
                raise Invalid(f"sensitivity.{factors} take {field} times mission_time over {MAX_PACE:g}; lower them")
        # On [0, 1] a polynomial is a weighted mean of its coefficients' running sums, which settles most rates.
        if pace.cumsum().min() < 0:
            shares = np.append([0.0, 1.0], turning_points(pace))
            lowest, share = min(zip(polynomial.polyval(shares, pace), shares, strict=True))
            # A rate that only touches zero may come out a rounding error below it.
            if lowest < -1e-14 * size:
                raise Invalid(
                    f"{field} is negative at time {share * self.mission_time:.6g} "
                    f"({lowest / self.mission_time:.6g}); a rate must be zero or more throughout the mission"
                )


def turning_points(pace: Array) -> Array:
    """The places in [0, 1] where a polynomial may have a slope of zero."""
    slope = polynomial.polytrim(polynomial.polyder(pace), 1e-15 * np.abs(pace).max())
    return np.clip(polynomial.polyroots(slope).real, 0, 1)


class MultistateEvaluationRequest(MultistateSystem):
    """A system and a policy to price."""

    policy: dict[Id, list[Id]]
    """For each component id, the ids of its chosen repairs. A component that is left out gets none."""

    @model_validator(mode="after")
    def _chooses_known_repairs(self) -> Self:
        components = {component.id: component for component in self.components}
        for name, chosen in self.policy.items():
            if name not in components:
                raise Invalid(f"policy: there is no component '{name}'; the ids are {some(list(components))}")
            require_unique(f"policy.{name}", chosen)
            sources = {repair.id: repair.source for repair in components[name].repairs}
            taken: dict[int, str] = {}
            for repair in chosen:
                if repair not in sources:
                    raise Invalid(
                        f"policy.{name}: there is no repair '{repair}'; it has {some(list(sources)) or 'none'}"
                    )
                if (other := taken.setdefault(sources[repair], repair)) != repair:
                    raise Invalid(
                        f"policy.{name}: '{other}' and '{repair}' both start from state {sources[repair]}; choose one"
                    )
        return self


class MultistateProblem(MultistateSystem, SearchOptions):
    """A system whose best repair policy is wanted: the most available, or with `min_availability` the cheapest."""

    method: Literal["auto", "exact", "genetic"] = "auto"
    """`exact` works on at a proof where `auto` settles for a bound; `genetic` is the paper's search."""
    budget: NonNegative | None = None
    """The most that the repairs may be expected to cost over the mission."""
    min_availability: Probability | None = None
    """The availability must never fall below this."""
    max_front_points: int = Field(default=100, ge=3, le=500)
    """A longer front is thinned to this many points; that of a very large system, to fewer."""
