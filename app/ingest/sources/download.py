"""Fetches the file of an HTTP source, unless the server says that it has not changed."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from email.utils import parsedate_to_datetime

import httpx

from app.ingest.options import MAX_FILE_BYTES
from app.ingest.sources import web
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.kinds import HttpSource
from app.ingest.sources.snapshot import Snapshot
from app.wire import now


@dataclass(frozen=True)
class Download:
    snapshot: Snapshot
    # The headers with which the next request asks for this file only if it has changed.
    conditions: dict[str, str]
    settles_at: datetime


@contextmanager
def fetch(
    allowed: Allowed, source: HttpSource, since: datetime | None, conditions: dict[str, str]
) -> Iterator[Download | None]:
    """None where there is nothing new."""
    url = source.address
    if source.since_parameter and since is not None:
        asked = since - timedelta(seconds=source.overlap_seconds)
        url = url.copy_set_param(source.since_parameter, asked.strftime("%Y-%m-%dT%H:%M:%SZ"))
    with tempfile.TemporaryFile() as copy:
        with web.get(allowed, source, url, source.timeout_seconds, conditions) as answer:
            if answer.status_code not in (httpx.codes.OK, httpx.codes.NO_CONTENT, httpx.codes.NOT_MODIFIED):
                raise web.RemoteFailure.of(answer)
            web.save(answer, copy, MAX_FILE_BYTES)
        if not copy.tell():
            yield None
            return
        # A server hands out a file that is still being written as if it were whole; only its age tells.
        age = _age(answer)
        unsettled = 0 if age is None else max(source.settle_seconds - age, 0)
        next_conditions = {} if unsettled or source.since_parameter else _conditions(answer, age)
        yield Download(Snapshot(copy, is_complete=not unsettled), next_conditions, now() + timedelta(seconds=unsettled))


def _age(answer: httpx.Response) -> float | None:
    """Seconds since the file changed, by the server's own clock."""
    try:
        changed_at, sent_at = (parsedate_to_datetime(answer.headers[name]) for name in ("last-modified", "date"))
        return max((sent_at - changed_at).total_seconds(), 0)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None


def _conditions(answer: httpx.Response, age: float | None) -> dict[str, str]:
    conditions = {"If-None-Match": answer.headers.get("etag")}
    # The header counts whole seconds, so it would hide a second change within the one that it names.
    if age is not None and age > 1:
        conditions["If-Modified-Since"] = answer.headers["last-modified"]
    return {name: value for name, value in conditions.items() if value and value.isascii()}
