"""Keyset paging: a cursor holds the sort key of the last row given, so every page costs the same."""

import base64
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from pydantic import Field, TypeAdapter
from pydantic_core import to_json

from app.db.database import Connection, Row
from app.db.schema import UtcTime
from app.errors import Invalid
from app.wire import Item, Label, Number, Page, Paging, Time

_CURSOR_TYPES: dict[type, Any] = {
    int: Annotated[int, Field(ge=-(2**63), lt=2**63)],
    float: Number,
    str: Label,
    datetime: Time,
}


def page(
    connection: Connection,
    query: sa.Select[*tuple[Any, ...]],
    order: Sequence[sa.Column[Any]],
    paging: Paging,
    convert: Callable[[Row], Item],
    *,
    descending: bool = False,
) -> Page[Item]:
    """One page of `query`. The columns of `order` must be selected, and unique together."""
    if paging.cursor:
        values = _decode(paging.cursor, order)
        last = sa.tuple_(*(sa.literal(value, c.type) for value, c in zip(values, order, strict=True)))
        query = query.where(sa.tuple_(*order) < last if descending else sa.tuple_(*order) > last)
    query = query.order_by(*(column.desc() if descending else column for column in order))
    rows = connection.execute(query.limit(paging.limit + 1)).all()
    cursor = None
    if len(rows) > paging.limit:
        rows = rows[: paging.limit]
        cursor = cursor_after(rows[-1], order)
    return Page(items=[convert(row) for row in rows], next_cursor=cursor)


def cursor_after(row: Row, order: Sequence[sa.Column[Any]]) -> str:
    return base64.urlsafe_b64encode(to_json([row._mapping[column] for column in order])).decode()


def matching(table: sa.Table, **values: object) -> list[sa.ColumnElement[bool]]:
    """An equality condition for each filter that was given."""
    return [table.c[name] == value for name, value in values.items() if value is not None]


def _decode(cursor: str, order: Sequence[sa.Column[Any]]) -> tuple[Any, ...]:
    kinds = (datetime if isinstance(c.type, UtcTime) else c.type.python_type for c in order)
    shape: Any = tuple.__class_getitem__(tuple(_CURSOR_TYPES[kind] for kind in kinds))
    try:
        return TypeAdapter[Any](shape).validate_json(base64.urlsafe_b64decode(cursor))
    except ValueError:
        raise Invalid("cursor: not one that this list gave out; pass `next_cursor` unchanged") from None
