"""Logs: one line an event on standard error, carrying the id of the request or job that it belongs to.

Give an event's facts as `extra`. Nothing that can hold a secret is logged: no header, query string, body or
SQL parameter, and no URL's password.
"""

import contextlib
import logging
import os
import queue
import re
import sys
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

from app.settings import Settings

_MOST_LINES_WAITING = 10_000
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "color_message"}
_SECRETS = re.compile(r"(?<=://)[^/\s\"]+(?=@)|(?<=password=)[^&\s\"\\]+|\b(?:ww|whsec)_[\w+/=-]{20,}")

_subject: ContextVar[dict[str, str] | None] = ContextVar("subject", default=None)


@contextlib.contextmanager
def about(**ids: str) -> Iterator[None]:
    """Add these to all that is logged within the block."""
    token = _subject.set(ids)
    try:
        yield
    finally:
        _subject.reset(token)


def without_secrets(text: str) -> str:
    return _SECRETS.sub("***", text)


def configure(settings: Settings) -> None:
    handler = _Unblocking()
    handler.setFormatter(
        Lines(as_json=settings.log_format == "json" or not (settings.log_format or sys.stderr.isatty()))
    )
    # Libraries say more at lower levels than is safe: httpx logs whole URLs.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("app").setLevel(settings.log_level.upper())
    logging.captureWarnings(True)


class Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        facts: dict[str, Any] = dict(_subject.get() or {})
        facts |= {name: value for name, value in vars(record).items() if name not in _STANDARD_FIELDS}
        moment = datetime.fromtimestamp(record.created, UTC)
        trace = self.formatException(record.exc_info) if record.exc_info else ""
        if self._as_json:
            head = {"time": moment, "level": record.levelname.lower(), "logger": record.name}
            event = head | {"message": record.getMessage()} | facts | ({"exception": trace} if trace else {})
            return without_secrets(orjson.dumps(event, default=str).decode())
        listed = " ".join(f"{name}={value!r}" for name, value in facts.items())
        return without_secrets(f"{moment:%H:%M:%S} {record.levelname} {record.getMessage()} {listed}\n{trace}".strip())


class _Unblocking(logging.Handler):
    """Writes from a thread of its own, and drops lines rather than stall the service if no one reads them."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str] = queue.Queue(_MOST_LINES_WAITING)
        threading.Thread(target=self._write, name="log", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._lines.put_nowait(self.format(record))
        except queue.Full:
            pass
        except Exception:
            self.handleError(record)

    def flush(self) -> None:
        deadline = time.monotonic() + 1
        while self._lines.unfinished_tasks and time.monotonic() < deadline:
            time.sleep(0.01)

    def _write(self) -> None:
        while True:
            line = f"{self._lines.get()}\n".encode(errors="replace")
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), line)
            self._lines.task_done()
