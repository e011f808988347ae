"""Pulls a Prometheus range query from the source's cursor up to the present."""

from datetime import timedelta

from app.ingest.sources.kinds import PrometheusSource
from app.ingest.sources.prometheus import windows
from app.services import imports
from app.services.pulls.pull import IMPORTING, Pull
from app.wording import counted

USUAL_HISTORY = timedelta(days=1)


def pull_prometheus(pull: Pull, source: PrometheusSource) -> None:
    """Each window is stored with the cursor, so that a long catch-up goes on where it was cut off."""
    since = source.start or pull.row.created_at - USUAL_HISTORY
    cursor = pull.row.cursor
    if cursor is not None:
        since = max(since, cursor - timedelta(seconds=source.overlap_seconds))
    for window in windows(pull.allowed, source, since, pull.started_at - timedelta(seconds=source.delay_seconds)):
        cursor = max(window.until, cursor or window.until)
        for message in window.warnings:
            pull.warn("prometheus", message)
        for reason, count in window.skipped.items():
            pull.count(skipped=count)
            pull.note_problem(f"{reason} at {counted(count, 'point')}")
        with IMPORTING, pull.context.database.write() as connection:
            pull.record(connection, imports.store(connection, window.batch, source.asset_class), cursor=cursor)
