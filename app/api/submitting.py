"""How a job route stores its job and waits for it."""

import asyncio
import contextlib
import re
import time
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Header, Response
from pydantic import BaseModel
from starlette.concurrency import run_in_threadpool

from app.api.routing import NewId, Service
from app.jobs.kinds import JobKind
from app.jobs.record import Job
from app.services import jobs
from app.services.context import Context

JOB_KIND = "x-job-kind"
USUAL_WAIT_SECONDS = 10
MAX_WAIT_SECONDS = 600

Prefer = Annotated[
    str | None,
    Header(description=f"`wait=N` waits up to N seconds ({MAX_WAIT_SECONDS} at most); `respond-async` does not wait."),
]


def job_route(kind: JobKind) -> dict[str, Any]:
    """The decorator arguments that describe a route which answers with a job of this kind."""
    model = Job.__class_getitem__(kind.result)
    return {
        "openapi_extra": {JOB_KIND: kind.name},
        "response_model": model,
        "response_description": "The job, which has ended.",
        "responses": {202: {"model": model, "description": "The job, not yet ended; poll its `Location`."}},
    }


def seconds_to_wait(prefer: str | None, usual: float) -> float:
    if wait := re.search(r'\bwait\s*=\s*"?([0-9]{1,9}(?:\.[0-9]+)?)', prefer or "", re.IGNORECASE):
        return min(float(wait[1]), MAX_WAIT_SECONDS)
    return 0 if "respond-async" in (prefer or "").lower() else usual


async def wait_for(context: Context, job_id: str, seconds: float) -> jobs.StoredJob:
    """Waits without holding a thread, so any number of callers can. A service that is stopping answers at once."""
    deadline, pause = time.monotonic() + seconds, 0.05
    loop, ended = asyncio.get_running_loop(), asyncio.Event()
    with context.jobs.listening(job_id, lambda: loop.call_soon_threadsafe(ended.set)):
        while True:
            job = await run_in_threadpool(jobs.get, context, job_id)
            if job.has_ended or context.jobs.is_stopping or (left := deadline - time.monotonic()) <= 0:
                return job
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), min(pause, left))
            ended.clear()
            pause = min(pause * 1.3, 0.5)


def answer(job: jobs.StoredJob) -> Response:
    location = {"Location": f"/v1/jobs/{job.summary.id}"}
    return Response(job.to_json(), 200 if job.has_ended else 202, location, "application/json")


@dataclass(frozen=True)
class Submitter:
    context: Context
    job_id: str
    seconds: float

    async def __call__(self, kind: JobKind, request: BaseModel) -> Response:
        await run_in_threadpool(jobs.submit, self.context, kind, request, self.job_id)
        return answer(await wait_for(self.context, self.job_id, self.seconds))


async def _submitter(context: Service, job_id: NewId, prefer: Prefer = None) -> Submitter:
    return Submitter(context, job_id, seconds_to_wait(prefer, USUAL_WAIT_SECONDS))


Submit = Annotated[Submitter, Depends(_submitter)]
