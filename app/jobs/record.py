"""A job as clients see it, and the one way that a job ends."""

from datetime import datetime
from typing import Generic, Literal, TypeVar

from app.db import jobs, outbox
from app.db.database import Connection, Row
from app.wire import Frozen, now

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
Result = TypeVar("Result")


class JobError(Frozen):
    """Why a job failed."""

    code: str
    """`refused` if the input was at fault; otherwise what went wrong in the service."""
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


def end(connection: Connection, job_id: str, status: JobStatus, **values: object) -> bool:
    """False if the job had ended already."""
    row = jobs.update_unfinished(connection, job_id, status=status, finished_at=now(), **values)
    if row is not None:
        outbox.publish(connection, "job.finished", summarise(row).model_dump(mode="json"))
    return row is not None
