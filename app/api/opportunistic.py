"""Replacement policies: two thresholds on risk, or a fixed age."""

from fastapi import Response

from app.api.routing import resource
from app.api.submitting import Submit, job_route
from app.services import opportunistic
from app.solvers.policy.age_replacement import AgeReplacementEvaluationRequest, AgeReplacementProblem
from app.solvers.policy.opportunistic.problem import OpportunisticEvaluationRequest, OpportunisticProblem
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplayRequest

router = resource("/policies", "Opportunistic policy", writes="plan")


@router.post("/opportunistic/evaluations", **job_route(opportunistic.EVALUATION))
async def evaluate_opportunistic_policy(submit: Submit, request: OpportunisticEvaluationRequest) -> Response:
    """What two thresholds on risk cost in the long run, and how often parts then fail."""
    return await submit(opportunistic.EVALUATION, request)


@router.post("/opportunistic/optimizations", **job_route(opportunistic.OPTIMIZATION))
async def optimize_opportunistic_policy(submit: Submit, problem: OpportunisticProblem) -> Response:
    """The cheapest thresholds, beside running to failure, a fixed age, one threshold and perfect foresight."""
    return await submit(opportunistic.OPTIMIZATION, problem)


@router.post("/opportunistic/replays", **job_route(opportunistic.REPLAY))
async def replay_opportunistic_policy(submit: Submit, request: OpportunisticReplayRequest) -> Response:
    """What the policy would have cost on past lives, with predictions and thresholds from other lives."""
    return await submit(opportunistic.REPLAY, request)


@router.post("/age-replacement/evaluations", **job_route(opportunistic.AGE_EVALUATION))
async def evaluate_replacement_age(submit: Submit, request: AgeReplacementEvaluationRequest) -> Response:
    """What replacing a Weibull part at a fixed age costs in the long run."""
    return await submit(opportunistic.AGE_EVALUATION, request)


@router.post("/age-replacement/optimizations", **job_route(opportunistic.AGE_OPTIMIZATION))
async def optimize_replacement_age(submit: Submit, problem: AgeReplacementProblem) -> Response:
    """The cheapest age at which to replace a Weibull part, or that it is best run to failure."""
    return await submit(opportunistic.AGE_OPTIMIZATION, problem)
