"""Who is signed in to the console. Only a digest of each cookie is stored."""

from datetime import datetime

import sqlalchemy as sa

from app.db.database import Connection
from app.db.schema import UtcTime, metadata
from app.wire import now

sessions = sa.Table(
    "console_sessions",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    # By digest, not id, so that a session ends when its key is changed as well as when it is revoked.
    sa.Column("key_digest", sa.Text, nullable=False),
    sa.Column("expires_at", UtcTime, nullable=False, index=True),
)


def add(connection: Connection, digest: str, key_digest: str, expires_at: datetime) -> None:
    connection.execute(sa.delete(sessions).where(sessions.c.expires_at < now()))
    connection.execute(sa.insert(sessions).values(digest=digest, key_digest=key_digest, expires_at=expires_at))


def key_digest_of(connection: Connection, digest: str) -> str | None:
    live = sa.select(sessions.c.key_digest).where(sessions.c.digest == digest, sessions.c.expires_at > now())
    return connection.scalar(live)


def delete(connection: Connection, digest: str) -> None:
    connection.execute(sa.delete(sessions).where(sessions.c.digest == digest))
