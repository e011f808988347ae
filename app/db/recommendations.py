"""Recommendations and the trail of who changed them. Both outlive their system and their asset."""

import uuid
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from app.db.database import Connection, Row, lock
from app.db.paging import matching
from app.db.schema import Key, UtcTime, metadata
from app.wire import now

recommendations = sa.Table(
    "recommendations",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("system_id", sa.Text, nullable=False),
    sa.Column("asset_id", sa.Text, nullable=False, index=True),
    sa.Column("occurrence", sa.Integer, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("priority", sa.Integer, nullable=False),
    sa.Column("due_at", UtcTime, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("cost", sa.Double),
    sa.Column("group_id", sa.Text),
    sa.Column("job_id", sa.Text, nullable=False),
    sa.Column("model_id", sa.Text),
    sa.Column("external_ref", sa.Text),
    sa.Column("status", sa.Text, nullable=False, index=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("updated_at", UtcTime, nullable=False, unique=True),
    sa.Index(None, "system_id", "status"),
)

changes = sa.Table(
    "recommendation_changes",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("recommendation_id", sa.Text, sa.ForeignKey("recommendations.id"), nullable=False, index=True),
    sa.Column("at", UtcTime, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("values", sa.JSON, nullable=False),
)


def take_turn(connection: Connection) -> None:
    """Writers go one at a time, so `updated_at` rises in commit order and a feed by it misses nothing."""
    lock(connection, "recommendations")


def get(connection: Connection, recommendation_id: str) -> Row | None:
    return connection.execute(sa.select(recommendations).where(recommendations.c.id == recommendation_id)).first()


def with_status(connection: Connection, statuses: Sequence[str], **filters: object) -> Sequence[Row]:
    query = sa.select(recommendations).where(
        recommendations.c.status.in_(statuses), *matching(recommendations, **filters)
    )
    return connection.execute(query.order_by(recommendations.c.created_at)).all()


def add(connection: Connection, values: dict[str, Any]) -> Row:
    stamp = _next_stamp(connection)
    statement = sa.insert(recommendations).values(id=uuid.uuid4().hex, created_at=stamp, updated_at=stamp, **values)
    return connection.execute(statement.returning(recommendations)).one()


def update(connection: Connection, recommendation_id: str, values: dict[str, Any]) -> Row:
    statement = sa.update(recommendations).where(recommendations.c.id == recommendation_id)
    return connection.execute(
        statement.values(updated_at=_next_stamp(connection), **values).returning(recommendations)
    ).one()


def log_change(connection: Connection, row: Row, actor: str, values: dict[str, Any]) -> None:
    connection.execute(
        sa.insert(changes),
        {"recommendation_id": row.id, "at": row.updated_at, "actor": actor, "values": values},
    )


def _next_stamp(connection: Connection) -> datetime:
    # Later than every earlier stamp, even where this machine's clock lags another's.
    latest = connection.scalar(sa.select(sa.func.max(recommendations.c.updated_at)))
    return now() if latest is None else max(now(), latest + timedelta(microseconds=1))
