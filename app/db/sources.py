"""Sources, their runs, and the files that each has read. One process at a time pulls a source, under a lease."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.db import leases
from app.db.database import Connection, Row, among, upsert
from app.db.paging import matching
from app.db.schema import Key, UtcTime, metadata
from app.wire import now

sources = sa.Table(
    "sources",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("definition", sa.JSON, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    # The time that it has been read up to, and the headers that ask a server for a changed file only.
    sa.Column("cursor", UtcTime),
    sa.Column("conditions", sa.JSON(none_as_null=True)),
    sa.Column("last_run_at", UtcTime),
    sa.Column("last_data_at", UtcTime),
    sa.Column("stale_at", UtcTime),
    # Runs in a row that failed, and why the last one did.
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("error", sa.Text),
    *leases.columns(),
)
DUE = leases.takeable(sources)

runs = sa.Table(
    "source_runs",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("source_id", sa.Text, sa.ForeignKey("sources.id", ondelete="CASCADE"), nullable=False),
    sa.Column("trigger", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("started_at", UtcTime),
    sa.Column("finished_at", UtcTime, index=True),
    sa.Column("error", sa.Text),
    sa.Column("report", sa.JSON, nullable=False),
    # A scheduled run that found nothing at all.
    sa.Column("was_idle", sa.Boolean, nullable=False, default=False),
    sa.Index(None, "source_id", "was_idle", "key"),
    sa.Index(None, "source_id", "key"),
    sa.Index(None, "source_id", "status", "key"),
)

files = sa.Table(
    "source_files",
    metadata,
    sa.Column("source_id", sa.Text, sa.ForeignKey("sources.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    # Of the file as last seen whole; null while some of it is still to be read.
    sa.Column("signature", sa.Text),
    # Of the bytes whose readings are stored.
    sa.Column("size", sa.BigInteger),
    sa.Column("digest", sa.Text),
    # Set while the file is refused.
    sa.Column("error", sa.Text),
    sa.Column("failures", sa.Integer, nullable=False, default=0),
    sa.Column("retry_at", UtcTime),
    sa.Index(None, "source_id", "digest"),
)


def get(connection: Connection, source_id: str, *, lock: bool = False) -> Row | None:
    query = sa.select(sources).where(sources.c.id == source_id)
    return connection.execute(query.with_for_update(key_share=True) if lock else query).first()


def count(connection: Connection, *conditions: sa.ColumnElement[bool]) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(sources).where(*conditions)).scalar_one()


def put(connection: Connection, source_id: str, values: dict[str, Any]) -> Row:
    statement = upsert(connection, sources).values(id=source_id, created_at=now(), **values)
    return connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_=values).returning(sources)
    ).one()


def update(connection: Connection, source_id: str, **values: object) -> None:
    connection.execute(sa.update(sources).where(sources.c.id == source_id).values(**values))


def delete(connection: Connection, source_id: str) -> None:
    connection.execute(sa.delete(sources).where(sources.c.id == source_id))


def add_run(connection: Connection, source_id: str, run_id: str, trigger: str) -> Row:
    statement = sa.insert(runs).values(
        id=run_id, source_id=source_id, trigger=trigger, status="queued", created_at=now(), report={}
    )
    return connection.execute(statement.returning(runs)).one()


def find_run(connection: Connection, source_id: str, **filters: object) -> Row | None:
    return connection.execute(sa.select(runs).where(*matching(runs, source_id=source_id, **filters))).first()


def update_run(connection: Connection, run_id: str, **values: object) -> None:
    connection.execute(sa.update(runs).where(runs.c.id == run_id).values(**values))


def thin_idle_runs(connection: Connection, source_id: str, keep: int) -> None:
    idle = sa.select(runs.c.key).where(*matching(runs, source_id=source_id, was_idle=True))
    connection.execute(sa.delete(runs).where(runs.c.key.in_(idle.order_by(runs.c.key.desc()).offset(keep))))


def delete_runs(connection: Connection, before: datetime, most: int) -> int:
    old = sa.select(runs.c.key).where(runs.c.finished_at < before).limit(most)
    return connection.execute(sa.delete(runs).where(runs.c.key.in_(old))).rowcount


def known_files(connection: Connection, source_id: str, names: Sequence[str]) -> dict[str, Row]:
    chosen = sa.select(files).where(files.c.source_id == source_id, among(connection, files.c.name, names))
    return {row.name: row for row in connection.execute(chosen)}


def has_read(connection: Connection, source_id: str, digest: str) -> bool:
    chosen = sa.select(files.c.name).where(*matching(files, source_id=source_id, digest=digest))
    return connection.execute(chosen.limit(1)).first() is not None


def put_file(connection: Connection, source_id: str, name: str, **values: object) -> None:
    statement = upsert(connection, files).values(source_id=source_id, name=name, **values)
    connection.execute(statement.on_conflict_do_update(index_elements=["source_id", "name"], set_=values))


def retry_refused_files(connection: Connection, source_id: str) -> None:
    refused = (files.c.source_id == source_id) & files.c.retry_at.is_not(None)
    connection.execute(sa.update(files).where(refused).values(retry_at=now()))
