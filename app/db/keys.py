"""API keys. Only a digest of each is stored."""

import sqlalchemy as sa

from app.db.database import Connection, Row, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

keys = sa.Table(
    "api_keys",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("digest", sa.Text, nullable=False, unique=True),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("revoked_at", UtcTime),
)


def put(connection: Connection, key_id: str, name: str, role: str, digest: str) -> None:
    statement = upsert(connection, keys).values(id=key_id, name=name, role=role, digest=digest, created_at=now())
    connection.execute(statement.on_conflict_do_update(index_elements=["id"], set_={"digest": digest}))


def get(connection: Connection, key_id: str) -> Row | None:
    return connection.execute(sa.select(keys).where(keys.c.id == key_id)).first()


def by_digest(connection: Connection, digest: str) -> Row | None:
    return connection.execute(sa.select(keys).where(keys.c.digest == digest, keys.c.revoked_at.is_(None))).first()
