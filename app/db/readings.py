"""Readings, stored in the order that they are read: by series, then life, then position.

A reading with a time has `life` TIMED and its time as `position`; which life it falls in is worked out
when it is read, so events may arrive in any order. A reading with an age alone has that age as `position`,
and as `life` the key of the event that began the life it arrived in, or FIRST_LIFE.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import chain
from typing import NamedTuple

import numpy as np
import orjson
import sqlalchemy as sa

from app.db.database import Connection, Row, among, is_sqlite, upsert
from app.db.schema import Key, metadata
from app.solvers.arrays import Array

TIMED = -1
FIRST_LIFE = 0
BEFORE_ALL = -1e300
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

series = sa.Table(
    "series",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("asset_key", Key, sa.ForeignKey("assets.key", ondelete="CASCADE"), nullable=False),
    sa.Column("signal", sa.Text, nullable=False),
    # Whether any reading gave its own age: the asset then counts age in its own unit, not by the clock.
    sa.Column("has_ages", sa.Boolean, nullable=False),
    sa.UniqueConstraint("asset_key", "signal"),
)

# No foreign key: checking one for each row would slow every import; `delete_of_asset` does its work.
readings = sa.Table(
    "readings",
    metadata,
    sa.Column("series_key", Key, primary_key=True, autoincrement=False),
    sa.Column("life", Key, primary_key=True, autoincrement=False),
    sa.Column("position", sa.Double, primary_key=True),
    sa.Column("age", sa.Double),
    sa.Column("value", sa.Double, nullable=False),
    sqlite_with_rowid=False,
)


class Stretch(NamedTuple):
    """The readings of one series and `life`, from a position on."""

    series_key: int
    life: int
    since: float = BEFORE_ALL


def position_of(time: datetime) -> float:
    """Microseconds since 1970, which a double holds exactly for every year that is accepted."""
    return float((time - _EPOCH) // timedelta(microseconds=1))


def time_at(position: float) -> datetime:
    return _EPOCH + timedelta(microseconds=int(position))


def series_of(connection: Connection, asset_keys: Sequence[int]) -> Sequence[Row]:
    return connection.execute(sa.select(series).where(among(connection, series.c.asset_key, asset_keys))).all()


def ensure_series(connection: Connection, has_ages: dict[tuple[int, str], bool]) -> dict[tuple[int, str], int]:
    """The key of each (asset key, signal), made where it is new."""
    statement = upsert(connection, series)
    connection.execute(
        statement.on_conflict_do_update(
            index_elements=["asset_key", "signal"], set_={"has_ages": True}, where=statement.excluded.has_ages
        ),
        [{"asset_key": key, "signal": signal, "has_ages": aged} for (key, signal), aged in has_ages.items()],
    )
    rows = series_of(connection, list({key for key, _ in has_ages}))
    return {(row.asset_key, row.signal): row.key for row in rows}


def fetch(connection: Connection, stretches: Sequence[Stretch], newest: int | None = None) -> list[Array]:
    """For each stretch, rows of (position, age or NaN, value) in order; at most the `newest` of each."""
    if not stretches:
        return []
    if is_sqlite(connection):
        cursor = connection.connection.cursor()
        query = (
            "SELECT position, age, value FROM readings WHERE series_key = ? AND life = ? AND position >= ? "
            f"ORDER BY position DESC LIMIT {newest or -1}"
        )
        flat = (chain.from_iterable(cursor.execute(query, stretch).fetchall()) for stretch in stretches)
        return [np.fromiter(numbers, float).reshape(-1, 3)[::-1] for numbers in flat]
    # One packed value a stretch: the driver would spend far longer making a Python object of each number.
    packed = connection.execute(
        sa.text(
            """
            SELECT (SELECT string_agg(
                        float8send(position) || float8send(coalesce(age, 'NaN')) || float8send(value), '')
                    FROM (SELECT position, age, value FROM readings
                          WHERE series_key = (wanted->>0)::bigint AND life = (wanted->>1)::bigint
                            AND position >= (wanted->>2)::float8
                          ORDER BY position DESC LIMIT :newest) AS chosen)
            FROM jsonb_array_elements(CAST(:stretches AS jsonb)) WITH ORDINALITY AS listed(wanted, place)
            ORDER BY place
            """
        ),
        {"stretches": orjson.dumps([tuple(stretch) for stretch in stretches]).decode(), "newest": newest},
    ).scalars()
    blocks = [np.frombuffer(block or b"", dtype=">f8").astype(float).reshape(-1, 3) for block in packed]
    return [block[np.argsort(block[:, 0])] for block in blocks]


def delete_of_asset(connection: Connection, asset_key: int) -> None:
    owned = sa.select(series.c.key).where(series.c.asset_key == asset_key)
    connection.execute(sa.delete(readings).where(readings.c.series_key.in_(owned)))


def first_times(connection: Connection, asset_keys: Sequence[int]) -> dict[int, float]:
    """The position of each asset's earliest reading with a time."""
    if not asset_keys:
        return {}
    of_series = sa.select(sa.func.min(readings.c.position)).where(
        readings.c.series_key == series.c.key, readings.c.life == TIMED
    )
    query = sa.select(series.c.asset_key, sa.func.min(of_series.scalar_subquery()))
    rows = connection.execute(
        query.where(among(connection, series.c.asset_key, asset_keys)).group_by(series.c.asset_key)
    )
    return {key: first for key, first in rows if first is not None}


def any_in_life(connection: Connection, asset_key: int, life: int) -> bool:
    owned = sa.select(series.c.key).where(series.c.asset_key == asset_key)
    return bool(
        connection.scalar(sa.select(sa.exists().where(readings.c.series_key.in_(owned), readings.c.life == life)))
    )


def sample(connection: Connection, stretch: Stretch, until: float, most: int) -> tuple[Array, bool]:
    """Rows as `fetch` gives them, up to a position, and whether they were thinned to about `most`.

    Thinning looks up the first reading after each of evenly spaced positions, so its cost does not grow
    with the number stored.
    """
    position = readings.c.position
    own = sa.and_(readings.c.series_key == stretch.series_key, readings.c.life == stretch.life)
    within = position.between(stretch.since, until)
    chosen = sa.select(position, readings.c.age, readings.c.value).where(own).order_by(position)
    rows = connection.execute(chosen.where(within).limit(most + 1)).all()
    is_thinned = len(rows) > most
    if is_thinned:
        last = connection.scalar(sa.select(sa.func.max(position)).where(own, within))
        steps = sa.select(sa.literal_column("0", sa.Integer).label("step")).cte(recursive=True)
        steps = steps.union_all(sa.select(steps.c.step + 1).where(steps.c.step < most))
        mark = last - steps.c.step * sa.literal((last - rows[0].position) / most, sa.Double)
        first_after = sa.select(sa.func.min(position)).where(own, position >= mark).correlate(steps)
        marks = connection.scalars(sa.select(first_after.scalar_subquery()).select_from(steps)).all()
        rows = connection.execute(chosen.where(position.in_({max(mark, rows[0].position) for mark in marks}))).all()
    return np.array([tuple(row) for row in rows], dtype=float).reshape(-1, 3), is_thinned
