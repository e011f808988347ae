"""The history of a source's runs, and "run now"."""

from datetime import datetime
from typing import Literal

import sqlalchemy as sa
from pydantic import Field

from app.db import sources
from app.db.database import Row
from app.db.paging import matching, page
from app.errors import NotFound
from app.services.context import Context
from app.services.sources import existing
from app.wire import Frozen, Notice, Page, Paging, now

SourceRunStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class SourceProblem(Frozen):
    """Why something was skipped or refused."""

    file: str | None = None
    """The file in a drop folder."""
    row: int | None = None
    """The row, counted from 1; null where a whole file or series is meant."""
    column: str | None = None
    """The column of the value that was skipped."""
    reason: str
    """What is wrong there."""


class SourceReport(Frozen):
    """What a run has stored so far. That stays stored, however the run ends."""

    stored: int = 0
    """How many readings were new."""
    duplicates: int = 0
    """How many were there already."""
    changed: int = 0
    """How many of those came with another value, which has replaced the stored one."""
    skipped: int = 0
    """How many could not be read."""
    files: list[str] = Field(default_factory=list)
    """The first 100 files read from a drop folder."""
    problems: list[SourceProblem] = Field(default_factory=list)
    """The first 100 things that could not be read."""
    warnings: list[Notice] = Field(default_factory=list)
    """The first 100 things to check."""


class SourceRun(SourceReport):
    """One pull of a source."""

    id: str
    """The run's id."""
    source_id: str
    """The source pulled."""
    trigger: Literal["schedule", "retry", "request"]
    """What began it."""
    status: SourceRunStatus
    """`cancelled` if the source was changed or paused meanwhile."""
    error: str | None
    """Why it failed, with the remedy."""
    created_at: datetime
    """When it was asked for or came due."""
    started_at: datetime | None
    """When it began."""
    finished_at: datetime | None
    """When it ended."""


class SourceRunQuery(Paging):
    status: SourceRunStatus | None = None
    """Only runs with this status."""


def request(context: Context, source_id: str, run_id: str) -> SourceRun:
    """Queue a run, unless one is waiting already, which then serves this request too."""
    with context.database.write() as connection:
        existing(connection, source_id, lock=True)
        run = sources.find_run(connection, source_id, id=run_id)
        run = run or sources.find_run(connection, source_id, status="queued")
        if run is None:
            run = sources.add_run(connection, source_id, run_id, "request")
            sources.update(connection, source_id, due_at=now())
        return _run(run)


def get(context: Context, source_id: str, run_id: str) -> SourceRun:
    with context.database.read() as connection:
        existing(connection, source_id)
        row = sources.find_run(connection, source_id, id=run_id)
    if row is None:
        raise NotFound(f"There is no run '{run_id}'; GET /v1/sources/{{id}}/runs lists them.")
    return _run(row)


def find(context: Context, source_id: str, query: SourceRunQuery) -> Page[SourceRun]:
    table = sources.runs
    chosen = sa.select(table).where(*matching(table, source_id=source_id, status=query.status))
    with context.database.read() as connection:
        existing(connection, source_id)
        return page(connection, chosen, [table.c.key], query, _run, descending=True)


def _run(row: Row) -> SourceRun:
    fields = {name: getattr(row, name) for name in SourceRun.model_fields.keys() - SourceReport.model_fields.keys()}
    return SourceRun(**fields, **row.report)
