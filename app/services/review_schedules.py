"""Reviews that no one asks for by hand: on a schedule, and once after each burst of new data."""

import time
from dataclasses import dataclass
from datetime import datetime, timedelta

from pydantic import Field

from app.db import jobs, review_schedules, systems
from app.db.database import Connection, Row
from app.ingest.sources.schedule import YEAR_SECONDS, Timing
from app.services.context import Context
from app.services.systems import REVIEW, ReviewRequest, existing
from app.wire import now

# Data whose transaction commits after a later one's does not move the latest `data_at`; only a sweep finds it.
SWEEP_EVERY_SECONDS = 15
_WHILE_A_REVIEW_RUNS = timedelta(seconds=2)


class ReviewTiming(Timing):
    """When a system is reviewed unasked. With neither `every_seconds` nor `cron`, only new data leads to a review."""

    on_new_data: bool = True
    """Whether new readings or events of its assets lead to a review."""
    settle_seconds: float = Field(default=30, ge=0, le=YEAR_SECONDS)
    """Seconds without further data that end a burst."""
    longest_delay_seconds: float = Field(default=600, ge=0, le=YEAR_SECONDS)
    """Seconds after which new data is reviewed although more keeps coming."""


class ReviewSchedule(ReviewTiming):
    """When a system is reviewed unasked, and what is coming."""

    system_id: str
    """The system."""
    next_review_at: datetime | None
    """When the next such review is due, as things stand."""
    last_job_id: str | None
    """The job of the last such review."""


def get(context: Context, system_id: str) -> ReviewSchedule:
    with context.database.read() as connection:
        existing(connection, system_id)
        return _schedule(system_id, review_schedules.get(connection, system_id))


def put(context: Context, system_id: str, timing: ReviewTiming) -> ReviewSchedule:
    with context.database.write() as connection:
        row = review_schedules.hold(connection, system_id)
        existing(connection, system_id)
        assert row is not None
        before = ReviewTiming(**row.definition)
        values: dict[str, object] = {"definition": timing.model_dump(exclude_unset=True), "due_at": now()}
        if (timing.every_seconds, timing.cron) != (before.every_seconds, before.cron):
            values["scheduled_at"] = timing.after(now()) if timing.repeats else None
        return _schedule(system_id, review_schedules.update(connection, system_id, **values))


@dataclass
class Watch:
    """Queues what is due. A row's lock and its job's place in the queue share a transaction, so each fires once."""

    _latest_data_at: datetime | None = None
    _swept_at: float = -SWEEP_EVERY_SECONDS

    def tick(self, context: Context) -> None:
        with context.database.read() as connection:
            system_ids = set(review_schedules.due(connection))
            latest = review_schedules.latest_data_at(connection)
            if latest != self._latest_data_at or time.monotonic() - self._swept_at >= SWEEP_EVERY_SECONDS:
                system_ids.update(review_schedules.with_unnoticed_data(connection))
                self._latest_data_at, self._swept_at = latest, time.monotonic()
        for system_id in sorted(system_ids):
            with context.database.write() as connection:
                if row := review_schedules.hold(connection, system_id):
                    _advance(context, connection, row)
        if system_ids:
            context.jobs.wake()


def _advance(context: Context, connection: Connection, row: Row) -> None:
    timing, moment = ReviewTiming(**row.definition), now()
    version = systems.data_version(connection, row.system_id)
    began_at, settles_at = _burst(connection, row, timing, version, moment)
    scheduled_at, job_id = row.scheduled_at, row.job_id
    due_at = _earliest(scheduled_at, settles_at)
    if due_at is not None and due_at <= moment:
        if _is_unfinished(connection, job_id):
            due_at = moment + _WHILE_A_REVIEW_RUNS
        else:
            job_id = context.jobs.enqueue(connection, REVIEW, ReviewRequest(system_id=row.system_id), quick=False)
            if scheduled_at is not None and scheduled_at <= moment:
                scheduled_at = timing.after(moment)
            began_at, settles_at, due_at = None, None, scheduled_at
    review_schedules.update(
        connection,
        row.system_id,
        scheduled_at=scheduled_at,
        handled_version=version if began_at is None else row.handled_version,
        burst_began_at=began_at,
        settles_at=settles_at,
        due_at=due_at,
        job_id=job_id,
    )


def _burst(
    connection: Connection, row: Row, timing: ReviewTiming, version: int, moment: datetime
) -> tuple[datetime, datetime] | tuple[None, None]:
    """If data awaits a review: since when, and when that review is due.

    Versions decide, not times: data is stamped before it commits, so a review can begin later and still miss it.
    """
    system = existing(connection, row.system_id)
    data_at = review_schedules.latest_data_at(connection, row.system_id)
    if data_at is None or not timing.on_new_data or version == row.handled_version:
        return None, None
    if system.reviewed_at is not None and system.reviewed_at >= system.updated_at:
        is_news = version != system.reviewed_version
    else:
        # Storing a system is not news of its assets.
        is_news = row.burst_began_at is not None or data_at > system.updated_at
    if not is_news:
        return None, None
    began_at = row.burst_began_at or moment
    quiet_at = max(data_at, began_at) + timedelta(seconds=timing.settle_seconds)
    return began_at, min(quiet_at, began_at + timedelta(seconds=timing.longest_delay_seconds))


def _is_unfinished(connection: Connection, job_id: str | None) -> bool:
    job = None if job_id is None else jobs.summary(connection, job_id)
    return job is not None and job.status in jobs.UNFINISHED


def _earliest(*moments: datetime | None) -> datetime | None:
    return min(filter(None, moments), default=None)


def _schedule(system_id: str, row: Row | None) -> ReviewSchedule:
    if row is None:
        return ReviewSchedule(system_id=system_id, next_review_at=None, last_job_id=None)
    next_review_at = _earliest(row.scheduled_at, row.settles_at)
    return ReviewSchedule(**row.definition, system_id=system_id, next_review_at=next_review_at, last_job_id=row.job_id)
