"""When each system is reviewed unasked, and how much of its data has been noticed."""

from collections.abc import Sequence
from datetime import datetime

import sqlalchemy as sa

from app.db.assets import assets
from app.db.database import Connection, Row, upsert
from app.db.schema import UtcTime, metadata
from app.db.systems import members, systems
from app.wire import now

schedules = sa.Table(
    "review_schedules",
    metadata,
    sa.Column("system_id", sa.Text, sa.ForeignKey("systems.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("definition", sa.JSON, nullable=False),
    sa.Column("scheduled_at", UtcTime),
    # The system's data version when it last needed no review for its data, or had one queued.
    sa.Column("handled_version", sa.BigInteger),
    # Of data that awaits a review: when it was noticed, and when that review is due unless more comes.
    sa.Column("burst_began_at", UtcTime),
    sa.Column("settles_at", UtcTime),
    # When to look at this row again.
    sa.Column("due_at", UtcTime, index=True),
    sa.Column("job_id", sa.Text),
)


def get(connection: Connection, system_id: str) -> Row | None:
    return connection.execute(sa.select(schedules).where(schedules.c.system_id == system_id)).first()


def hold(connection: Connection, system_id: str) -> Row | None:
    """The system's row, made if need be and locked until the commit; None if there is no such system."""
    system = sa.select(systems.c.id).where(systems.c.id == system_id)
    if connection.scalar(system.with_for_update(read=True, key_share=True)) is None:
        return None
    statement = upsert(connection, schedules).values(system_id=system_id, definition={})
    unchanged = statement.on_conflict_do_update(index_elements=["system_id"], set_={"job_id": schedules.c.job_id})
    return connection.execute(unchanged.returning(schedules)).one()


def update(connection: Connection, system_id: str, **values: object) -> Row:
    statement = sa.update(schedules).where(schedules.c.system_id == system_id).values(**values)
    return connection.execute(statement.returning(schedules)).one()


def due(connection: Connection) -> Sequence[str]:
    return connection.scalars(sa.select(schedules.c.system_id).where(schedules.c.due_at <= now())).all()


def with_unnoticed_data(connection: Connection) -> Sequence[str]:
    chosen = (
        sa.select(members.c.system_id)
        .join_from(members, assets)
        .outerjoin(schedules, schedules.c.system_id == members.c.system_id)
        .where(schedules.c.burst_began_at.is_(None))
        .group_by(members.c.system_id, schedules.c.handled_version)
        .having(sa.func.sum(assets.c.data_version).is_distinct_from(schedules.c.handled_version))
    )
    return connection.scalars(chosen).all()


def latest_data_at(connection: Connection, system_id: str | None = None) -> datetime | None:
    chosen = sa.select(sa.func.max(assets.c.data_at))
    if system_id is not None:
        chosen = chosen.join_from(members, assets).where(members.c.system_id == system_id)
    return connection.scalar(chosen)
