"""Jobs."""

from typing import Annotated, Any

from fastapi import Path, Query, Response
from starlette.concurrency import run_in_threadpool

from app.api.routing import Service, resource
from app.api.submitting import USUAL_WAIT_SECONDS, Prefer, answer, seconds_to_wait, wait_for
from app.jobs.record import Job, JobSummary
from app.services import jobs
from app.wire import Id, Page

router = resource("/jobs", "Jobs", writes="plan")

JobId = Annotated[Id, Path(description="The job's id.")]


@router.get("")
def list_jobs(context: Service, query: Annotated[jobs.JobQuery, Query()]) -> Page[JobSummary]:
    """Jobs without their results, newest first."""
    return jobs.find(context, query)


@router.get("/{job_id:id}", response_model=Job[Any])
async def get_job(context: Service, job_id: JobId, prefer: Prefer = None) -> Response:
    """A job as it stands. With `Prefer: wait=N` the answer comes as soon as it has ended."""
    job = await wait_for(context, job_id, seconds_to_wait(prefer, 0))
    return Response(job.to_json(), media_type="application/json")


@router.post(
    "/{job_id:id}/cancel",
    response_model=Job[Any],
    responses={202: {"model": Job[Any], "description": "The job, which has been told to stop."}},
)
async def cancel_job(context: Service, job_id: JobId, prefer: Prefer = None) -> Response:
    """Stop a job and keep its best plan so far. A job that has ended stays as it is."""
    await run_in_threadpool(jobs.cancel, context, job_id)
    return answer(await wait_for(context, job_id, seconds_to_wait(prefer, USUAL_WAIT_SECONDS)))
