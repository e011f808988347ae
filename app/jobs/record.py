"""A job as clients see it, and the one way that a job ends."""

from datetime import datetime
from typing import Generic, Literal, TypeVar

from app.db import jobs, outbox
from app.db.database import Connection, Row
from app.wire import Frozen, now

MAX_ATTEMPTS = 3

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Result = TypeVar("Result")


class JobError(Frozen):
    """Why a job failed."""

    code: str
    """`refused` if the input was at fault; else `time_limit`, `memory_limit`, `solver_died`, `worker_lost` or
    `internal`."""
    detail: str
    """The cause and the remedy."""


class JobSummary(Frozen):
    """A job without its result."""

    id: str
    """The job's id."""
    kind: str
    """What the job does; it settles the shape of `result`."""
    status: JobStatus
    """`queued` and `running` change; the others are final."""
    progress: float
    """The share of the work done, from 0 to 1."""
    error: JobError | None
    """Set when the job has failed."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When it last began to run."""
    finished_at: datetime | None
    """When it ended."""


class Job(JobSummary, Generic[Result]):
    """A stored job."""

    result: Result | None
    """The result; on a running or cancelled job, the best so far if there is one."""


def summarise(row: Row) -> JobSummary:
    return JobSummary.model_validate(row, from_attributes=True)


def end(connection: Connection, job_id: str, status: JobStatus, under: str | None = None, **values: object) -> bool:
    """False if the job had ended already, or is no longer `under` this lease."""
    row = jobs.update_unfinished(connection, job_id, under, status=status, finished_at=now(), **values)
    if row is not None:
        outbox.publish(connection, "job.finished", summarise(row).model_dump(mode="json"))
    return row is not None


def fail(connection: Connection, job: Row, code: str, detail: str) -> None:
    end(connection, job.id, "failed", job.lease, result=None, error={"code": code, "detail": detail})


def retry_or_fail(connection: Connection, job: Row, code: str, cause: str) -> None:
    """For a run that was cut off by a death, which the job may or may not have caused."""
    if job.attempts < MAX_ATTEMPTS or job.cancel_requested:
        jobs.put_back(connection, job.id, job.lease, counts=True)
    else:
        fail(connection, job, code, f"{cause} That was the last of {MAX_ATTEMPTS} attempts; try a smaller problem.")
