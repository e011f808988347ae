"""Multi-state repair policy."""

from fastapi import Response

from app.api.routing import resource
from app.api.submitting import Submit, job_route
from app.services import multistate
from app.solvers.policy.multistate.problem import MultistateEvaluationRequest, MultistateProblem

router = resource("/policies/multistate", "Multi-state policy", writes="plan")


@router.post("/evaluations", **job_route(multistate.EVALUATION))
async def evaluate_multistate_policy(submit: Submit, request: MultistateEvaluationRequest) -> Response:
    """The availability through the mission, and the expected cost, if these repairs are made."""
    return await submit(multistate.EVALUATION, request)


@router.post("/optimizations", **job_route(multistate.OPTIMIZATION))
async def optimize_multistate_policy(submit: Submit, problem: MultistateProblem) -> Response:
    """Which repairs give the most availability within a budget, or an availability at the least cost."""
    return await submit(multistate.OPTIMIZATION, problem)
