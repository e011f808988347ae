"""Readings, events and recommendations as CSV, a page at a time, so that no transaction waits on a slow client."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import sqlalchemy as sa

from app.db import assets, readings
from app.db.database import Row
from app.db.paging import matching, page
from app.db.readings import TIMED, position_of, time_at
from app.ingest.csv_out import csv_lines
from app.services import events, recommendations
from app.services.context import Context
from app.services.events import EventKind, EventQuery
from app.services.recommendations import Recommendation, RecommendationQuery, Status
from app.wire import Frozen, Id, Page, Paging, Time

_ROWS_A_PAGE = 5000
# Without it Excel takes the file for its own code page.
_BYTE_ORDER_MARK = "\ufeff"


class ReadingExport(Frozen):
    asset_id: Id | None = None
    """Only this asset's readings."""
    asset_class: Id | None = None
    """Only the readings of this class of assets."""
    signal: Id | None = None
    """Only this signal's readings."""
    time_from: Time | None = None
    """Only readings at or after this time."""
    time_to: Time | None = None
    """Only readings at or before this time."""


class EventExport(Frozen):
    asset_id: Id | None = None
    """Only this asset's events."""
    kind: EventKind | None = None
    """Only events of this kind."""


class RecommendationExport(Frozen):
    system_id: Id | None = None
    """Only this system's."""
    asset_id: Id | None = None
    """Only this asset's."""
    status: Status | None = None
    """Only those with this status."""
    updated_since: Time | None = None
    """Only those changed at or after this time."""


def of_readings(context: Context, query: ReadingExport) -> Iterator[str]:
    """Ages are those that were sent, not those on the clock, so that the file imports as the same readings."""
    table, series, owner = readings.readings, readings.series, assets.assets
    wanted = (
        sa.select(series.c.key)
        .join(owner)
        .where(*matching(owner, id=query.asset_id, asset_class=query.asset_class))
        .where(*matching(series, signal=query.signal))
        .add_columns(owner.c.id, series.c.signal)
    )
    within = [table.c.life == TIMED] if query.time_from or query.time_to else []
    if query.time_from:
        within.append(table.c.position >= position_of(query.time_from))
    if query.time_to:
        within.append(table.c.position <= position_of(query.time_to))

    def every(chosen: sa.Select[*tuple[Any, ...]], *order: sa.Column[Any]) -> Iterator[Row]:
        def fetch(paging: Paging) -> Page[Any]:
            with context.database.read() as connection:
                return page(connection, chosen, order, paging, lambda row: row)

        return _all(fetch)

    rows = (
        (asset_id, signal, time_at(position) if life == TIMED else None, age, value)
        for key, asset_id, signal in every(wanted, series.c.key)
        for _, life, position, age, value in every(
            sa.select(table).where(table.c.series_key == key, *within), table.c.life, table.c.position
        )
    )
    return _file(("asset_id", "signal", "time", "age", "value"), rows)


def of_events(context: Context, query: EventExport) -> Iterator[str]:
    found = _all(lambda paging: events.find(context, EventQuery(**dict(query), **dict(paging))))
    return _by_field(("asset_id", "kind", "time", "age"), found)


def of_recommendations(context: Context, query: RecommendationExport) -> Iterator[str]:
    found = _all(lambda paging: recommendations.find(context, RecommendationQuery(**dict(query), **dict(paging))))
    return _by_field(list(dict.fromkeys(["id", "system_id", "title", "status", *Recommendation.model_fields])), found)


def _all(fetch: Callable[[Paging], Page[Any]]) -> Iterator[Any]:
    found = fetch(Paging(limit=_ROWS_A_PAGE))
    yield from found.items
    while found.next_cursor is not None:
        found = fetch(Paging(limit=_ROWS_A_PAGE, cursor=found.next_cursor))
        yield from found.items


def _by_field(fields: Sequence[str], items: Iterator[Any]) -> Iterator[str]:
    return _file(fields, ([getattr(item, name) for name in fields] for item in items))


def _file(header: Sequence[str], rows: Iterator[Sequence[object]]) -> Iterator[str]:
    lines = csv_lines(header, rows)
    yield _BYTE_ORDER_MARK + next(lines)
    while part := "".join(islice(lines, _ROWS_A_PAGE)):
        yield part
