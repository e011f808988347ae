"""Takes a due source through one run, and sets the time of the next."""

import logging
import uuid
from datetime import datetime, timedelta

from app.db import sources
from app.db.leases import Lease, LeaseLost
from app.errors import Refused
from app.ingest.sources.kinds import FolderSource, HttpSource, PrometheusSource, stored_source
from app.ingest.sources.schedule import back_off
from app.ingest.sources.web import RemoteFailure
from app.outages import Outage
from app.services.context import Context
from app.services.pulls.files import FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS, pull_folder, pull_url
from app.services.pulls.prometheus import pull_prometheus
from app.services.pulls.pull import Pull
from app.services.source_runs import SourceReport
from app.wire import now

IDLE_RUNS_KEPT = 100

log = logging.getLogger(__name__)


def run_source(context: Context, lease: Lease) -> None:
    pull, was_interrupted = _begin(context, lease)
    if was_interrupted:
        # Counted as a failure, so that a file which brings the process down is tried ever less often.
        return _end(pull, "The process stopped during this run. The next run goes on from what was stored.")
    try:
        _read(pull)
    except RemoteFailure as failure:
        return _end(pull, str(failure), failure.retry_after)
    except (Refused, Outage) as error:
        return _end(pull, str(error))
    except LeaseLost:
        raise
    except Exception:
        log.exception("run %s of source '%s' failed", pull.run_id, lease.id)
        return _end(pull, "A fault in the service; its log has the cause under this run's id.")
    return _end(pull, None)


def _begin(context: Context, lease: Lease) -> tuple[Pull, bool]:
    with context.database.write() as connection:
        row = lease.hold(connection)
        source = stored_source(row.definition)
        if left := sources.find_run(connection, lease.id, status="running"):
            report = SourceReport(**left.report)
            return Pull(context, lease, source, row, left.id, left.trigger, left.started_at, report), True
        if run := sources.find_run(connection, lease.id, status="queued"):
            sources.retry_refused_files(connection, lease.id)
        else:
            run = sources.add_run(connection, lease.id, uuid.uuid4().hex, "retry" if row.failures else "schedule")
        pull = Pull(context, lease, source, row, run.id, run.trigger, now())
        sources.update_run(connection, run.id, status="running", started_at=pull.started_at)
        return pull, False


def _read(pull: Pull) -> None:
    match pull.source:
        case FolderSource():
            pull_folder(pull, pull.source)
        case HttpSource():
            pull_url(pull, pull.source)
        case PrometheusSource():
            pull_prometheus(pull, pull.source)


def _end(pull: Pull, error: str | None, asked_pause: float = 0) -> None:
    error = error and pull.safe(error)
    failures = pull.row.failures + 1 if error else 0
    with pull.context.database.write() as connection:
        # Locks the source first, so that a "run now" is either seen here or sets its own time afterwards.
        pull.lease.hold(connection)
        is_asked_for = sources.find_run(connection, pull.lease.id, status="queued") is not None
        due_at = now() if is_asked_for else _next_run_at(pull, failures, asked_pause)
        pull.lease.release(connection, due_at=due_at, last_run_at=now(), failures=failures, error=error)
        outcome = {"status": "failed" if error else "succeeded", "error": error, "finished_at": now()}
        was_idle = pull.trigger == "schedule" and not error and pull.report == SourceReport()
        sources.update_run(connection, pull.run_id, report=pull.report.model_dump(), was_idle=was_idle, **outcome)
        sources.thin_idle_runs(connection, pull.lease.id, IDLE_RUNS_KEPT)


def _next_run_at(pull: Pull, failures: int, asked_pause: float) -> datetime | None:
    """Retries come between the scheduled runs and never put one off; only the server's `Retry-After` does."""
    if not pull.source.enabled:
        return None
    pull.come_back(pull.source.schedule.after(pull.started_at))
    if failures:
        pull.come_back(back_off(failures, FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS))
    assert pull.again_at is not None
    return max(pull.again_at, now() + timedelta(seconds=min(asked_pause, LONGEST_RETRY_SECONDS)))
