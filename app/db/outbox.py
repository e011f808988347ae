"""News for other systems, written in the same transaction as the change that it tells of."""

import uuid
from typing import Any

import sqlalchemy as sa

from app.db.database import Connection
from app.db.schema import Key, UtcTime, metadata
from app.wire import now

outbox = sa.Table(
    "outbox",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("id", sa.Text, nullable=False),
    sa.Column("type", sa.Text, nullable=False),
    sa.Column("data", sa.JSON, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
)


def publish(connection: Connection, news_type: str, data: dict[str, Any]) -> None:
    connection.execute(sa.insert(outbox).values(id=uuid.uuid4().hex, type=news_type, data=data, created_at=now()))
