"""Deletes what is old, a batch at a time so that no writer waits long."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import sqlalchemy as sa

from app.db.assets import assets
from app.db.database import Connection
from app.db.events import events
from app.db.idempotency import requests
from app.db.jobs import UNFINISHED, jobs
from app.db.readings import readings
from app.db.recommendations import recommendations
from app.db.schema import UtcTime, metadata
from app.db.systems import systems

# Data is stamped before its transaction commits, so each pass looks back past the start of the last.
_OVERLAP = timedelta(hours=1)

# The last complete pass over the readings, so that the next looks only at what has changed.
passes = sa.Table(
    "retention_passes",
    metadata,
    sa.Column("started_at", UtcTime, primary_key=True),
    sa.Column("cutoff", UtcTime, nullable=False),
)


def delete_jobs(connection: Connection, cutoff: datetime, most: int, live_statuses: Sequence[str]) -> int:
    """Spares each system's last review, and the jobs behind live recommendations."""
    behind_advice = sa.select(recommendations.c.job_id).where(recommendations.c.status.in_(live_statuses))
    last_reviews = sa.select(systems.c.review_job_id).where(systems.c.review_job_id.is_not(None))
    old = sa.select(jobs.c.id).where(
        jobs.c.created_at < cutoff,
        jobs.c.finished_at < cutoff,
        jobs.c.status.not_in(UNFINISHED),
        jobs.c.id.not_in(behind_advice),
        jobs.c.id.not_in(last_reviews),
    )
    return connection.execute(sa.delete(jobs).where(jobs.c.id.in_(old.limit(most)))).rowcount


def delete_idempotency_records(connection: Connection, cutoff: datetime, most: int) -> int:
    old = sa.select(requests.c.token).where(requests.c.created_at < cutoff)
    return connection.execute(sa.delete(requests).where(requests.c.token.in_(old.limit(most)))).rowcount


def assets_to_thin(connection: Connection, cutoff: datetime) -> Sequence[int]:
    """Assets with an event before `cutoff`; after a first pass, only where that event or some data is new."""
    query = sa.select(events.c.asset_key).join(assets).where(events.c.at < cutoff).distinct()
    if last := connection.execute(sa.select(passes).order_by(passes.c.started_at.desc())).first():
        query = query.where(sa.or_(events.c.at >= last.cutoff, assets.c.data_at >= last.started_at - _OVERLAP))
    return connection.scalars(query).all()


def thin(connection: Connection, series_key: int, life: int, after: float, before: float) -> int:
    """Delete the readings between two positions, but for the first, the last and those at the greatest age."""
    own = sa.and_(readings.c.series_key == series_key, readings.c.life == life)
    position, age = readings.c.position, readings.c.age
    ends = sa.select(sa.func.min(position), sa.func.max(position), sa.func.max(age), sa.func.count())
    first, last, oldest, count = connection.execute(ends.where(own, position > after, position < before)).one()
    if count <= 2:
        return 0
    inner = sa.delete(readings).where(own, position > first, position < last)
    if oldest is not None:
        inner = inner.where(sa.or_(age.is_(None), age < oldest))
    return connection.execute(inner).rowcount


def note_pass(connection: Connection, started_at: datetime, cutoff: datetime) -> None:
    connection.execute(sa.delete(passes))
    connection.execute(sa.insert(passes).values(started_at=started_at, cutoff=cutoff))
