"""The classic age replacement of one Weibull part, watched without pause.

Replacing at age a, or at failure if that comes first, costs a unit of time

    (preventive_cost * S(a) + failure_cost * (1 - S(a))) / (integral of S from 0 to a)

where S is survival. Everything is worked in the cumulative hazard H = (a / scale)^shape, which has no unit.
"""

import math
from typing import Literal

from scipy import optimize, special

from app.solvers.policy.lifetime import ReplacementLifetime
from app.solvers.run import Run
from app.solvers.search import SearchOptions, SearchResult
from app.wire import Frozen, NonNegative, Positive

# Past this cumulative hazard no part survives, to rounding, and a planned replacement would never happen.
_LAST_HAZARD = 36.0
_FIRST_LOG_HAZARD = -600.0


class AgeReplacementPart(Frozen):
    """A part and what its replacement costs."""

    lifetime: ReplacementLifetime
    """The part's life."""
    preventive_cost: Positive
    """The whole cost of a planned replacement."""
    failure_cost: NonNegative
    """The whole cost of a replacement after failure."""


class AgeReplacementPolicy(Frozen):
    """When a working part is replaced."""

    replacement_age: Positive | None
    """In your unit of age; null to run to failure."""


class AgeReplacementEvaluationRequest(AgeReplacementPart):
    """A part and a replacement age to price."""

    policy: AgeReplacementPolicy
    """The policy to price."""


class AgeReplacementProblem(AgeReplacementPart, SearchOptions):
    """A part whose cheapest replacement age is wanted."""

    method: Literal["auto", "exact"] = "auto"
    """Both solve the first-order condition, which has one root at most."""


class AgeReplacementEvaluation(Frozen):
    """The long-run cost of a replacement age."""

    replacement_age: float | None
    """In your unit of age; null for run to failure."""
    cost_rate: float
    """The cost a unit of time."""
    failure_probability: float
    """The share of parts that fail in service."""
    mean_service_life: float
    """How long a part stays in on average."""


class AgeReplacementResult(SearchResult):
    """The cheapest replacement age, beside running to failure."""

    best: AgeReplacementEvaluation
    """The policy of least cost a unit of time."""
    run_to_failure: AgeReplacementEvaluation
    """Never replacing a working part."""


def evaluate_age_replacement(request: AgeReplacementEvaluationRequest, _run: Run) -> AgeReplacementEvaluation:
    return _price(request, request.policy.replacement_age)


def optimize_age_replacement(problem: AgeReplacementProblem, _run: Run) -> AgeReplacementResult:
    shape, scale = problem.lifetime.parameters()
    never = best = _price(problem, None)
    if shape <= 1:
        message = "Run to failure: with a shape of 1 or less, a new part is no safer than an old one."
    elif problem.failure_cost <= problem.preventive_cost:
        message = "Run to failure: a failure costs no more than a planned replacement."
    elif (hazard := _best_hazard(problem, shape)) is None:
        message = "Run to failure: no part would live to the age at which replacing it pays."
    else:
        best = _price(problem, scale * hazard ** (1 / shape))
        saving = max(1 - best.cost_rate / never.cost_rate, 0.0)
        message = f"Replace at age {best.replacement_age:.6g}: {saving:.1%} cheaper than running to failure."
    return AgeReplacementResult(
        status="optimal",
        method="exact",
        stop_reason="completed",
        bound=best.cost_rate,
        gap=0.0,
        message=message,
        best=best,
        run_to_failure=never,
    )


def _best_hazard(part: AgeReplacementPart, shape: float) -> float | None:
    """Where hazard rate * mean service life - failure probability = preventive / (failure - preventive).

    The left side rises from zero if shape > 1, so the root is the only minimum.
    """
    cost_ratio = part.preventive_cost / (part.failure_cost - part.preventive_cost)

    def slope(log_hazard: float) -> float:
        hazard = math.exp(log_hazard)
        return shape * hazard ** (1 - 1 / shape) * _service_life(shape, hazard) + math.expm1(-hazard) - cost_ratio

    last = math.log(_LAST_HAZARD)
    return math.exp(optimize.brentq(slope, _FIRST_LOG_HAZARD, last, xtol=1e-14)) if slope(last) > 0 else None


def _price(part: AgeReplacementPart, age: float | None) -> AgeReplacementEvaluation:
    shape, scale = part.lifetime.parameters()
    log_hazard = math.inf if age is None else shape * math.log(age / scale)
    hazard = math.exp(min(log_hazard, -_FIRST_LOG_HAZARD))
    service_life = age if age and log_hazard < _FIRST_LOG_HAZARD else scale * _service_life(shape, hazard)
    failing = -math.expm1(-hazard)
    return AgeReplacementEvaluation(
        replacement_age=age,
        cost_rate=(part.preventive_cost * math.exp(-hazard) + part.failure_cost * failing) / service_life,
        failure_probability=failing,
        mean_service_life=service_life,
    )


def _service_life(shape: float, hazard: float) -> float:
    """The integral of survival up to this cumulative hazard, in scales."""
    return float(special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard))
