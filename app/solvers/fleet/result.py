"""What a schedule costs, and what a search for one gives. Periods count from 1."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from app.solvers.search import SearchResult
from app.wire import Frozen, Notice

Rule = Literal[
    "planning_threshold",
    "failed",
    "cannot_do",
    "away",
    "pinned",
    "in_shop",
    "earliest_maintenance",
    "duration",
    "crews",
    "demand",
]


class FleetCosts(Frozen):
    """A schedule's cost by term."""

    lost_tasks: float
    """The cost of the demand that is not served."""
    preventive: float
    """The cost of preventive work."""
    early_penalty: float
    """The penalties for preventive work on machines that could still do some task."""
    corrective: float
    """The cost of corrective work."""
    end_wear: float
    """The cost of the wear left after the last period; 0 without `end_wear_cost`."""


class FleetViolation(Frozen):
    """A broken rule."""

    rule: Rule
    """The rule, named for the field that sets it."""
    machine_id: str
    """The machine; for `crews` and `demand`, each one beyond the limit, in the order of `machines`."""
    period: int
    """The period."""
    message: str
    """What is wrong, with the numbers."""


class FleetMaintenance(Frozen):
    """One piece of maintenance that the schedule begins."""

    period: int
    """The period in which it begins."""
    duration: int
    """The periods that it takes."""
    action: Literal["preventive", "corrective"]
    """`corrective` if the machine has failed by then."""
    early: bool
    """Whether the machine could still have done some task."""
    cost: float
    """Its cost, with any early penalty."""


class FleetMachinePath(Frozen):
    """How one machine fares."""

    id: str
    """The machine's id."""
    levels: list[float]
    """Its mean level at the start, and at the end of each period; 0 once maintenance has begun."""
    planning_threshold: float
    """The level that no task may take it beyond."""
    failure_risk: float
    """The chance that it fails within the periods, if wear is random and the schedule is followed unchanged."""
    maintenances: list[FleetMaintenance]
    """Its maintenance, in order."""


class FleetTaskService(Frozen):
    """How one task type's demand is met."""

    id: str
    """The task type's id."""
    served: list[int]
    """The tasks served in each period."""
    lost: list[int]
    """The tasks lost in each period."""


class FleetEvaluation(Frozen):
    """What a schedule costs, how the machines wear under it, and which rules it breaks."""

    schedule: dict[str, list[str]]
    """For each machine's id: a task type's id, `idle` or `maintenance`, one a period."""
    cost: float
    """The sum of `costs`."""
    costs: FleetCosts
    """The cost by term."""
    violations: list[FleetViolation]
    """The broken rules in order of period, 10,000 at most; none if the schedule is valid."""
    violation_count: int
    """How many there are in all."""
    lost_tasks: int
    """The tasks not served."""
    preventive_count: int
    """The pieces of preventive work."""
    corrective_count: int
    """The pieces of corrective work."""
    expected_failing_machines: float
    """The sum of the machines' `failure_risk`."""
    failure_threshold: float
    """The level at which a machine has failed."""
    starts_at: datetime | None
    """When period 1 begins, if the schedule is dated."""
    period_hours: float
    """A period's length."""
    machines: list[FleetMachinePath]
    """Each machine's wear, risk and maintenance."""
    task_types: list[FleetTaskService]
    """Each task type's served and lost tasks."""
    crews_busy: list[int]
    """The machines in maintenance in each period."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the schedule."""


class FleetResult(SearchResult):
    """The cheapest schedule found, and how far from the best possible it can be."""

    best: FleetEvaluation | None
    """The cheapest valid schedule found; null if there is none."""
    nearest: FleetEvaluation | None = None
    """If there is none: the schedule that came nearest, with the rules that it breaks."""
    heuristic_cost: float | None = None
    """For comparison, the cost of method `heuristic`; null if its schedule breaks a rule."""
