"""Fleet scheduling."""

from fastapi import Response

from app.api.routing import resource
from app.api.submitting import Submit, job_route
from app.services import fleet
from app.solvers.fleet.experiment import FleetCalibrationRequest, FleetSimulationRequest
from app.solvers.fleet.problem import FleetEvaluationRequest, FleetProblem

router = resource("", "Fleet", writes="plan")


@router.post("/fleet/evaluations", **job_route(fleet.EVALUATION))
async def evaluate_fleet(submit: Submit, request: FleetEvaluationRequest) -> Response:
    """What a schedule costs, how each machine wears under it, and which rules it breaks."""
    return await submit(fleet.EVALUATION, request)


@router.post("/fleet/optimizations", **job_route(fleet.OPTIMIZATION))
async def optimize_fleet(submit: Submit, problem: FleetProblem) -> Response:
    """Which machine does what in each period, for the least cost of maintenance and lost tasks."""
    return await submit(fleet.OPTIMIZATION, problem)


@router.post("/fleet/simulations", **job_route(fleet.SIMULATION))
async def simulate_fleet(submit: Submit, request: FleetSimulationRequest) -> Response:
    """How the methods fare when wear and demand are random and a new plan is made every period."""
    return await submit(fleet.SIMULATION, request)


@router.post("/fleet/calibrations", **job_route(fleet.CALIBRATION))
async def calibrate_fleet(submit: Submit, request: FleetCalibrationRequest) -> Response:
    """The wear model and planning threshold that meet a reliability target, found on simulated runs."""
    return await submit(fleet.CALIBRATION, request)
