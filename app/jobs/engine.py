"""The durable queue as the services see it. The `jobs` table is both the record and the queue."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from pydantic import BaseModel

from app.db import jobs
from app.db.database import Connection, Database
from app.jobs.kinds import JobKind
from app.jobs.worker import Worker
from app.outages import Outage
from app.settings import Settings

log = logging.getLogger(__name__)


class JobEngine:
    """Queues jobs from the moment it is made; runs them between `start` and `stop`, if there are workers."""

    def __init__(self, database: Database, kinds: Iterable[JobKind], settings: Settings, warm: Sequence[str]) -> None:
        self.kinds = {kind.name: kind for kind in kinds}
        self._worker = Worker(database, settings, self.kinds, warm, self._tell) if settings.workers else None
        self._stopped = threading.Event()
        self._listeners: dict[object, tuple[str, Callable[[], object]]] = {}

    @property
    def is_stopping(self) -> bool:
        return self._stopped.is_set()

    def start(self) -> None:
        if self._worker is not None:
            self._worker.start()
            self.repeat("heartbeat", self._worker.heartbeat.every_seconds, self._worker.beat)

    def stop(self) -> None:
        """Hand running jobs back to the queue at once."""
        if not self._stopped.is_set():
            self._stopped.set()
            if self._worker is not None:
                self._worker.stop()

    def enqueue(
        self,
        connection: Connection,
        kind: JobKind,
        request: BaseModel,
        *,
        quick: bool,
        job_id: str | None = None,
    ) -> str:
        """Queue a job in the caller's transaction, once for each `job_id`. Call `wake` after the commit."""
        job_id = job_id or uuid.uuid4().hex
        jobs.add(
            connection, job_id, kind.name, request.model_dump_json(exclude_unset=True), "quick" if quick else "unknown"
        )
        return job_id

    def wake(self) -> None:
        """Look at the queue now instead of at the next poll."""
        if self._worker is not None:
            self._worker.wake()

    @contextmanager
    def listening(self, job_id: str, on_run: Callable[[], object]) -> Iterator[None]:
        """Call `on_run` when this process has run the job; that another has is seen only by polling."""
        token = object()
        self._listeners[token] = (job_id, on_run)
        try:
            yield
        finally:
            del self._listeners[token]

    def repeat(self, name: str, every_seconds: float, work: Callable[[], None]) -> None:
        """Run `work` in a thread of its own until the engine stops."""

        def loop() -> None:
            is_waiting = False
            while not self._stopped.wait(every_seconds):
                try:
                    work()
                    is_waiting = False
                except Outage as outage:
                    if not is_waiting:
                        log.warning("%s waits for the database: %s", name, outage, extra={"cause": outage.cause})
                    is_waiting = True
                except Exception:
                    log.exception("%s failed and will be tried again", name)

        threading.Thread(target=loop, name=name, daemon=True).start()

    def _tell(self, job_id: str) -> None:
        for awaited, on_run in self._listeners.copy().values():
            if awaited == job_id:
                on_run()
