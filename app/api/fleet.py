"""Fleet scheduling."""

from collections.abc import Iterator
from typing import Annotated, Any

from fastapi import Path, Query, Response
from fastapi.responses import StreamingResponse

from app.api.routing import Service, resource
from app.api.submitting import Submit, job_route
from app.services import fleet, fleet_schedules
from app.services.fleet_schedules import Layout
from app.solvers.fleet.experiment import FleetCalibrationRequest, FleetSimulationRequest
from app.solvers.fleet.problem import FleetEvaluationRequest, FleetProblem
from app.wire import Id

router = resource("", "Fleet", writes="plan")

AskedLayout = Annotated[Layout, Query(description="`long`: a row a machine and period. `wide`: a row a machine.")]
_DOWNLOAD: dict[str, Any] = {
    "response_class": StreamingResponse,
    "responses": {200: {"description": "The schedule.", "content": {"text/csv": {"schema": {"type": "string"}}}}},
}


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


@router.get("/jobs/{job_id:id}/schedule.csv", **_DOWNLOAD)
def download_job_schedule(
    context: Service, job_id: Annotated[Id, Path(description="The job's id.")], layout: AskedLayout = "long"
) -> Response:
    """The schedule of a fleet evaluation, optimisation or review; of a running one, the best so far."""
    return _csv(fleet_schedules.of_job(context, job_id, layout))


@router.get("/systems/{system_id:id}/schedule.csv", **_DOWNLOAD)
def download_system_schedule(
    context: Service, system_id: Annotated[Id, Path(description="The system's id.")], layout: AskedLayout = "long"
) -> Response:
    """The schedule from the last review of a system of kind `fleet`."""
    return _csv(fleet_schedules.of_system(context, system_id, layout))


def _csv(chunks: Iterator[str]) -> Response:
    headers = {"Content-Disposition": 'attachment; filename="schedule.csv"'}
    return StreamingResponse(chunks, media_type="text/csv", headers=headers)
