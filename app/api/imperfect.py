"""Imperfect maintenance."""

from fastapi import Response

from app.api.routing import resource
from app.api.submitting import Submit, job_route
from app.services import imperfect
from app.solvers.policy.imperfect.problem import ImperfectEvaluationRequest, ImperfectProblem

router = resource("/policies/imperfect", "Imperfect maintenance", writes="plan")


@router.post("/evaluations", **job_route(imperfect.EVALUATION))
async def evaluate_imperfect_policy(submit: Submit, request: ImperfectEvaluationRequest) -> Response:
    """What servicing each component at its critical age costs and earns, and when the work falls due."""
    return await submit(imperfect.EVALUATION, request)


@router.post("/optimizations", **job_route(imperfect.OPTIMIZATION))
async def optimize_imperfect_policy(submit: Submit, problem: ImperfectProblem) -> Response:
    """The critical ages and minimum intervals that no others beat on both cost and profit."""
    return await submit(imperfect.OPTIMIZATION, problem)
