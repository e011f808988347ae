"""Assets: the things that wear."""

from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from app.db import assets, readings, recommendations, systems
from app.db.database import Connection, Row
from app.db.paging import matching, page
from app.errors import Conflict, Invalid, NotFound, some
from app.services.context import Context
from app.wire import Frozen, Id, Label, Page, Paging


class AssetFields(Frozen):
    """What you say of an asset."""

    asset_class: Id
    """Assets of one class are alike enough to share a model."""
    name: Label | None = None
    """A name for people."""
    site: Label | None = None
    """Where it is."""


class Asset(AssetFields):
    """A place for one part after another; each is a life."""

    id: str
    """Your own id for it."""
    created_at: datetime
    """When it was first stored."""


class AssetQuery(Paging):
    asset_class: Id | None = None
    """Only assets of this class."""
    site: Label | None = None
    """Only assets at this site."""
    search: Label | None = None
    """Only assets whose id or name holds this text, in any case."""


def put(context: Context, asset_id: str, fields: AssetFields) -> Asset:
    with context.database.write() as connection:
        return _asset(assets.put(connection, asset_id, fields.model_dump()))


def get(context: Context, asset_id: str) -> Asset:
    with context.database.read() as connection:
        return _asset(existing(connection, asset_id))


def find(context: Context, query: AssetQuery) -> Page[Asset]:
    table = assets.assets
    chosen = sa.select(table).where(*matching(table, asset_class=query.asset_class, site=query.site))
    if query.search:
        chosen = chosen.where(
            sa.or_(*(text.icontains(query.search, autoescape=True) for text in table.c["id", "name"]))
        )
    with context.database.read() as connection:
        return page(connection, chosen, [table.c.id], query, _asset)


def delete(context: Context, asset_id: str) -> None:
    with context.database.write() as connection:
        recommendations.take_turn(connection)
        key = existing(connection, asset_id).key
        assets.hold(connection, [key])
        if holders := systems.holding(connection, key):
            raise Conflict(f"Asset '{asset_id}' is part of the system {some(holders)}; take it out there first.")
        readings.delete_of_asset(connection, key)
        assets.delete(connection, key)


def existing(connection: Connection, asset_id: str) -> Row:
    """The asset that a URL names."""
    row = assets.find(connection, [asset_id]).get(asset_id)
    if row is None:
        raise NotFound(f"There is no asset '{asset_id}'; GET /v1/assets lists them.")
    return row


def named(connection: Connection, field: str, ids: Sequence[str], create_in: str | None = None) -> dict[str, Row]:
    """The assets that a body names in `field`. Unknown ones are refused, or made in the class `create_in`."""
    wanted = list(dict.fromkeys(ids))
    found = assets.find(connection, wanted)
    if unknown := [name for name in wanted if name not in found]:
        if create_in is None:
            raise Invalid(
                f"{field}: there is no asset {some(unknown)}. Create it with PUT /v1/assets/{{id}}, "
                "or send its data with `asset_class`."
            )
        assets.create_missing(connection, unknown, create_in)
        found |= assets.find(connection, unknown)
    return found


def _asset(row: Row) -> Asset:
    return Asset.model_validate(row, from_attributes=True)
