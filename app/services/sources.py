"""Sources: the places that readings are pulled from on a schedule."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import Field

from app.db import leases, sources
from app.db.database import Connection, Row
from app.db.paging import page
from app.errors import Conflict, NotFound
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.folder import folder_of
from app.ingest.sources.kinds import AnySource, FolderSource, stored_source
from app.services.context import Context
from app.services.webhooks import Switch
from app.wire import Frozen, Page, Paging, now

MAX_SOURCES = 10_000
# With any of these changed, the cursor no longer says what has been read.
_WHAT_IS_READ = ("kind", "query", "start", "step_seconds", "since_parameter")


class Source(Frozen):
    """A stored source, and how it is doing."""

    id: str
    """The source's id."""
    definition: AnySource = Field(discriminator="kind")
    """What was stored, with its secrets hidden."""
    stale: bool
    """Whether it has brought no new reading for too long. A paused source is not stale."""
    stale_at: datetime | None
    """When it turned stale, or will unless a new reading comes."""
    last_data_at: datetime | None
    """When it last brought a new reading."""
    last_run_at: datetime | None
    """When its last run ended."""
    next_run_at: datetime | None
    """When it is pulled next; null while paused."""
    cursor: datetime | None
    """For a Prometheus or HTTP source: the time that it has been read up to."""
    failures: int
    """How many runs in a row have failed."""
    error: str | None
    """Why the last run failed; null if it succeeded."""
    created_at: datetime
    """When it was first stored."""


class SourceQuery(Paging):
    stale: bool | None = None
    """Only sources that are stale, or only those that are not."""


def put(context: Context, source_id: str, source: AnySource) -> Source:
    allowed = Allowed.of(context.settings)
    if isinstance(source, FolderSource):
        folder_of(allowed, source)
    else:
        source.require_whole()
        allowed.require_host(source.address)
    with context.database.write() as connection:
        before = sources.get(connection, source_id, lock=True)
        if before is None and sources.count(connection) >= MAX_SOURCES:
            raise Conflict(f"There are {MAX_SOURCES:,} sources, which is the limit; delete one first.")
        return _source(_store(connection, source_id, source, before))


def switch(context: Context, source_id: str, wanted: Switch) -> Source:
    with context.database.write() as connection:
        before = existing(connection, source_id, lock=True)
        return _source(_store(connection, source_id, stored_source(before.definition | wanted.model_dump()), before))


def get(context: Context, source_id: str) -> Source:
    with context.database.read() as connection:
        return _source(existing(connection, source_id))


def find(context: Context, query: SourceQuery) -> Page[Source]:
    chosen = sa.select(sources.sources)
    if query.stale is not None:
        chosen = chosen.where(_is_stale() if query.stale else ~_is_stale())
    with context.database.read() as connection:
        return page(connection, chosen, [sources.sources.c.id], query, _source)


def count_stale(connection: Connection) -> int:
    return sources.count(connection, _is_stale())


def delete(context: Context, source_id: str) -> None:
    with context.database.write() as connection:
        sources.delete(connection, existing(connection, source_id).id)


def existing(connection: Connection, source_id: str, *, lock: bool = False) -> Row:
    row = sources.get(connection, source_id, lock=lock)
    if row is None:
        raise NotFound(f"There is no source '{source_id}'; GET /v1/sources lists them.")
    return row


def _store(connection: Connection, source_id: str, source: AnySource, before: Row | None) -> Row:
    """A change stops a pull that is under way, and the next begins at once."""
    if before is not None and stored_source(before.definition) == source:
        return before
    is_asked_for = sources.find_run(connection, source_id, status="queued") is not None
    values: dict[str, Any] = {
        "definition": source.model_dump(mode="json", exclude_unset=True),
        "due_at": now() if source.enabled or is_asked_for else None,
        "stale_at": source.stale_at(now() if before is None else before.last_data_at or before.created_at),
        "conditions": None,
        "failures": 0,
        "error": None,
        **leases.FREE,
    }
    if before is not None:
        earlier = stored_source(before.definition)
        if any(getattr(earlier, name, None) != getattr(source, name, None) for name in _WHAT_IS_READ):
            values["cursor"] = None
        if running := sources.find_run(connection, source_id, status="running"):
            sources.update_run(connection, running.id, status="cancelled", finished_at=now())
        sources.retry_refused_files(connection, source_id)
    return sources.put(connection, source_id, values)


def _is_stale() -> sa.ColumnElement[bool]:
    return sources.sources.c.stale_at.is_not(None) & (sources.sources.c.stale_at <= now())


def _source(row: Row) -> Source:
    source = stored_source(row.definition)
    return Source(
        id=row.id,
        definition=source if isinstance(source, FolderSource) else source.shown(),
        stale=row.stale_at is not None and row.stale_at <= now(),
        stale_at=row.stale_at,
        last_data_at=row.last_data_at,
        last_run_at=row.last_run_at,
        next_run_at=row.due_at,
        cursor=row.cursor,
        failures=row.failures,
        error=row.error,
        created_at=row.created_at,
    )
