"""The fleet, and the requests to price and to find its schedule. Periods count from 1."""

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.errors import Invalid, some
from app.solvers.arrays import Array
from app.solvers.search import Doubted, SearchOptions
from app.solvers.wear import Wear
from app.wire import Frozen, Id, NonNegative, Positive, Time, require_unique

MAX_MACHINES = 20_000
MAX_PERIODS = 1000
MAX_MACHINE_PERIODS = 1_000_000
MAX_TASK_TYPES = 30
MAX_COUNT = 1_000_000
MIN_EXPONENT, MAX_EXPONENT = 0.1, 8.0
MIN_PERIOD_HOURS, USUAL_PERIOD_HOURS, MAX_PERIOD_HOURS = 1 / 3600, 24.0, 366 * 24.0
RESTS = ("idle", "maintenance")
# Levels within this share of a threshold count as equal to it, so that 0.1 + 0.2 fits under 0.3.
TOLERANCE = 1e-11

Count = Annotated[int, Field(ge=0, le=MAX_COUNT)]
Period = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Schedule = dict[Id, list[Id]]


class FleetWear(Wear):
    """The rise of the level from one task in period k: Gamma(shape * (k^exponent - (k-1)^exponent), scale)."""

    exponent: float = Field(default=1, ge=MIN_EXPONENT, le=MAX_EXPONENT)
    """Above 1 the task gets harder period by period, below 1 milder."""

    def shapes(self, elapsed: int, periods: int) -> Array:
        return self.shape * np.diff(np.arange(elapsed, elapsed + periods + 1.0) ** self.exponent)


class FleetWork(Frozen):
    """A kind of maintenance. It holds one crew throughout, and sets the level to 0."""

    cost: NonNegative
    """What it costs each time."""
    duration: int = Field(ge=1, le=MAX_PERIODS)
    """The periods that it takes; they may run past the last one."""


class FleetPin(Frozen):
    """A decision that is already made."""

    period: Period
    """The period."""
    activity: Id
    """A task type's id, `idle` or `maintenance`."""


class FleetMachine(Frozen):
    """One machine, as it is at the start of period 1."""

    id: Id
    """The machine's id; that of an asset, if its level is to come from stored readings."""
    level: NonNegative | None = None
    """The wear so far; at `failure_threshold` or above, the machine has failed."""
    failed: bool = False
    """Whether it has failed, whatever its level."""
    in_shop: int = Field(default=0, ge=0, le=MAX_PERIODS)
    """The periods left of maintenance that has begun. It holds a crew, costs nothing more and needs no `level`."""
    wear_rate: float = Field(default=1, ge=0.01, le=100)
    """Its level rises this many times as much as stated, at work and idle."""
    cannot_do: list[Id] = Field(default_factory=list, max_length=MAX_TASK_TYPES)
    """The task types that it is not fit for."""
    away: list[Period] = Field(default_factory=list, max_length=MAX_PERIODS)
    """The periods in which it can neither work nor be maintained, and so is `idle`."""
    earliest_maintenance: Period = 1
    """No maintenance may begin before this period: while parts are on order, say."""
    pinned: list[FleetPin] = Field(default_factory=list, max_length=MAX_PERIODS)
    """What it must do in certain periods."""

    def fixed_activities(self) -> dict[int, str]:
        """By period, what its stay in the shop, its absences and its pins settle."""
        fixed = dict.fromkeys(range(1, self.in_shop + 1), "maintenance")
        wanted = [("away", period, "idle") for period in self.away]
        for name, period, activity in [*wanted, *(("pinned", pin.period, pin.activity) for pin in self.pinned)]:
            if fixed.setdefault(period, activity) != activity:
                raise Invalid(f"{name}: period {period} is already settled as '{fixed[period]}'; give it one activity")
        return fixed

    @model_validator(mode="after")
    def _does_one_thing_at_a_time(self) -> Self:
        for period, activity in self.fixed_activities().items():
            if activity in self.cannot_do:
                raise Invalid(f"pinned: '{activity}' in period {period} is also in cannot_do; remove one of them")
            if activity == "maintenance" and self.in_shop < period < self.earliest_maintenance:
                raise Invalid(f"pinned: maintenance in period {period} is before earliest_maintenance; move either")
        return self


class TaskFields(Frozen):
    id: Id
    """The task type's id; not `idle` or `maintenance`."""
    wear: FleetWear | None = None
    """The rise of the level from one task."""
    load: Positive = 1
    """With `model_id` and no `wear`: one task ages a machine by this many times `cycle_length`."""
    lost_cost: NonNegative
    """The cost of each task that is not served."""
    demand: Sequence[float] | float

    @model_validator(mode="after")
    def _has_a_name_of_its_own(self) -> Self:
        if self.id in RESTS:
            raise Invalid(f"id: '{self.id}' has a meaning of its own in a schedule; give the task type another id")
        return self


class FleetTaskType(TaskFields):
    """A kind of task. One task takes one machine for one period."""

    demand: list[Count] = Field(max_length=MAX_PERIODS)
    """The tasks wanted in each period."""


class FleetFields(Doubted):
    periods: int = Field(ge=1, le=MAX_PERIODS)
    """The number of periods."""
    machines: list[FleetMachine] = Field(min_length=1, max_length=MAX_MACHINES)
    """The machines."""
    task_types: Sequence[TaskFields]
    failure_threshold: Positive | None = None
    """The level at which a machine has failed."""
    planning_threshold: Positive | None = None
    """A task is allowed while the level plus its mean wear is at most this. By default, `failure_threshold`."""
    max_failure_risk: float | None = Field(default=None, ge=1e-12, le=0.5)
    """In place of `planning_threshold`: each machine gets one that keeps its `failure_risk` under this."""
    idle_wear: NonNegative = 0
    """The rise of the level in an idle period."""
    preventive: FleetWork
    """Maintenance of a machine that works."""
    corrective: FleetWork
    """Maintenance of a machine that has failed."""
    early_penalty: NonNegative = 0
    """The added cost of preventive work on a machine that could still do some task."""
    crews: Count | Annotated[list[Count], Field(max_length=MAX_PERIODS)] | None = None
    """How many machines can be in maintenance at once: one number, or one a period. By default, any number."""
    end_wear_cost: NonNegative | None = None
    """The cost of each unit of level left after the last period, up to the planning threshold."""
    periods_elapsed: Count = 0
    """The periods that came before period 1, for wear with an `exponent`."""
    model_id: Id | None = None
    """A stored gamma model, in place of `failure_threshold` and of each missing `wear`. Levels are then from new."""
    cycle_length: Positive | None = None
    """With `model_id`: the age that a machine gains in a period of work, in the model's unit."""
    signal: Id | None = None
    """Without a model: the stored signal that is a machine's level, if its asset has several."""

    def crews_by_period(self) -> list[int]:
        if isinstance(self.crews, list):
            return self.crews
        return [len(self.machines) if self.crews is None else self.crews] * self.periods

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(self.machines) * self.periods > MAX_MACHINE_PERIODS:
            raise Invalid(f"periods: machines times periods may be {MAX_MACHINE_PERIODS:,} at most; plan fewer")
        require_unique("machines", (machine.id for machine in self.machines))
        require_unique("task_types", (task.id for task in self.task_types))
        lists = {f"task_types[{index}].demand": task.demand for index, task in enumerate(self.task_types)}
        for place, values in (lists | {"crews": self.crews}).items():
            if isinstance(values, list) and len(values) != self.periods:
                raise Invalid(f"{place} has {len(values)} values for {self.periods} periods; give one a period")
        self._check_wear()
        self._check_references()
        self._check_shop()
        return self

    def _check_wear(self) -> None:
        if self.planning_threshold is not None and self.max_failure_risk is not None:
            raise Invalid("max_failure_risk stands in place of planning_threshold; give one or the other")
        if (self.model_id is None) == (self.failure_threshold is None):
            raise Invalid("failure_threshold: give it or model_id, and not both")
        for index, task in enumerate(self.task_types):
            if task.wear is None and self.model_id is None:
                raise Invalid(f"task_types[{index}].wear is missing; give it, or give model_id")
            if task.wear is None and self.cycle_length is None:
                raise Invalid("cycle_length: wear that comes from model_id needs it, to turn age into periods")

    def _check_references(self) -> None:
        known = {task.id for task in self.task_types}
        for index, machine in enumerate(self.machines):
            pinned = {pin.activity for pin in machine.pinned} - set(RESTS)
            for name, named in (("cannot_do", set(machine.cannot_do)), ("pinned", pinned)):
                if unknown := sorted(named - known):
                    raise Invalid(f"machines[{index}].{name}: there is no task type {some(unknown)} in task_types")
            for name, periods in (("away", machine.away), ("pinned", [pin.period for pin in machine.pinned])):
                if max(periods, default=0) > self.periods:
                    raise Invalid(
                        f"machines[{index}].{name}: there is no period {max(periods)}; use 1 to {self.periods}"
                    )

    def _check_shop(self) -> None:
        stays = Counter(machine.in_shop for machine in self.machines)
        held = len(self.machines)
        for period, crews in enumerate(self.crews_by_period(), start=1):
            held -= stays[period - 1]
            if held > crews:
                raise Invalid(f"crews: period {period} has {crews}, and the machines in_shop need {held}; raise it")


class Fleet(FleetFields):
    """Machines that share a demand and a workshop."""

    task_types: list[FleetTaskType] = Field(min_length=1, max_length=MAX_TASK_TYPES)
    """The kinds of task."""
    starts_at: Time | None = None
    """When period 1 begins. In a system, this fixes the periods to the calendar, and reviews drop those gone by."""
    period_hours: float | None = Field(default=None, ge=MIN_PERIOD_HOURS, le=MAX_PERIOD_HOURS)
    """A period's length. By default 24; in a system whose assets age by the clock, `cycle_length`."""

    def check_schedule(self, field: str, schedule: Schedule) -> None:
        ids = {machine.id for machine in self.machines}
        if unknown := sorted(schedule.keys() - ids):
            raise Invalid(f"{field}: there is no machine {some(unknown)} in machines")
        if missing := sorted(ids - schedule.keys()):
            raise Invalid(f"{field}: {some(missing)} is missing; give every machine its activities")
        known = {*RESTS, *(task.id for task in self.task_types)}
        for machine_id, activities in schedule.items():
            if len(activities) != self.periods:
                raise Invalid(
                    f"{field}.{machine_id} has {len(activities)} entries for {self.periods} periods; give one a period"
                )
            if unknown := sorted(set(activities) - known):
                raise Invalid(f"{field}.{machine_id}: {some(unknown)} is not a task type's id, idle or maintenance")


class FleetEvaluationRequest(Fleet):
    """A fleet and a schedule to price."""

    schedule: Schedule
    """For each machine's id: a task type's id, `idle` or `maintenance`, one a period."""

    @model_validator(mode="after")
    def _schedules_this_fleet(self) -> Self:
        self.check_schedule("schedule", self.schedule)
        return self


class FleetProblem(Fleet, SearchOptions):
    """A fleet whose cheapest schedule is wanted."""

    method: Literal["auto", "exact", "heuristic"] = "auto"
    """`exact`, which `auto` picks, gives a plan with a lower bound; `heuristic` is the rule of Al Masry and others."""
    target_gap: float = Field(default=0, ge=0, lt=1)
    """`exact` stops as soon as `gap` is this or less."""
    current_schedule: Schedule | None = None
    """The schedule in force. If it breaks no rule, `exact` keeps it unless it finds a cheaper one."""

    @model_validator(mode="after")
    def _schedules_this_fleet(self) -> Self:
        if self.current_schedule is not None:
            self.check_schedule("current_schedule", self.current_schedule)
        return self
