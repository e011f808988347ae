"""Jobs: the public record, and also the queue. A job is waiting while it has no lease."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Literal

import sqlalchemy as sa

from app.db.database import Connection, Row, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

UNFINISHED = ("queued", "running")

# What is known of how long a job takes.
Length = Literal["quick", "unknown", "long"]

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("cancel_requested", sa.Boolean, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("length", sa.Text, nullable=False),
    sa.Column("request_size", sa.Integer, nullable=False),
    # Each run of a job has a lease of its own, and may change the job only while that lease stands here.
    sa.Column("lease", sa.Text),
    sa.Column("worker_id", sa.Text),
    sa.Column("created_at", UtcTime, nullable=False, index=True),
    sa.Column("started_at", UtcTime),
    sa.Column("finished_at", UtcTime),
    sa.Column("error", sa.JSON(none_as_null=True)),
    # JSON text, passed on as it is. Last, since SQLite reads a row's columns in order.
    sa.Column("result", sa.Text),
    sa.Index(None, "status", "created_at"),
)
SUMMARY = [column for column in jobs.c if column.name != "result"]

# Apart, since SQLite writes a whole row again at every report of progress.
requests = sa.Table(
    "job_requests",
    metadata,
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("request", sa.Text, nullable=False),
)

_WAITING = sa.and_(jobs.c.status == "queued", jobs.c.lease.is_(None))


def add(connection: Connection, job_id: str, kind: str, request: str, length: Length) -> bool:
    """False if the job is there already."""
    values = {
        "id": job_id,
        "kind": kind,
        "status": "queued",
        "progress": 0,
        "cancel_requested": False,
        "attempts": 0,
        "length": length,
        "request_size": len(request),
        "created_at": now(),
    }
    if not connection.execute(upsert(connection, jobs).on_conflict_do_nothing().returning(jobs.c.id), values).first():
        return False
    connection.execute(sa.insert(requests), {"job_id": job_id, "request": request})
    return True


def get(connection: Connection, job_id: str) -> Row | None:
    return connection.execute(sa.select(jobs).where(jobs.c.id == job_id)).first()


def summary(connection: Connection, job_id: str) -> Row | None:
    return connection.execute(sa.select(*SUMMARY).where(jobs.c.id == job_id)).first()


def request_of(connection: Connection, job_id: str) -> str | None:
    return connection.scalar(sa.select(requests.c.request).where(requests.c.job_id == job_id))


def update_unfinished(connection: Connection, job_id: str, under: str | None = None, **values: object) -> Row | None:
    """Change a job unless it has ended or, if a lease is given, is no longer `under` it. Locks its row."""
    statement = sa.update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(UNFINISHED))
    if under is not None:
        statement = statement.where(jobs.c.lease == under)
    return connection.execute(statement.values(**values).returning(*SUMMARY)).first()


def next_waiting(
    kinds: Collection[str], length: Length | None = None, before: datetime | None = None
) -> sa.Select[str]:
    """A query for the oldest waiting job; or for the newest, among those made `before` a moment."""
    query = sa.select(jobs.c.id).where(_WAITING, jobs.c.kind.in_(kinds))
    if length is not None:
        query = query.where(jobs.c.length == length)
    if before is not None:
        return query.where(jobs.c.created_at < before).order_by(jobs.c.created_at.desc()).limit(1)
    return query.order_by(jobs.c.created_at).limit(1)


def claim(connection: Connection, choice: sa.Select[str], **values: object) -> Row | None:
    """Take the job that `choice` finds, passing over any that another worker is taking just now."""
    job_id = connection.scalar(choice.with_for_update(skip_locked=True))
    if job_id is None:
        return None
    return update_unfinished(connection, job_id, None, attempts=jobs.c.attempts + 1, started_at=now(), **values)


def put_back(connection: Connection, job_id: str, lease: str, *, counts: bool, **values: object) -> None:
    """Let a job wait again, in its old place. `counts` says whether the attempt may have been its own undoing."""
    attempts = jobs.c.attempts if counts else jobs.c.attempts - 1
    update_unfinished(
        connection, job_id, lease, status="queued", lease=None, worker_id=None, progress=0, attempts=attempts, **values
    )


def is_like(job: Row) -> sa.ColumnElement[bool]:
    """Of its kind, and hardly smaller."""
    return sa.and_(jobs.c.kind == job.kind, jobs.c.request_size >= job.request_size * 9 // 10)


def presume_long(connection: Connection, like: Row) -> None:
    """Mark the waiting jobs that came before this one and are like it."""
    alike = sa.select(jobs.c.id).where(
        _WAITING,
        jobs.c.length == "unknown",
        jobs.c.created_at < like.created_at,
        is_like(like),
    )
    connection.execute(
        sa.update(jobs).where(jobs.c.id.in_(alike.with_for_update(skip_locked=True))).values(length="long")
    )


def leased(connection: Connection) -> Sequence[Row]:
    query = sa.select(*SUMMARY).where(jobs.c.status.in_(UNFINISHED), jobs.c.lease.is_not(None))
    return connection.execute(query).all()


def hold_if_free(connection: Connection, job_id: str, lease: str) -> Row | None:
    """Lock a job that is still under this lease, without waiting for a worker that was paused holding it."""
    query = sa.select(*SUMMARY).where(jobs.c.id == job_id, jobs.c.lease == lease)
    return connection.execute(query.with_for_update(skip_locked=True)).first()


def count(connection: Connection, status: str) -> int:
    return connection.scalar(sa.select(sa.func.count()).where(jobs.c.status == status)) or 0


def longest_queued_since(connection: Connection) -> datetime | None:
    return connection.scalar(sa.select(sa.func.min(jobs.c.created_at)).where(jobs.c.status == "queued"))
