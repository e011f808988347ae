"""Life events: what cuts an asset's readings into lives."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

import sqlalchemy as sa

from app.db.assets import assets
from app.db.database import Connection, Row, among
from app.db.readings import position_of
from app.db.schema import Key, UtcTime, metadata

events = sa.Table(
    "events",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("asset_key", Key, sa.ForeignKey("assets.key", ondelete="CASCADE"), nullable=False, index=True),
    sa.Column("kind", sa.Text, nullable=False),
    # An event sent without a time takes its place in the order from when it arrived.
    sa.Column("at", UtcTime, nullable=False),
    sa.Column("timed", sa.Boolean, nullable=False),
    sa.Column("age", sa.Double),
    sa.Column("received_at", UtcTime, nullable=False),
    sa.Column("recommendation_id", sa.Text),
    # Readings name their life by an event's key, so a key must never be given out twice.
    sqlite_autoincrement=True,
)

# At one moment, a part fails before it is taken out, and is taken out before the next goes in.
_RANK_AT_ONE_MOMENT = {"failed": 0, "replaced": 1, "installed": 2}


class LifeEvent(NamedTuple):
    position: float
    rank: int
    key: int
    kind: str
    at: datetime
    timed: bool
    age: float | None


def of_assets(connection: Connection, asset_keys: Sequence[int]) -> dict[int, list[LifeEvent]]:
    """Each asset's events in the order that they happened."""
    query = sa.select(events.c.asset_key, events.c.key, events.c.kind, events.c.at, events.c.timed, events.c.age)
    found: dict[int, list[LifeEvent]] = defaultdict(list)
    for asset_key, key, kind, at, timed, age in connection.execute(
        query.where(among(connection, events.c.asset_key, asset_keys))
    ):
        found[asset_key].append(LifeEvent(position_of(at), _RANK_AT_ONE_MOMENT[kind], key, kind, at, timed, age))
    for own in found.values():
        own.sort()
    return found


def add(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    if rows:
        connection.execute(sa.insert(events), rows)


def set_age(connection: Connection, key: int, age: float) -> None:
    connection.execute(sa.update(events).where(events.c.key == key).values(age=age))


def renewals_since(connection: Connection, asset_ids: Sequence[str], since: datetime) -> Sequence[Row]:
    """Renewals that both happened and arrived since then: history filled in late is not new work."""
    query = (
        sa.select(assets.c.id.label("asset_id"), events.c.at, events.c.received_at, events.c.recommendation_id)
        .join_from(events, assets)
        .where(among(connection, assets.c.id, asset_ids), events.c.kind != "failed")
        .where(events.c.at >= since, events.c.received_at >= since)
    )
    return connection.execute(query).all()


def asset_of(connection: Connection, key: int) -> int | None:
    return connection.scalar(sa.select(events.c.asset_key).where(events.c.key == key))


def delete(connection: Connection, key: int) -> None:
    connection.execute(sa.delete(events).where(events.c.key == key))
