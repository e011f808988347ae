"""API keys. Only a digest of each is stored."""

from collections.abc import Sequence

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
    sa.Column("created_by", sa.Text),
    sa.Column("revoked_at", UtcTime),
    sa.Column("revoked_by", sa.Text),
)

# Built once, since every request runs it.
_BY_DIGEST = sa.select(keys).where(keys.c.digest == sa.bindparam("digest"), keys.c.revoked_at.is_(None))


def put(connection: Connection, key_id: str, name: str, role: str, digest: str, actor: str | None = None) -> Row:
    """A key that is there already takes the new secret, and with it a new life."""
    statement = upsert(connection, keys).values(
        id=key_id, name=name, role=role, digest=digest, created_at=now(), created_by=actor
    )
    renewed = {"digest": digest, "revoked_at": None, "revoked_by": None}
    return connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_=renewed).returning(keys)
    ).one()


def get(connection: Connection, key_id: str) -> Row | None:
    return connection.execute(sa.select(keys).where(keys.c.id == key_id)).first()


def by_digest(connection: Connection, digest: str) -> Row | None:
    return connection.execute(_BY_DIGEST, {"digest": digest}).first()


def in_use(connection: Connection, **filters: str) -> Sequence[Row]:
    return connection.execute(sa.select(keys).where(keys.c.revoked_at.is_(None)).filter_by(**filters)).all()


def revoke(connection: Connection, key_id: str, actor: str) -> None:
    statement = sa.update(keys).where(keys.c.id == key_id, keys.c.revoked_at.is_(None))
    connection.execute(statement.values(revoked_at=now(), revoked_by=actor))
