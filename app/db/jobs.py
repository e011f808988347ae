"""The public record of jobs, and the heartbeats of the processes that run them."""

from collections.abc import Sequence
from datetime import timedelta

import sqlalchemy as sa

from app.db.database import Connection, Row, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

UNFINISHED = ("queued", "running")

jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False, index=True),
    sa.Column("progress", sa.Double, nullable=False),
    sa.Column("cancel_requested", sa.Boolean, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False, index=True),
    sa.Column("started_at", UtcTime),
    sa.Column("finished_at", UtcTime),
    sa.Column("error", sa.JSON(none_as_null=True)),
    # JSON text, passed on as it is. Last, since SQLite reads a row's columns in order.
    sa.Column("result", sa.Text),
    sa.Column("request", sa.Text, nullable=False),
)
SUMMARY = [column for column in jobs.c if column.name not in ("request", "result")]

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("seen_at", UtcTime, nullable=False),
)


def add(connection: Connection, job_id: str, kind: str, request: str) -> bool:
    """False if the job is there already."""
    statement = upsert(connection, jobs).values(
        id=job_id,
        kind=kind,
        request=request,
        status="queued",
        progress=0,
        cancel_requested=False,
        attempts=0,
        created_at=now(),
    )
    return connection.execute(statement.on_conflict_do_nothing().returning(jobs.c.id)).first() is not None


def get(connection: Connection, job_id: str) -> Row | None:
    return connection.execute(sa.select(*SUMMARY, jobs.c.result).where(jobs.c.id == job_id)).first()


def summary(connection: Connection, job_id: str) -> Row | None:
    return connection.execute(sa.select(*SUMMARY).where(jobs.c.id == job_id)).first()


def request_of(connection: Connection, job_id: str) -> str | None:
    return connection.scalar(sa.select(jobs.c.request).where(jobs.c.id == job_id))


def update_unfinished(connection: Connection, job_id: str, **values: object) -> Row | None:
    """Change a job unless it has ended, so that it ends once however often it is run."""
    statement = sa.update(jobs).where(jobs.c.id == job_id, jobs.c.status.in_(UNFINISHED))
    return connection.execute(statement.values(**values).returning(*SUMMARY)).first()


def start(connection: Connection, job_id: str) -> Row | None:
    return update_unfinished(connection, job_id, status="running", started_at=now(), attempts=jobs.c.attempts + 1)


def beat(connection: Connection, worker_id: str) -> None:
    statement = upsert(connection, workers).values(id=worker_id, seen_at=now())
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_={"seen_at": now()}))


def silent_workers(connection: Connection, seconds: float) -> Sequence[str]:
    silent = workers.c.seen_at < now() - timedelta(seconds=seconds)
    return connection.scalars(sa.select(workers.c.id).where(silent)).all()


def forget_workers(connection: Connection, worker_ids: Sequence[str]) -> None:
    connection.execute(sa.delete(workers).where(workers.c.id.in_(worker_ids)))
