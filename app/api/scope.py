"""Maintenance scope."""

from fastapi import Response

from app.api.routing import resource
from app.api.submitting import Submit, job_route
from app.services import scope
from app.solvers.scope.experiment import ScopeSimulationRequest
from app.solvers.scope.problem import ScopeEvaluationRequest, ScopeProblem

router = resource("/scope", "Scope", writes="plan")


@router.post("/evaluations", **job_route(scope.EVALUATION))
async def evaluate_scope(submit: Submit, request: ScopeEvaluationRequest) -> Response:
    """What maintaining these units now costs a cycle, and how long the plant then runs."""
    return await submit(scope.EVALUATION, request)


@router.post("/optimizations", **job_route(scope.OPTIMIZATION))
async def optimize_scope(submit: Submit, problem: ScopeProblem) -> Response:
    """Which units to maintain now for the least cost a cycle."""
    return await submit(scope.OPTIMIZATION, problem)


@router.post("/simulations", **job_route(scope.SIMULATION))
async def simulate_scope(submit: Submit, request: ScopeSimulationRequest) -> Response:
    """What the plant costs over many cycles under the optimiser, and under simple rules."""
    return await submit(scope.SIMULATION, request)
