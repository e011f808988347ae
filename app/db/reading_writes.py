"""Stores readings in bulk, by the fastest way that each database has."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from app.db.database import Connection, is_sqlite
from app.solvers.arrays import Array, Mask

# A row of the table `readings`; `age` is NaN for null.
STORED = np.dtype([("series_key", "i8"), ("life", "i8"), ("position", "f8"), ("age", "f8"), ("value", "f8")])
Stored = NDArray[np.void]

_FIELDS = ("series_key", "life", "position", "age", "value")
# SQLite takes rows three times as fast when a statement has many.
_ROWS_A_STATEMENT = 500
_SAME_SERIES = "series_key = sent.column1 AND life = sent.column2"
_COPY_START, _COPY_END = b"PGCOPY\n\xff\r\n\0" + struct.pack(">ii", 0, 0), struct.pack(">h", -1)


class Before(NamedTuple):
    """What was stored at each row's place; NaN where nothing was."""

    values: Array
    ages: Array


def stored_at(connection: Connection, rows: Stored) -> Before:
    """`rows` are in order of position within each series and life."""
    before = Before(np.full(rows.size, np.nan), np.full(rows.size, np.nan))
    places = np.flatnonzero(_may_be_stored(connection, rows))
    before.values[places] = _look_up(connection, "value", rows[places])
    places = np.flatnonzero(~np.isnan(before.values) & ~np.isnan(rows["age"]))
    before.ages[places] = _look_up(connection, "age", rows[places])
    return before


def insert(connection: Connection, rows: Stored) -> None:
    """Rows that are not stored yet; the caller holds their assets, so that this stays true."""
    if is_sqlite(connection):
        _run(connection, "INSERT INTO readings (series_key, life, position, age, value) {}", _columns(rows))
        return
    is_null = np.isnan(rows["age"])
    cursor: Any = connection.connection.cursor()
    for part, fields in ((rows[is_null], _FIELDS[:3] + _FIELDS[4:]), (rows[~is_null], _FIELDS)):
        if part.size:
            with cursor.copy(f"COPY readings ({', '.join(fields)}) FROM STDIN (FORMAT binary)") as copy:
                copy.write(_COPY_START + _as_binary(part, fields) + _COPY_END)


def update(connection: Connection, rows: Stored) -> None:
    """Give stored rows these values, and these ages where there are any."""
    statement = (
        "INSERT INTO readings (series_key, life, position, age, value) {} ON CONFLICT (series_key, life, position) "
        "DO UPDATE SET value = excluded.value, age = coalesce(excluded.age, readings.age)"
    )
    _run(connection, statement, _columns(rows))


def _may_be_stored(connection: Connection, rows: Stored) -> Mask:
    """New readings mostly lie beyond all that is stored of their series, which one look shows for them all."""
    is_first = np.ones(rows.size, bool)
    is_first[1:] = (np.diff(rows["series_key"]) != 0) | (np.diff(rows["life"]) != 0)
    starts = np.flatnonzero(is_first)
    lengths = np.diff(starts, append=rows.size)
    spans = [*_columns(rows[starts])[:3], rows["position"][starts + lengths - 1]]
    query = f"SELECT position FROM readings WHERE {_SAME_SERIES} AND position BETWEEN sent.column3 AND sent.column4"
    return np.repeat(~np.isnan(_for_each(connection, f"{query} ORDER BY position LIMIT 1", spans)), lengths)


def _look_up(connection: Connection, column: str, rows: Stored) -> Array:
    query = f"SELECT {column} FROM readings WHERE {_SAME_SERIES} AND position = sent.column3"
    return _for_each(connection, query, _columns(rows)[:3])


def _for_each(connection: Connection, query: str, columns: Sequence[NDArray[Any]]) -> Array:
    """The one number that `query` gives for each row `sent`, or NaN. Asked so, it always goes by the index."""
    if not columns[0].size:
        return np.empty(0)
    if is_sqlite(connection):
        statement = f"SELECT ({query}) FROM ({{}}) AS sent"
        found = [connection.exec_driver_sql(*each).scalars().all() for each in _in_parts(statement, columns)]
        return np.concatenate([np.array(part, dtype=float) for part in found])
    names = ", ".join(f"column{number}" for number in range(1, len(columns) + 1))
    packed = connection.exec_driver_sql(
        f"SELECT string_agg(float8send(coalesce(({query}), 'NaN')), '' ORDER BY place) "
        f"FROM {_unnest(columns)} WITH ORDINALITY AS sent({names}, place)",
        _arrays(columns),
    ).scalar_one()
    return np.frombuffer(packed, ">f8").astype(float)


def _run(connection: Connection, statement: str, columns: Sequence[NDArray[Any]]) -> None:
    """`statement` with these rows in place of its {}."""
    if is_sqlite(connection):
        for part, numbers in _in_parts(statement, columns):
            connection.exec_driver_sql(part, numbers)
    elif columns[0].size:
        connection.exec_driver_sql(statement.format(f"SELECT * FROM {_unnest(columns)}"), _arrays(columns))


def _in_parts(statement: str, columns: Sequence[NDArray[Any]]) -> Iterator[tuple[str, tuple[float, ...]]]:
    """For SQLite, which stores a whole float in an integer column as an integer, and NaN as null."""
    table = np.column_stack(columns).astype(float, copy=False)
    row = f"({','.join('?' * len(columns))})"
    for start in range(0, len(table), _ROWS_A_STATEMENT):
        part = table[start : start + _ROWS_A_STATEMENT]
        yield statement.format("VALUES " + ",".join([row] * len(part))), tuple(part.ravel().tolist())


def _unnest(columns: Sequence[NDArray[Any]]) -> str:
    return f"unnest({', '.join('%s::int8[]' if c.dtype.kind == 'i' else '%s::float8[]' for c in columns)})"


def _arrays(columns: Sequence[NDArray[Any]]) -> tuple[str, ...]:
    """PostgreSQL's array literals, which are JSON's lists but for the brackets; NaN becomes null."""
    lists = (orjson.dumps(np.ascontiguousarray(column), option=orjson.OPT_SERIALIZE_NUMPY) for column in columns)
    return tuple(f"{{{text[1:-1].decode()}}}" for text in lists)


def _columns(rows: Stored) -> list[NDArray[Any]]:
    return [rows[name] for name in _FIELDS]


def _as_binary(rows: Stored, fields: Sequence[str]) -> bytes:
    """COPY's binary rows: the number of fields, then each field after its length."""
    layout = [part for name in fields for part in ((f"{name} size", ">i4"), (name, STORED[name].newbyteorder(">")))]
    binary = np.empty(rows.size, [("fields", ">i2"), *layout])
    binary["fields"] = len(fields)
    for name in fields:
        binary[f"{name} size"], binary[name] = 8, rows[name]
    return binary.tobytes()
