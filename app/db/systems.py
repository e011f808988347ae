"""Stored decision problems, and which assets each one holds."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from app.db.assets import assets
from app.db.database import Connection, Row, among, upsert
from app.db.schema import Key, UtcTime, metadata
from app.wire import now

systems = sa.Table(
    "systems",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("name", sa.Text),
    sa.Column("problem", sa.JSON, nullable=False),
    sa.Column("updated_at", UtcTime, nullable=False),
    # Of the review whose advice stands: when it read the data, its job, and the `data_version` then.
    sa.Column("reviewed_at", UtcTime),
    sa.Column("review_job_id", sa.Text),
    sa.Column("reviewed_version", sa.BigInteger),
)

members = sa.Table(
    "system_assets",
    metadata,
    sa.Column("system_id", sa.Text, sa.ForeignKey("systems.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("asset_key", Key, sa.ForeignKey("assets.key"), primary_key=True, index=True),
)


def put(connection: Connection, system_id: str, fields: dict[str, Any], asset_ids: Sequence[str]) -> Row:
    fields = {**fields, "updated_at": now()}
    statement = upsert(connection, systems).values(id=system_id, **fields)
    row = connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_=fields).returning(systems)
    ).one()
    connection.execute(sa.delete(members).where(members.c.system_id == system_id))
    held = sa.select(sa.literal(system_id), assets.c.key).where(among(connection, assets.c.id, asset_ids))
    connection.execute(sa.insert(members).from_select(["system_id", "asset_key"], held))
    return row


def get(connection: Connection, system_id: str) -> Row | None:
    return connection.execute(sa.select(systems).where(systems.c.id == system_id)).first()


def holding(connection: Connection, asset_key: int) -> list[str]:
    return list(connection.scalars(sa.select(members.c.system_id).where(members.c.asset_key == asset_key)))


def data_version(connection: Connection, system_id: str) -> int:
    """A number that rises whenever any of the system's assets gets new data."""
    total = sa.select(sa.func.sum(assets.c.data_version)).join_from(members, assets)
    return int(connection.scalar(total.where(members.c.system_id == system_id)) or 0)


def update(connection: Connection, system_id: str, **values: object) -> None:
    connection.execute(sa.update(systems).where(systems.c.id == system_id).values(**values))


def delete(connection: Connection, system_id: str) -> None:
    connection.execute(sa.delete(systems).where(systems.c.id == system_id))
