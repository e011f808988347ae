"""Lists stored readings."""

import bisect
import math

import sqlalchemy as sa

from app.db import assets, events, readings
from app.db.database import Connection, Row
from app.db.paging import cursor_after, matching, page
from app.db.readings import TIMED, position_of, time_at
from app.ingest.batch import Reading
from app.services.context import Context
from app.services.lives import MICROSECONDS_AN_HOUR, Life, cut
from app.wire import LARGEST, Id, NonNegative, Page, Paging, Time

_ROWS_A_LOOK = 5000


class ReadingQuery(Paging):
    asset_id: Id | None = None
    """Only this asset's readings."""
    signal: Id | None = None
    """Only this signal's readings."""
    time_from: Time | None = None
    """Only readings at or after this time."""
    time_to: Time | None = None
    """Only readings at or before this time."""
    age_from: NonNegative | None = None
    """Only readings at or above this age."""
    age_to: NonNegative | None = None
    """Only readings at or below this age."""


def find(context: Context, query: ReadingQuery) -> Page[Reading]:
    """In order of series, then of life, then of time or age."""
    table, series, owner = readings.readings, readings.series, assets.assets
    chosen = (
        sa.select(table, series.c.signal, series.c.asset_key, owner.c.id.label("asset_id"))
        .join_from(table, series, table.c.series_key == series.c.key)
        .join(owner)
        .where(*matching(owner, id=query.asset_id), *matching(series, signal=query.signal))
    )
    if query.time_from or query.time_to:
        chosen = chosen.where(table.c.life == TIMED)
    if query.time_from:
        chosen = chosen.where(table.c.position >= position_of(query.time_from))
    if query.time_to:
        chosen = chosen.where(table.c.position <= position_of(query.time_to))
    low, high = query.age_from or 0.0, math.inf if query.age_to is None else query.age_to
    if query.age_from is not None or query.age_to is not None:
        chosen = chosen.where(table.c.age.is_(None) | table.c.age.between(low, min(high, LARGEST)))
    order = list(table.primary_key.columns)
    with context.database.read() as connection:
        ages = _Ages(connection)
        items: list[Reading] = []
        paging = Paging(limit=query.limit, cursor=query.cursor)
        # An age by the clock is known only once its life is, so that part of the filter is applied here.
        while True:
            found = page(connection, chosen, order, paging, lambda row: row)
            for row in found.items:
                if low <= (age := ages.of(row)) <= high:
                    items.append(_reading(row, age))
                if len(items) == query.limit:
                    is_last = row is found.items[-1] and found.next_cursor is None
                    return Page(items=items, next_cursor=None if is_last else cursor_after(row, order))
            if found.next_cursor is None:
                return Page(items=items, next_cursor=None)
            paging = Paging(limit=_ROWS_A_LOOK, cursor=found.next_cursor)


def _reading(row: Row, age: float) -> Reading:
    time = time_at(row.position) if row.life == TIMED else None
    return Reading.model_construct(asset_id=row.asset_id, signal=row.signal, value=row.value, time=time, age=age)


class _Ages:
    """A reading with a time alone is as old as the hours since its life began."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._lives: dict[int, list[Life]] = {}

    def of(self, row: Row) -> float:
        return self._clock_age(row.asset_key, row.position) if row.age is None else row.age

    def _clock_age(self, key: int, position: float) -> float:
        if key not in self._lives:
            self._lives[key] = cut(events.of_assets(self._connection, [key])[key])
            first = self._lives[key][0]
            first.since = min(readings.first_times(self._connection, [key])[key], first.until)
        lives = self._lives[key]
        life = lives[bisect.bisect_right(lives, position, key=lambda life: life.since) - 1]
        return life.entry_age + (position - life.since) / MICROSECONDS_AN_HOUR
