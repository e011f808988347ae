"""The trail of who changed each recommendation."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from app.db.database import Row
from app.db.paging import matching, page
from app.db.recommendations import changes, recommendations
from app.services.context import Context
from app.services.recommendations import existing
from app.wire import Frozen, Id, Page, Paging, Time


class AuditEntry(Frozen):
    """One change to a recommendation."""

    recommendation_id: str
    """The recommendation."""
    system_id: str
    """Its system."""
    asset_id: str
    """Its asset."""
    at: datetime
    """When it was changed."""
    actor: str
    """The name of the key that changed it, or `review`."""
    changes: dict[str, Any]
    """Each field that changed, with its new value."""


class AuditQuery(Paging):
    actor: Id | None = None
    """Only changes by this key's name, or by `review`."""
    system_id: Id | None = None
    """Only changes to this system's recommendations."""
    asset_id: Id | None = None
    """Only changes to this asset's recommendations."""
    since: Time | None = None
    """Only changes at or after this time."""


def find(context: Context, query: AuditQuery, recommendation_id: str | None = None) -> Page[AuditEntry]:
    """Oldest first."""
    filters = [
        *matching(changes, actor=query.actor, recommendation_id=recommendation_id),
        *matching(recommendations, system_id=query.system_id, asset_id=query.asset_id),
    ]
    if query.since is not None:
        filters.append(changes.c.at >= query.since)
    chosen = sa.select(changes, recommendations.c.system_id, recommendations.c.asset_id).join(recommendations)
    with context.database.read() as connection:
        if recommendation_id is not None:
            existing(connection, recommendation_id)
        return page(connection, chosen.where(*filters), [changes.c.key], query, _entry)


def _entry(row: Row) -> AuditEntry:
    fields = row._asdict()
    return AuditEntry.model_validate(fields | {"changes": fields["values"]}, extra="ignore")
