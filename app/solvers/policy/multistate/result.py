"""What evaluations and optimisations of a repair policy give."""

from pydantic import Field

from app.solvers.search import SearchResult
from app.wire import Frozen, Notice


class MultistatePoint(Frozen):
    """A policy, with what it costs and achieves."""

    policy: dict[str, list[str]]
    """For each component id, the ids of its chosen repairs."""
    min_availability: float
    """The lowest probability, at any time in the mission, of delivering the demand."""
    min_availability_time: float
    """When it is lowest."""
    cost: float
    """The expected cost of the repairs completed in the mission."""


class MultistateCurve(Frozen):
    """Availability through the mission."""

    times: list[float]
    """Rising from 0 to `mission_time`, with `min_availability_time` among them."""
    availability: list[float]
    """The probability of delivering the demand at each time."""


class MultistateDemandCase(Frozen):
    """The policy under another demand."""

    demand: float
    """The demand."""
    min_availability: float
    """The policy's lowest availability."""
    cost: float
    """The policy's cost, which does not depend on the demand."""
    best: MultistatePoint | None = None
    """In an optimisation: the best policy found for this demand; null if none met the limits."""


class MultistateRateCase(Frozen):
    """The policy under scaled rates."""

    degradation_factor: float
    """The factor on every degradation's rate."""
    repair_factor: float
    """The factor on every repair's rate."""
    min_availability: float
    """The policy's lowest availability."""
    cost: float
    """The policy's expected cost."""


class MultistateSensitivity(Frozen):
    """The policy under the conditions that the request's `sensitivity` names."""

    demands: list[MultistateDemandCase]
    """One entry a demand."""
    rates: list[MultistateRateCase]
    """One entry a pair of factors."""


class MultistateEvaluation(MultistatePoint):
    """A policy in full."""

    availability_error: float
    """How much higher `min_availability` may truly be; zero unless a group has too many sums to keep apart."""
    mean_availability: float
    """The availability averaged over the mission."""
    availability_curve: MultistateCurve
    """The availability through the mission."""
    group_availability: dict[str, float]
    """For each group id, its own availability at `min_availability_time`; their product is the system's."""
    component_costs: dict[str, float]
    """For each component id, its part of `cost`."""
    sensitivity: MultistateSensitivity | None = None
    """The policy under other conditions, if they were asked for."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the result."""


class MultistateResult(SearchResult):
    """The best policy. `bound` and `gap` are about cost if `min_availability` was given, else about availability."""

    best: MultistateEvaluation | None
    """The best policy within the limits; null if none meets them."""
    closest: MultistateEvaluation | None = None
    """If infeasible, the policy that comes nearest to the limit that cannot be met."""
    do_nothing: MultistateEvaluation
    """The policy of no repairs."""
    front: list[MultistatePoint]
    """The policies that no other found beats on both cost and availability, cheapest first, whatever the limits."""
    front_gap: float | None
    """No policy is more available, by over this, than the front is for the same cost: 0 if whole, null if unknown."""
