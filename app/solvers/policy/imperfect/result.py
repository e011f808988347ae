"""What evaluations and optimisations of imperfect maintenance give."""

from typing import Literal

from pydantic import Field

from app.solvers.policy.imperfect.problem import ImperfectRule
from app.solvers.search import SearchResult
from app.wire import Frozen, Notice


class ImperfectCosts(Frozen):
    """The terms that add up to `cost`, each over the period."""

    monitoring: float
    """Watching the components' condition."""
    preventive: float
    """Services."""
    corrective: float
    """Repairs after failures."""
    renewal: float
    """Renewals."""
    lost_time: float
    """Production time lost to stops and slow running."""
    defects: float
    """Scrap."""


class ImperfectCalendar(Frozen):
    """One component's cycle from new to renewal, which then repeats. Times are running time since it was new."""

    services: int | None
    """The services in a cycle; null if it is never renewed, and so is serviced at each multiple of the first time."""
    service_times: list[float]
    """When the services fall due. A long list is cut short, and is then shorter than `services`."""
    renewal_time: float | None
    """When it is renewed; null if never."""


class ImperfectOutcome(Frozen):
    """What a way of maintaining the machine costs and earns. The figures are null if it is infeasible."""

    status: Literal["feasible", "infeasible"]
    """`infeasible` if the speed would fall to zero, or stops would take up all the time."""
    message: str | None = None
    """If infeasible, why."""
    cost: float | None = None
    """The sum of `costs`."""
    profit: float | None = None
    """The margin on the good items of the period, before `cost`."""
    net_profit: float | None = None
    """Profit less cost."""
    costs: ImperfectCosts | None = None
    """The cost by its terms."""
    availability: float | None = None
    """The share of the time that the machine runs."""
    mean_speed: float | None = None
    """The items made in a unit of running time."""
    made: float | None = None
    """The items made in the period, scrap included."""
    scrap: float | None = None
    """The items scrapped in the period."""
    calendar: dict[str, ImperfectCalendar]
    """For each component id, when it is serviced and renewed."""


class ImperfectEvaluation(ImperfectOutcome):
    """A policy, with what it costs and earns."""

    policy: dict[str, ImperfectRule]
    """For each component id, its rule."""


class ImperfectComparison(Frozen):
    """A policy beside `fixed_interval_plan`. The differences are null if either is infeasible."""

    fixed_interval: ImperfectOutcome
    """What the fixed-interval plan costs and earns."""
    cost_saving: float | None = None
    """How much less the policy costs; negative if it costs more."""
    profit_gain: float | None = None
    """How much more profit the policy makes."""
    net_gain: float | None = None
    """The sum of the two: what the change is worth over the period."""


class ImperfectEvaluationResult(ImperfectEvaluation):
    """A policy's evaluation, beside the fixed-interval plan if one was given."""

    comparison: ImperfectComparison | None = None
    """The policy beside `fixed_interval_plan`."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the result."""


class ImperfectTolerance(Frozen):
    """For any policy within the limits, the front has a point that is worse by no more than both of these."""

    cost: float
    """How much more that point may cost."""
    profit: float
    """How much less profit that point may make."""


class ImperfectResult(SearchResult):
    """The front of cost against profit. `bound` and `gap` are about profit less cost."""

    best: ImperfectEvaluation | None
    """The point of highest profit less cost; null if none meets the limits."""
    closest: ImperfectEvaluation | None = None
    """If infeasible, the policy that comes nearest to the limit that cannot be met."""
    front: list[ImperfectEvaluation]
    """The policies within the limits that no other beats on both cost and profit, cheapest first."""
    front_status: Literal["whole", "thinned", "unproved"]
    """`whole`: proved to lack no point. `thinned`: proved to within `front_tolerance`. `unproved`: neither."""
    front_tolerance: ImperfectTolerance | None
    """How far from whole the front can be; null if unproved."""
    front_points_found: int
    """How many points the front had before it was thinned to `max_front_points`."""
    comparison: ImperfectComparison | None = None
    """`best` beside `fixed_interval_plan`."""
