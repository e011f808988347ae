"""What was asked, and answered, under each Idempotency-Key."""

import uuid
from datetime import datetime

import sqlalchemy as sa

from app.db.database import Connection, Row, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

requests = sa.Table(
    "idempotent_requests",
    metadata,
    sa.Column("caller_id", sa.Text, primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("fingerprint", sa.Text, nullable=False),
    sa.Column("token", sa.Text, nullable=False, unique=True),
    # Tries begun and not refused.
    sa.Column("tries", sa.Integer, nullable=False),
    sa.Column("held_until", UtcTime),
    sa.Column("status", sa.Integer),
    sa.Column("headers", sa.JSON),
    sa.Column("body", sa.LargeBinary),
    sa.Column("created_at", UtcTime, nullable=False, index=True),
)


def claim(connection: Connection, caller_id: str, key: str, fingerprint: str) -> Row:
    """The first request made under this key, which may be this one. Locks its row."""
    statement = upsert(connection, requests).values(
        caller_id=caller_id, key=key, fingerprint=fingerprint, token=uuid.uuid4().hex, tries=0, created_at=now()
    )
    unchanged = statement.on_conflict_do_update(index_elements=["caller_id", "key"], set_={"key": key})
    return connection.execute(unchanged.returning(requests)).one()


def update(connection: Connection, token: str, **values: object) -> None:
    """The first answer stands."""
    connection.execute(sa.update(requests).where(requests.c.token == token, requests.c.status.is_(None)).values(values))


def renew(connection: Connection, token: str, until: datetime) -> None:
    held = sa.update(requests).where(requests.c.token == token, requests.c.held_until.is_not(None))
    connection.execute(held.values(held_until=until))


def delete_if_untried(connection: Connection, token: str) -> None:
    connection.execute(sa.delete(requests).where(requests.c.token == token, requests.c.tries == 0))
