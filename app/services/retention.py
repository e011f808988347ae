"""Clears away old jobs and other records of past work and, if asked, the readings of lives that ended long ago."""

import logging
import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise

from app.db import assets, events, forecasts, outbox, readings, retention, sources
from app.db.database import Connection
from app.db.readings import TIMED, position_of
from app.jobs.kinds import Chore
from app.services.context import Context
from app.services.lives import cut
from app.services.recommendations import LIVE
from app.wire import now

KEEP_IDEMPOTENCY_RECORDS = timedelta(days=2)
_BATCH = 500

log = logging.getLogger(__name__)


def prune(context: Context) -> dict[str, int]:
    """How many of each thing were deleted."""
    settings, moment = context.settings, now()
    expired = moment - KEEP_IDEMPOTENCY_RECORDS
    deleted = {"idempotency_records": _in_batches(context, retention.delete_idempotency_records, expired)}
    if settings.keep_jobs_days:
        cutoff = moment - timedelta(days=settings.keep_jobs_days)
        deleted["jobs"] = _in_batches(context, partial(retention.delete_jobs, live_statuses=LIVE), cutoff)
        deleted["past_predictions"] = _in_batches(context, forecasts.delete_past_before, cutoff)
        deleted["source_runs"] = _in_batches(context, sources.delete_runs, cutoff)
        deleted["webhook_deliveries"] = _in_batches(context, outbox.delete_delivered, cutoff)
    if settings.keep_readings_days:
        deleted["readings"] = _thin_readings(context, moment, moment - timedelta(days=settings.keep_readings_days))
    return deleted


def _in_batches(context: Context, delete: Callable[[Connection, datetime, int], int], cutoff: datetime) -> int:
    total = 0
    while True:
        with context.database.write() as connection:
            total += (count := delete(connection, cutoff, _BATCH))
        if count < _BATCH:
            return total


def _thin_readings(context: Context, started_at: datetime, cutoff: datetime) -> int:
    with context.database.read() as connection:
        keys = retention.assets_to_thin(connection, cutoff)
    total = 0
    for key in keys:
        with context.database.write() as connection:
            total += _thin_asset(connection, key, position_of(cutoff))
    with context.database.write() as connection:
        retention.note_pass(connection, started_at, cutoff)
    return total


def _thin_asset(connection: Connection, asset_key: int, cutoff: float) -> int:
    """A life's age and outcome follow from its events and its first and last readings, which all stay.

    The current life stays whole however old, so no prediction changes.
    """
    assets.hold(connection, [asset_key])
    stretches: list[tuple[int, float, float]] = []
    for life in cut(events.of_assets(connection, [asset_key])[asset_key]):
        if life.until < cutoff and life.end is not None:
            bounds = (life.since, life.ended, life.until)
            stretches += [(TIMED, after, before) for after, before in pairwise(bounds) if after < before]
            stretches += [(anchor, -math.inf, math.inf) for anchor in life.anchors]
    return sum(
        retention.thin(connection, series.key, *stretch)
        for series in readings.series_of(connection, [asset_key])
        for stretch in stretches
    )


def _prune_and_tell(context: Context) -> None:
    if any((deleted := prune(context)).values()):
        log.info("old data deleted", extra=deleted)


CHORES = (Chore("retention", 3600, _prune_and_tell),)
