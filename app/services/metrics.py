"""Figures for Prometheus. Those of requests are this process's own; the rest are read from the database."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import REGISTRY, Counter, Histogram, disable_created_metrics, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric

from app import __version__
from app.db import jobs, outbox, workers
from app.jobs.record import JobStatus
from app.outages import Outage
from app.services import sources
from app.services.context import Context
from app.wire import now

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

disable_created_metrics()
_REQUESTS = Counter("wearwise_http_requests", "Requests answered.", ["method", "route", "status"])
_SECONDS = Histogram(
    "wearwise_http_request_duration_seconds",
    "Time to answer a request, with any wait for its job.",
    ["method", "route"],
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60),
)


def note_request(method: str, route: str, status: int, seconds: float) -> None:
    _REQUESTS.labels(method, route, status).inc()
    _SECONDS.labels(method, route).observe(seconds)


def exposition(context: Context) -> bytes:
    return generate_latest(REGISTRY) + generate_latest(_Stored(context))


class _Stored:
    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        release = GaugeMetricFamily("wearwise_build_info", "The release that is running.", labels=["version"])
        release.add_metric([__version__], 1)
        yield release
        try:
            stored = list(self._read())
        except Outage:
            stored = []
        yield GaugeMetricFamily("wearwise_database_up", "Whether the database answers.", int(bool(stored)))
        yield from stored

    def _read(self) -> Iterator[Metric]:
        with self._context.database.read() as connection:
            by_status = GaugeMetricFamily("wearwise_jobs", "Stored jobs.", labels=["status"])
            for status in get_args(JobStatus):
                by_status.add_metric([status], jobs.count(connection, status))
            since = jobs.longest_queued_since(connection)
            living = workers.living(connection, self._context.settings.takeover_seconds)
            stale, undelivered = sources.count_stale(connection), outbox.count_pending(connection)
        yield by_status
        waited = (now() - since).total_seconds() if since else 0
        yield GaugeMetricFamily("wearwise_queue_wait_seconds", "Age of the oldest queued job.", max(waited, 0))
        yield GaugeMetricFamily("wearwise_workers", "Live processes that run jobs.", len(living))
        yield GaugeMetricFamily("wearwise_solvers", "Their solver processes.", sum(each.solvers for each in living))
        yield GaugeMetricFamily("wearwise_stale_sources", "Sources that have gone stale.", stale)
        yield GaugeMetricFamily("wearwise_pending_deliveries", "Webhook messages not yet delivered.", undelivered)
