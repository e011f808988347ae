"""What a policy costs, and what it is better than."""

from typing import Literal

from pydantic import Field

from app.solvers.policy.lifetime import ReplacementLifetime
from app.solvers.policy.opportunistic.problem import OpportunisticPolicy, OpportunisticPredictionError
from app.solvers.search import SearchResult
from app.wire import Frozen, Notice


class OpportunisticAssumptions(Frozen):
    """What was simulated, with the values of stored models filled in."""

    risk_from: Literal["prediction_error", "age", "wear"]
    """A normal law around a noisy prediction; a Weibull model's age alone; or a gamma model's own wear."""
    lifetime: ReplacementLifetime | None = None
    """The life of a part; null where it follows from the wear."""
    prediction_error: OpportunisticPredictionError | None = None
    """The error of the predictions, where risk comes from it."""


class OpportunisticCostTerms(Frozen):
    """The cost a unit of time, by cause."""

    failure: float
    """Of replacing failed parts."""
    preventive: float
    """Of replacing working parts."""
    setup: float
    """Of planned stops."""


class OpportunisticCounts(Frozen):
    """What happened, to all the parts together, in `time`."""

    time: float
    """The span that the counts are for, in your unit of age."""
    failures: int
    """Parts replaced after they failed."""
    preventive_replacements: int
    """Parts replaced while they worked."""
    joined: int
    """Those of them that only joined another part's stop."""
    stops: int
    """Inspections at which anything was replaced."""
    setups: int
    """Those of them that paid for a set-up."""


class OpportunisticOutcome(Frozen):
    """The long-run cost and failures of some rule, for all the parts together."""

    cost_rate: float
    """The cost a unit of time."""
    cost_rate_interval: tuple[float, float]
    """Its 95% interval; of no width where the value is exact."""
    failure_rate: float
    """Failures a unit of time."""


class OpportunisticEvaluation(OpportunisticOutcome):
    """What a policy costs."""

    policy: OpportunisticPolicy
    """The thresholds."""
    cost_terms: OpportunisticCostTerms
    """The parts of `cost_rate`."""
    failure_rate_interval: tuple[float, float]
    """The 95% interval of `failure_rate`."""
    failure_share: float
    """The share of parts that fail in service."""
    mean_service_life: float
    """How long a part stays in on average, in your unit of age."""
    counts: OpportunisticCounts
    """The replacements behind these figures."""


class OpportunisticEvaluationResult(OpportunisticEvaluation):
    """What a policy costs in simulation."""

    assumptions: OpportunisticAssumptions
    """What was simulated."""
    warnings: list[Notice]
    """What to know before acting on the result."""


class OpportunisticBaseline(OpportunisticOutcome):
    """Another rule for the same parts, under the same costs."""

    saving: float | None
    """The share of this rule's cost that the policy saves; negative if the policy costs more."""
    replacement_age: float | None = None
    """Of the fixed age: the age, null if running to failure beats every age."""
    replace_above: float | None = None
    """Of the single threshold: the threshold."""


class OpportunisticBaselines(Frozen):
    """What the policy is better than, and what nothing real can reach."""

    run_to_failure: OpportunisticBaseline
    """Never replace a working part."""
    fixed_age: OpportunisticBaseline
    """Replace each part at the best fixed age, at an inspection."""
    single_threshold: OpportunisticBaseline
    """Replace each part by its own risk alone, at the best threshold."""
    perfect_foresight: OpportunisticBaseline
    """Know every life: stop at the last inspection before a failure, and take along the parts due soon after."""


class OpportunisticSurfacePoint(Frozen):
    """One pair of thresholds on the search's own draws: good for the shape of the cost, rougher than `best`."""

    replace_above: float
    """The upper threshold."""
    join_above: float
    """The lower threshold."""
    cost_rate: float
    """The cost a unit of time."""
    failure_rate: float
    """Failures a unit of time."""


class OpportunisticSweepRow(OpportunisticOutcome):
    """The best policy if a planned replacement's cost were split otherwise."""

    setup_share: float
    """The set-up's share of `setup_cost` + `preventive_cost`."""
    policy: OpportunisticPolicy
    """The best thresholds found for that share."""
    saving: float | None
    """The share of the best single threshold's cost, with no set-up to share, that this saves."""


class OpportunisticResult(SearchResult):
    """The cheapest thresholds found. They come from simulation, so they are never called `optimal`."""

    best: OpportunisticEvaluation | None
    """The winner, priced on draws that had no part in choosing it; null if none meets `max_failure_rate`."""
    safest: OpportunisticEvaluation | None = None
    """If none meets `max_failure_rate`: the policy that came nearest."""
    baselines: OpportunisticBaselines | None = None
    """Other rules for the same parts; null until the search has ended."""
    surface: list[OpportunisticSurfacePoint] = Field(default_factory=list)
    """The cost over a grid of thresholds."""
    setup_sweep: list[OpportunisticSweepRow] = Field(default_factory=list)
    """One row for each of `setup_shares`."""
    assumptions: OpportunisticAssumptions | None
    """What was simulated."""
