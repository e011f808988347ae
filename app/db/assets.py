"""Assets. Other tables refer to one by `key`, so that the user's id is stored once."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.db.database import Connection, Row, among, upsert
from app.db.schema import Key, UtcTime, metadata
from app.wire import now

assets = sa.Table(
    "assets",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("asset_class", sa.Text, nullable=False, index=True),
    sa.Column("name", sa.Text),
    sa.Column("site", sa.Text),
    sa.Column("created_at", UtcTime, nullable=False),
    # When a new reading or event last arrived, whatever time it carries.
    sa.Column("data_at", UtcTime, index=True),
    # Rises with each such arrival. A time cannot prove that a reader saw the data: it is set before the commit.
    sa.Column("data_version", sa.BigInteger, nullable=False, server_default="0"),
)


def put(connection: Connection, asset_id: str, fields: dict[str, str | None]) -> Row:
    statement = upsert(connection, assets).values(id=asset_id, created_at=now(), **fields)
    return connection.execute(
        statement.on_conflict_do_update(index_elements=["id"], set_=fields).returning(assets)
    ).one()


def create_missing(connection: Connection, ids: Sequence[str], asset_class: str) -> None:
    created_at = now()
    connection.execute(
        upsert(connection, assets).on_conflict_do_nothing(),
        [{"id": name, "asset_class": asset_class, "created_at": created_at} for name in sorted(ids)],
    )


def find(connection: Connection, ids: Sequence[str]) -> dict[str, Row]:
    rows = connection.execute(sa.select(assets).where(among(connection, assets.c.id, ids)))
    return {row.id: row for row in rows}


def of_class(connection: Connection, asset_class: str) -> Sequence[Row]:
    query = sa.select(assets).where(assets.c.asset_class == asset_class).order_by(assets.c.key)
    return connection.execute(query).all()


def hold(connection: Connection, keys: Sequence[int]) -> None:
    """Lock these assets until the transaction ends, in one order, so that their lives hold still."""
    chosen = sa.select(assets.c.key).where(among(connection, assets.c.key, keys))
    connection.execute(chosen.order_by(assets.c.key).with_for_update(key_share=True))


def note_new_data(connection: Connection, keys: Sequence[int]) -> None:
    statement = sa.update(assets).where(among(connection, assets.c.key, keys))
    connection.execute(statement.values(data_at=now(), data_version=assets.c.data_version + 1))


def delete(connection: Connection, key: int) -> None:
    connection.execute(sa.delete(assets).where(assets.c.key == key))
