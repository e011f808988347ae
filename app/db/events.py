"""Life events: what cuts an asset's readings into lives."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.db.assets import assets
from app.db.database import Connection, Row, among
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
_ORDER_AT_ONE_MOMENT = {"failed": 0, "replaced": 1, "installed": 2}


def of_assets(connection: Connection, asset_keys: Sequence[int]) -> dict[int, list[Row]]:
    """Each asset's events in the order that they happened."""
    rows = connection.execute(sa.select(events).where(among(connection, events.c.asset_key, asset_keys)))
    found: dict[int, list[Row]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: (row.at, _ORDER_AT_ONE_MOMENT[row.kind], row.key)):
        found[row.asset_key].append(row)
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
