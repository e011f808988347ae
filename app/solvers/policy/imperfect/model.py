"""From a component's intervals to its four traits, and from the machine's traits to cost and profit."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from app.solvers.arrays import Array
from app.solvers.policy.imperfect.ageing import hazard_gained, time_in_control
from app.solvers.policy.imperfect.problem import ImperfectComponent, ImperfectMachine


class Traits(NamedTuple):
    """All that the machine's cost and profit need to know of some components; one entry a way to maintain them."""

    direct_cost: Array
    availability: Array
    slowdown: Array
    quality: Array

    @classmethod
    def of_nothing(cls) -> Self:
        return cls(np.zeros(1), np.ones(1), np.zeros(1), np.ones(1))

    @property
    def size(self) -> int:
        return len(self.direct_cost)

    def join(self, other: "Traits") -> "Traits":
        """Of both sets of components in series."""
        return Traits(
            self.direct_cost + other.direct_cost,
            self.availability * other.availability,
            self.slowdown + other.slowdown,
            self.quality * other.quality,
        )

    def pairs(self, other: "Traits") -> "Traits":
        """Each of these joined with each of the other's, which vary fastest."""
        return Traits(*(trait.ravel() for trait in self.take(np.s_[:, None]).join(other)))

    def take(self, index: Any) -> "Traits":
        return Traits(*(trait[index] for trait in self))


@dataclass(frozen=True)
class Cycles:
    """Ways to take one component from new to renewal. Costs are over the period."""

    monitoring: Array
    preventive: Array
    corrective: Array
    renewal: Array
    availability: Array
    slowdown: Array
    quality: Array
    lowest_speed: Array

    @property
    def traits(self) -> Traits:
        direct_cost = self.monitoring + self.preventive + self.corrective + self.renewal
        return Traits(direct_cost, self.availability, self.slowdown, self.quality)


def shrinking_intervals(component: ImperfectComponent, critical_age: Array, count: int) -> tuple[Array, Array]:
    """The starting ages and lengths of the first intervals, one row a critical age w: M = w f^(m-1), from w - M."""
    length = critical_age[:, None] * component.effectiveness ** np.arange(count)
    return critical_age[:, None] - length, length


def cycles(
    machine: ImperfectMachine, component: ImperfectComponent, start: Array, length: Array, *, by_calendar: bool = False
) -> Cycles:
    """For rows of intervals, the cycle that ends with each interval in turn.

    A monitored component of effectiveness 1 is never renewed, so its one interval ends in a service.
    """
    renewals = int(by_calendar or component.effectiveness < 1)
    services = np.arange(1, length.shape[-1] + 1) - renewals
    hazard = hazard_gained(component.lifetime, start, length) + component.base_failure_rate * length
    on_demand = component.demand_failure_probability
    failures = np.cumsum(on_demand - (1 - on_demand) * np.expm1(-hazard), axis=-1)
    cycle_length = np.cumsum(length, axis=-1)
    servicing = services * component.preventive_duration / cycle_length
    repairing = failures * component.corrective_duration / cycle_length

    slowdown = component.speed_loss_rate * (start + length / 2)
    # The floor keeps the weights positive in cycles that `lowest_speed` rules out anyway.
    pace = np.maximum(1 - slowdown / machine.speed, 1e-100)
    in_control = np.cumsum(pace * time_in_control(component.lifetime, start, length), axis=-1)
    return Cycles(
        monitoring=np.full(length.shape, 0.0 if by_calendar else machine.period * component.monitoring_cost_rate),
        preventive=machine.period * servicing * machine.preventive_cost_rate,
        corrective=machine.period * repairing * machine.corrective_cost_rate,
        renewal=machine.period * renewals * component.renewal_cost / cycle_length,
        availability=1 - servicing - repairing - renewals * component.renewal_duration / cycle_length,
        slowdown=np.cumsum(slowdown * length, axis=-1) / cycle_length,
        quality=in_control / np.cumsum(pace * length, axis=-1),
        lowest_speed=machine.speed - component.speed_loss_rate * (start + length),
    )


class Output(NamedTuple):
    """What the machine makes in the period, and all that it costs."""

    made: Array
    scrap: Array
    good: Array
    lost_time_cost: Array
    cost: Array


def output(machine: ImperfectMachine, traits: Traits) -> Output:
    productive = traits.availability * (1 - traits.slowdown / machine.speed)
    made = machine.period * machine.speed * productive
    scrap = made * (machine.defect_rate * (1 - traits.quality))
    good = made * (1 - machine.defect_rate + machine.defect_rate * traits.quality)
    lost_time_cost = machine.lost_time_cost_rate * machine.period * (1 - productive)
    return Output(made, scrap, good, lost_time_cost, traits.direct_cost + lost_time_cost + machine.defect_cost * scrap)
