"""What a closed-loop simulation of a plant takes and gives."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.errors import Invalid
from app.solvers.scope.problem import MAX_CYCLES, Plant, ReliabilityModel
from app.solvers.search import MAX_TIME_LIMIT, StopReason
from app.wire import Frozen, NonNegative, Notice, require_unique

MAX_SIMULATED_UNITS = 500_000

PolicyName = Literal["cost_per_cycle", "long_run", "failed_only", "wear_threshold"]


class ScopeSimulationRequest(Plant):
    """A plant to run for many cycles under each of some policies. Its wear always cascades."""

    unplanned_stop_cost: NonNegative
    """What it costs when a cycle ends with the plant failed, apart from the repairs."""
    policies: list[PolicyName] = Field(
        default=["cost_per_cycle", "long_run", "failed_only", "wear_threshold"], min_length=1
    )
    """The optimiser with either objective at each cycle; mending failed units only; the best fixed wear threshold."""
    cycles: int = Field(default=100, ge=1, le=100_000)
    """The length of each run."""
    runs: int = Field(default=8, ge=2, le=1000)
    """How many independent runs; all policies meet the same luck."""
    min_cycles: int = Field(default=1, ge=1, le=MAX_CYCLES)
    """What the optimiser is asked for at each cycle."""
    reliability_model: ReliabilityModel = "fixed_load"
    """The optimiser's model. It sees the load afresh each cycle, so `fixed_load` has the next cycle's risk right."""
    time_limit: float = Field(default=120, gt=0, le=MAX_TIME_LIMIT)
    """Seconds, after which the cycles simulated so far are reported."""

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        require_unique("policies", self.policies)
        self.require_wear_levels("a simulation")
        if self.runs * len(self.unit_ids()) > MAX_SIMULATED_UNITS:
            raise Invalid(f"runs: runs times units may be {MAX_SIMULATED_UNITS} at most; give fewer")
        return self


class ScopePolicyOutcome(Frozen):
    """How one policy fared. Costs and counts are means a cycle."""

    policy: PolicyName
    """The policy."""
    wear_threshold: float | None = None
    """For `wear_threshold`: the share of `failure_threshold` at which a unit is maintained, tuned on other runs."""
    cost_per_cycle: float
    """The sum of the three costs below."""
    cost_per_cycle_interval: tuple[float, float]
    """Its 95% interval, by Student's t over the runs."""
    extra_cost_interval: tuple[float, float]
    """The same for what it costs beyond the cheapest policy, run for run; narrower, since they share their luck."""
    production_cost: float
    """The cost of production."""
    maintenance_cost: float
    """Set-up, preventive and corrective costs."""
    unplanned_stop_cost: float
    """The cost of the plant's failures."""
    stops: float
    """The share of cycles that begin with maintenance."""
    unplanned_stops: float
    """The share of cycles that end with the plant failed."""
    preventive: float
    """Working units maintained."""
    corrective: float
    """Failed units mended."""


class ScopeSimulation(Frozen):
    """The policies side by side."""

    policies: list[ScopePolicyOutcome]
    """Cheapest first; empty if not one cycle was finished."""
    cycles: int
    """The cycles simulated in each run."""
    runs: int
    """The number of runs."""
    stop_reason: StopReason
    """Why the simulation ended."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the result."""
