"""The heartbeats of the processes that run jobs."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.db.database import Connection, Row, is_sqlite, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

workers = sa.Table(
    "workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    # Workers with one `machine` can see each other's process ids.
    sa.Column("machine", sa.Text, nullable=False),
    sa.Column("pid", sa.Integer, nullable=False),
    sa.Column("solvers", sa.Integer, nullable=False),
    sa.Column("seen_at", UtcTime, nullable=False),
)


def beat(connection: Connection, worker_id: str, machine: str, pid: int, solvers: int) -> None:
    statement = upsert(connection, workers).values(
        id=worker_id, machine=machine, pid=pid, solvers=solvers, seen_at=_clock(connection)
    )
    connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_={"seen_at": statement.excluded.seen_at})
    )


def listed(connection: Connection, silent_after_seconds: float) -> Sequence[Row]:
    """Every worker, with whether it `is_silent`."""
    silent = workers.c.seen_at < _clock(connection) - timedelta(seconds=silent_after_seconds)
    return connection.execute(sa.select(workers, silent.label("is_silent"))).all()


def living(connection: Connection, silent_after_seconds: float) -> list[Row]:
    return [worker for worker in listed(connection, silent_after_seconds) if not worker.is_silent]


def forget(connection: Connection, worker_ids: Sequence[str]) -> None:
    free = sa.select(workers.c.id).where(workers.c.id.in_(worker_ids)).with_for_update(skip_locked=True)
    connection.execute(sa.delete(workers).where(workers.c.id.in_(free)))


def _clock(connection: Connection) -> datetime:
    """One clock for all workers, however their own differ. Those that share SQLite share a machine."""
    return now() if is_sqlite(connection) else connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one()
