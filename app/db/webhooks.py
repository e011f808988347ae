"""The receivers of news. One process at a time sends to each, under a lease."""

from typing import Any

import sqlalchemy as sa

from app.db import leases
from app.db.database import Connection, Row, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

webhooks = sa.Table(
    "webhooks",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("definition", sa.JSON, nullable=False),
    sa.Column("secret", sa.Text, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    # Attempts in a row that failed, and why the last one did.
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("error", sa.Text),
    *leases.columns(),
)


def get(connection: Connection, webhook_id: str, *, lock: bool = False) -> Row | None:
    query = sa.select(webhooks).where(webhooks.c.id == webhook_id)
    return connection.execute(query.with_for_update(key_share=True) if lock else query).first()


def count(connection: Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(webhooks)).scalar_one()


def put(connection: Connection, webhook_id: str, definition: dict[str, Any], secret: str) -> Row:
    """Whoever is sending to it stops, and it is tried afresh."""
    values = {
        "definition": definition,
        "secret": secret,
        "failures": 0,
        "error": None,
        "due_at": now() if definition["enabled"] else None,
        **leases.FREE,
    }
    statement = upsert(connection, webhooks).values(id=webhook_id, created_at=now(), **values)
    return connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_=values).returning(webhooks)
    ).one()


def end_pause(connection: Connection, webhook_id: str) -> None:
    pausing = (webhooks.c.id == webhook_id) & webhooks.c.due_at.is_not(None)
    connection.execute(sa.update(webhooks).where(pausing).values(due_at=now()))


def delete(connection: Connection, webhook_id: str) -> None:
    connection.execute(sa.delete(webhooks).where(webhooks.c.id == webhook_id))
