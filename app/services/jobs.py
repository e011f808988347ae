"""Submit, read and cancel jobs."""

import uuid
from dataclasses import dataclass

import orjson
import sqlalchemy as sa
from pydantic import BaseModel

from app.db import jobs
from app.db.database import Row
from app.db.paging import matching, page
from app.errors import Busy, NotFound
from app.jobs import record
from app.jobs.kinds import JobKind
from app.jobs.record import JobStatus, JobSummary
from app.services.context import Context
from app.solvers.run import Run
from app.wire import Id, Page, Paging, now


class JobQuery(Paging):
    status: JobStatus | None = None
    """Only jobs with this status."""
    kind: Id | None = None
    """Only jobs of this kind."""


@dataclass(frozen=True)
class StoredJob:
    """A job whose result is still JSON text: it may be megabytes, and is mostly just passed on."""

    summary: JobSummary
    result: str | None

    @property
    def has_ended(self) -> bool:
        return self.summary.status not in jobs.UNFINISHED

    def to_json(self) -> bytes:
        return orjson.dumps({**self.summary.model_dump(mode="json"), "result": orjson.Fragment(self.result or "null")})


def submit(context: Context, kind: JobKind, request: BaseModel, job_id: str | None = None) -> str:
    with context.database.read() as connection:
        if job_id is not None and jobs.summary(connection, job_id) is not None:
            return job_id
        if jobs.count(connection, "queued") >= (most := context.settings.max_queued_jobs):
            raise Busy(f"The queue is full, with {most} jobs (WEARWISE_MAX_QUEUED_JOBS). Try again when some have run.")
        quick = kind.is_quick(kind.load(connection, request))
    with context.database.write() as connection:
        job_id = context.jobs.enqueue(connection, kind, request, quick=quick, job_id=job_id)
    context.jobs.wake()
    return job_id


def get(context: Context, job_id: str) -> StoredJob:
    with context.database.read() as connection:
        row = found_job(jobs.get(connection, job_id), job_id)
    return StoredJob(record.summarise(row), row.result)


def find(context: Context, query: JobQuery) -> Page[JobSummary]:
    table = jobs.jobs
    chosen = sa.select(*jobs.SUMMARY).where(*matching(table, status=query.status, kind=query.kind))
    with context.database.read() as connection:
        return page(connection, chosen, [table.c.created_at, table.c.id], query, record.summarise, descending=True)


def cancel(context: Context, job_id: str) -> None:
    with context.database.write() as connection:
        found_job(jobs.summary(connection, job_id), job_id)
        unfinished = jobs.update_unfinished(connection, job_id, cancel_requested=True)
        if unfinished is not None and unfinished.status == "queued":
            record.end(connection, job_id, "cancelled")


def found_job(row: Row | None, job_id: str) -> Row:
    if row is None:
        raise NotFound(f"There is no job '{job_id}'; GET /v1/jobs lists them.")
    return row


def run_here(context: Context, kind: JobKind, request: BaseModel, job_id: str | None = None) -> StoredJob:
    """Run a job in this thread, past the queue: for start-up, when there may be no worker."""
    job_id, started_at = job_id or uuid.uuid4().hex, now()
    with context.database.read() as connection:
        problem = kind.load(connection, request)
    solution = kind.solve(problem, Run())
    with context.database.write() as connection:
        jobs.add(connection, job_id, kind.name, request.model_dump_json(exclude_unset=True), "unknown")
        result = kind.store(connection, job_id, problem, solution)
        record.end(
            connection, job_id, "succeeded", progress=1.0, started_at=started_at, result=result.model_dump_json()
        )
    return get(context, job_id)
