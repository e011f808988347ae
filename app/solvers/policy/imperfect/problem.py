"""The machine, and the requests about it."""

import math
from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from app.errors import Invalid, some
from app.solvers.arrays import Array, Integers
from app.solvers.search import SearchOptions
from app.wire import Frozen, Id, NonNegative, Positive, Probability, require_unique

MAX_COMPONENTS = 100
MAX_AGE_STEPS = 20_000
MAX_CYCLE_INTERVALS = 200_000
MAX_SEARCH_INTERVALS = 20_000_000
MAX_SEARCH_RULES = 5_000_000
# 0.9 * 0.9 * 100 must count as 81, whichever way it is rounded.
_SLACK = 1e-9


class ImperfectLifetime(Frozen):
    """A Weibull lifetime: the cumulative hazard at age t is (t / scale)^shape."""

    shape: float = Field(ge=0.1, le=100)
    """Above 1, the hazard rises with age."""
    scale: Positive
    """The age by which 63% have failed, in the problem's unit of time."""


class ImperfectComponent(Frozen):
    """A part of the machine. The machine stands still while any part is worked on."""

    id: Id
    """The component's id."""
    lifetime: ImperfectLifetime
    """The effective age at which it fails, and at which it drifts out of control."""
    effectiveness: Probability
    """The share of the age gained since the last service that a service takes away."""
    preventive_duration: NonNegative
    """The time that a service takes."""
    renewal_duration: NonNegative
    """The time that a renewal takes."""
    corrective_duration: NonNegative
    """The time that a repair after a failure takes."""
    renewal_cost: NonNegative
    """The cost of a renewal, parts and labour."""
    monitoring_cost_rate: NonNegative = 0
    """The cost of monitoring its condition, a unit of time."""
    demand_failure_probability: Probability = 0
    """The chance that it fails on being started, once an interval."""
    base_failure_rate: NonNegative = 0
    """Failures a unit of time that have nothing to do with age."""
    speed_loss_rate: NonNegative = 0
    """The speed that the machine loses for each unit of this component's effective age."""

    def intervals_in_cycle(self, shortest_share: Array) -> Integers:
        """How many of the intervals 1, f, f^2, ... are at least this long; one stands for all if f is 1."""
        if self.effectiveness in (0, 1):
            return np.ones(np.shape(shortest_share), dtype=np.int64)
        further = np.minimum(np.log(shortest_share) - _SLACK, 0) / math.log(self.effectiveness)
        return 1 + np.minimum(further, 1e12).astype(np.int64)


class ImperfectRule(Frozen):
    """When a monitored component is serviced, and when it is renewed instead."""

    critical_age: Positive
    """Service it whenever its effective age reaches this."""
    min_interval: Positive
    """Renew it instead if the next interval would be shorter than this."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min_interval > self.critical_age:
            raise Invalid(
                f"min_interval ({self.min_interval:g}) is above critical_age ({self.critical_age:g}), which is the "
                "longest interval; lower it, or make them equal to renew every time"
            )
        return self


class ImperfectFixedInterval(Frozen):
    """Work by the calendar, with no monitoring and so no monitoring cost."""

    interval: Positive
    """The running time from one stop to the next."""
    renew_every: int = Field(default=1, ge=1, le=MAX_CYCLE_INTERVALS)
    """Every this many stops, the component is renewed; at the others it is serviced."""


class ImperfectMachine(Frozen):
    """Components in series. Times are in one unit throughout, and so is money."""

    components: list[ImperfectComponent] = Field(min_length=1, max_length=MAX_COMPONENTS)
    """The components."""
    period: Positive
    """The time over which cost and profit are counted."""
    speed: Positive
    """The items that a new machine makes in a unit of time."""
    defect_rate: Probability
    """The share of items that are scrap while any component is out of control."""
    defect_cost: NonNegative
    """The cost of an item of scrap."""
    margin: NonNegative
    """The profit on a good item."""
    lost_time_cost_rate: NonNegative
    """The cost of a unit of production time lost to stops or slow running."""
    preventive_cost_rate: NonNegative
    """The cost of a unit of time spent on services."""
    corrective_cost_rate: NonNegative
    """The cost of a unit of time spent on repairs after failures."""
    fixed_interval_plan: dict[Id, ImperfectFixedInterval] | None = None
    """A plan to compare with, such as today's: for each component id, its interval."""

    @model_validator(mode="after")
    def _names_each_component_once(self) -> Self:
        require_unique("components", (component.id for component in self.components))
        if self.fixed_interval_plan is not None:
            self._require_each_component("fixed_interval_plan", self.fixed_interval_plan)
        return self

    def _require_each_component(self, field: str, plan: Mapping[str, object]) -> None:
        ids = [component.id for component in self.components]
        if unknown := [name for name in plan if name not in ids]:
            raise Invalid(f"{field}: there is no component {some(unknown)}; the ids are {some(ids)}")
        if missing := [name for name in ids if name not in plan]:
            raise Invalid(f"{field}: nothing is given for {some(missing)}; give an entry for each component")


class ImperfectEvaluationRequest(ImperfectMachine):
    """A machine and a policy to price."""

    policy: dict[Id, ImperfectRule]
    """For each component id, its rule."""
    age_step: Positive | None = None
    """Not used here; taken so that an optimisation's body can be sent with a policy added."""
    max_critical_age: Positive | None = None
    """Not used here, like `age_step`."""

    @model_validator(mode="after")
    def _has_a_rule_for_each_component(self) -> Self:
        self._require_each_component("policy", self.policy)
        for component in self.components:
            rule = self.policy[component.id]
            if component.intervals_in_cycle(np.array(rule.min_interval / rule.critical_age)) > MAX_CYCLE_INTERVALS:
                raise Invalid(
                    f"policy.{component.id}.min_interval: over {MAX_CYCLE_INTERVALS:,} services would come before a "
                    "renewal; raise it, or set effectiveness to 1 for a component that is never renewed"
                )
        return self


class ImperfectProblem(ImperfectMachine, SearchOptions):
    """A machine whose front of cost against profit is wanted."""

    age_step: Positive
    """Critical ages and minimum intervals are multiples of this."""
    max_critical_age: Positive
    """The highest critical age to try."""
    method: Literal["auto", "exact", "nsga2"] = "auto"
    """`exact` works on at a proof where `auto` settles for a stated tolerance; `nsga2` is the paper's search."""
    budget: NonNegative | None = None
    """The most that `cost` may be."""
    min_availability: Probability | None = None
    """The least share of the time that the machine must run."""
    max_front_points: int = Field(default=500, ge=3, le=5000)
    """A longer front is thinned to this many points, or to 25,000 over the number of components if that is less."""

    @property
    def age_steps(self) -> int:
        return math.floor(self.max_critical_age / self.age_step * (1 + _SLACK))

    @model_validator(mode="after")
    def _can_be_searched(self) -> Self:
        if self.age_steps < 1:
            raise Invalid("max_critical_age is below age_step, so there is no age to try; raise it or lower age_step")
        if self.age_steps > MAX_AGE_STEPS:
            raise Invalid(f"age_step: max_critical_age is over {MAX_AGE_STEPS:,} steps; take a longer step")
        steps = np.arange(1, self.age_steps + 1)
        longest = np.array([component.intervals_in_cycle(1 / steps) for component in self.components])
        if longest.max() > MAX_CYCLE_INTERVALS or longest.sum() > MAX_SEARCH_INTERVALS:
            raise Invalid(
                f"components[{longest[:, -1].argmax()}].effectiveness: the search would price {longest.sum():,} "
                f"intervals (the limit is {MAX_SEARCH_INTERVALS:,}, and {MAX_CYCLE_INTERVALS:,} in one cycle); "
                "take a longer age_step, or set it to 1 for a component that is never renewed"
            )
        if (rules := np.minimum(longest, steps).sum()) > MAX_SEARCH_RULES:
            raise Invalid(
                f"age_step: the components have up to {rules:,} rules between them, and the limit is "
                f"{MAX_SEARCH_RULES:,}; take a longer step or lower max_critical_age"
            )
        return self
