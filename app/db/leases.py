"""A lease gives one process a row's work for a while. If the process dies, the lease lapses and another takes it."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import sqlalchemy as sa

from app.db.database import Connection, Row
from app.db.schema import UtcTime
from app.wire import now

LEASE_SECONDS = 12.0
# As values of an update: whoever holds the row loses it, and can store nothing more.
FREE = {"lease": None, "leased_until": None}


class LeaseLost(Exception):
    """The row was changed, deleted or taken over; the holder must stop."""


def columns() -> list[sa.Column[Any]]:
    """For a table of leased work, whose key is `id`."""
    return [sa.Column("due_at", UtcTime, index=True), sa.Column("lease", sa.Text), sa.Column("leased_until", UtcTime)]


@dataclass(frozen=True)
class Lease:
    table: sa.Table
    id: str
    token: str

    def hold(self, connection: Connection, **values: object) -> Row:
        """Extend the lease and lock its row until the commit; what the holder stores goes with this call."""
        statement = sa.update(self.table).where(self.table.c.id == self.id, self.table.c.lease == self.token)
        values = {"leased_until": now() + timedelta(seconds=LEASE_SECONDS), **values}
        row = connection.execute(statement.values(values).returning(self.table)).first()
        if row is None:
            raise LeaseLost
        return row

    def release(self, connection: Connection, **values: object) -> None:
        self.hold(connection, **FREE, **values)


def takeable(table: sa.Table, *conditions: sa.ColumnElement[bool]) -> sa.Select[str]:
    """The ids that are due and that no one holds, longest due first, at the parameter `now`."""
    moment = sa.bindparam("now", type_=UtcTime)
    is_free = table.c.leased_until.is_(None) | (table.c.leased_until < moment)
    return sa.select(table.c.id).where(table.c.due_at <= moment, is_free, *conditions).order_by(table.c.due_at)


def any_of(connection: Connection, chosen: sa.Select[str]) -> bool:
    return connection.execute(chosen, {"now": now()}).first() is not None


def take(connection: Connection, table: sa.Table, chosen: sa.Select[str], most: int) -> Sequence[Lease]:
    locked = chosen.limit(most).with_for_update(of=table, key_share=True, skip_locked=True)
    taken = [Lease(table, row_id, uuid.uuid4().hex) for row_id in connection.scalars(locked, {"now": now()}).all()]
    for lease in taken:
        connection.execute(sa.update(table).where(table.c.id == lease.id).values(lease=lease.token))
        lease.hold(connection)
    return taken
