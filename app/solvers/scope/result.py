"""What evaluations and optimisations of a scope answer."""

from pydantic import Field

from app.solvers.search import SearchResult
from app.wire import Frozen, Notice


class ScopeSummary(Frozen):
    """What a scope costs and how long the plant then runs."""

    maintain: list[str]
    """The units maintained."""
    cycles: int
    """The last cycle at whose end the plant still works with probability `safety_level`; 1000 at most."""
    cost_per_cycle: float | None
    """Maintenance and production cost over `cycles`; null if the plant does not last a cycle."""
    maintenance_cost: float
    """The set-up cost and each unit's cost."""
    labour_hours: float
    """The hours of work that the maintenance takes."""
    production_costs: list[float]
    """The expected production cost of each cycle of the run."""
    reliability: list[float]
    """The probability that the plant still works at the end of cycle 1, 2, ... `cycles`."""
    reliability_error: list[float]
    """How far each of those may be off; 0 where exact. A cycle counts only if it is safe with this taken off."""
    next_cycle_reliability: float
    """The same probability for the cycle after the run."""
    limiting_group: str | None
    """The group most likely to have failed by the cycle after the run; null if none can have."""


class ScopeRemainingLife(Frozen):
    """The distribution of the cycle in which the plant fails, if nothing more is maintained."""

    reliability: list[float]
    """The probability that it still works at the end of cycle 1, 2, ..., until that is under 1%, or cycle 1000."""
    quantiles: dict[str, int | None]
    """The cycle by whose end it has failed with probability 0.05, 0.5 and 0.95; null if after cycle 1000."""
    mean: float | None
    """The expected cycle of failure; null if the plant may well outlast cycle 1000."""


class ScopeCascadeCheck(Frozen):
    """How a scope that was priced at a fixed load fares when each failure raises the load."""

    reliability: float
    """The probability that the plant still works at the end of the promised run."""
    reliability_error: float
    """How far that may be off."""
    cycles: int
    """The run that keeps the safety level."""


class ScopeEvaluation(ScopeSummary):
    """A scope in full."""

    remaining_life: ScopeRemainingLife | None = None
    """The plant's own remaining life. An optimisation gives it for `best`, `closest` and `do_nothing`."""
    cascade: ScopeCascadeCheck | None = None
    """Under `fixed_load` and `recursive`: the same scope under `cascade`. Given with `remaining_life`."""
    violations: list[str] = Field(default_factory=list)
    """The limits of the request that this scope breaks, in plain words."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the result."""


class ScopeRunLength(Frozen):
    """The best scope among those whose next stop comes after the same number of cycles."""

    cycles: int
    """The cycles until the next stop."""
    maintain: list[str]
    """The units maintained."""
    objective_value: float
    """Its cost a cycle, by the objective asked for."""
    proved: bool
    """Whether no scope does better for this run length."""


class ScopeUnitDecision(Frozen):
    """One unit's part in a scope, and what follows if it alone is decided the other way."""

    id: str
    """The unit's id."""
    group: str
    """Its group's id."""
    maintain: bool
    """Whether the scope holds it."""
    cost: float
    """What maintaining it costs, without the set-up."""
    failure_probability: float
    """Left as it is, the chance that it has failed by the next stop, at the load that the scope leaves."""
    cycles_otherwise: int
    """The run if it alone is decided the other way."""
    extra_cost_per_cycle: float | None
    """What that adds to the objective; null if the plant would then not last a cycle."""
    within_limits_otherwise: bool
    """Whether that other scope keeps every limit, `min_cycles` included."""


class ScopeNextStop(Frozen):
    """The stop after this decision."""

    in_cycles: int
    """It is due after this many cycles at the latest."""
    likely_maintain: list[str] | None = None
    """If nothing is maintained now: what that stop would hold, should every unit wear as expected."""


class ScopeResult(SearchResult):
    """The cheapest scope, beside doing nothing, and why."""

    best: ScopeEvaluation | None
    """The best scope that keeps every limit."""
    objective_value: float | None = None
    """What was minimised: `best.cost_per_cycle`, or with `long_run` an estimate of the long-run cost a cycle."""
    do_nothing: ScopeEvaluation
    """The empty scope."""
    alternatives: list[ScopeEvaluation] = Field(default_factory=list)
    """The next best scopes that keep every limit, best first."""
    by_run_length: list[ScopeRunLength] = Field(default_factory=list)
    """The best scope for each run length; 40 lengths at most, evenly spread."""
    units: list[ScopeUnitDecision] = Field(default_factory=list)
    """For each unit, what it costs to decide otherwise than `best`, or than `closest`."""
    next_stop: ScopeNextStop | None = None
    """When the stop after `best`, or after `closest`, is due."""
    longest_run: int | None = None
    """If infeasible: the most cycles that a scope within the other limits lasts."""
    closest: ScopeEvaluation | None = None
    """If infeasible: the cheapest scope of `longest_run`; if that is 0, the best beyond budget, hours and spares."""
