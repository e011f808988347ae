"""Takes jobs from the queue and runs them, with one thread for each solver process.

The regular processes take the oldest job. One spare process keeps long solves from holding up short ones:
while the others are all busy it gives waiting jobs a short trial, and a job that needs longer waits its turn.
"""

import contextlib
import logging
import threading
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

import sqlalchemy as sa

from app import logs
from app.db import jobs
from app.db.database import Database, Row
from app.jobs.attempt import Abandoned, Attempt
from app.jobs.heartbeat import Heartbeat
from app.jobs.kinds import JobKind
from app.jobs.process import Limits, SolverProcess
from app.outages import Outage
from app.settings import MEGABYTE, Settings
from app.wire import now

POLL_SECONDS = 0.1
# A job of unknown length gets a trial only after this wait, in which an idle worker elsewhere would take it.
PATIENCE_SECONDS = 0.5
# Until a running job is this old, jobs like it are a batch that is moving, and the spare is no extra worker for it.
BATCH_JOB_SECONDS = 5.0
_PAUSE_AFTER_A_FAULT_SECONDS = 1.0
_HAND_BACK_SECONDS = 5.0

log = logging.getLogger(__name__)


@dataclass
class _Slot:
    is_spare: bool
    process: SolverProcess | None = None
    # The job in hand, and since when.
    busy: tuple[Row, float] | None = None


class Worker:
    def __init__(
        self,
        database: Database,
        settings: Settings,
        kinds: Mapping[str, JobKind],
        warm_modules: Sequence[str],
        on_run: Callable[[str], None],
    ) -> None:
        self.heartbeat = Heartbeat(database, settings.workers, settings.takeover_seconds)
        self._database = database
        self._kinds = kinds
        self._warm_modules = warm_modules
        self._on_run = on_run
        self._limits = Limits(settings.max_job_seconds, settings.max_job_memory_mb * MEGABYTE)
        self._regular = [_Slot(is_spare=False) for _ in range(settings.workers)]
        self._slots = [*self._regular, _Slot(is_spare=True)]
        self._oldest = jobs.next_waiting(list(kinds))
        self._oldest_quick = jobs.next_waiting(list(kinds), "quick")
        self._leases: set[str] = set()
        self._stopped = threading.Event()
        self._spawning = threading.Lock()
        # Of the idle regular slots only one looks at the queue, so that polling costs the same for any number.
        self._lookout = threading.Lock()
        self._news = {is_spare: threading.Event() for is_spare in (False, True)}

    def start(self) -> None:
        # A full disk must not keep the service from starting and answering reads.
        with contextlib.suppress(Outage):
            self.beat()
        for slot in self._slots:
            threading.Thread(target=self._serve, args=(slot,), name="solver", daemon=True).start()

    def beat(self) -> None:
        if self.heartbeat.beat(self._leases):
            self.wake()

    def wake(self) -> None:
        for news in self._news.values():
            news.set()

    def stop(self) -> None:
        with self._spawning:
            self._stopped.set()
        self.wake()
        for slot in self._slots:
            if slot.process is not None:
                slot.process.kill()
        try:
            self.heartbeat.leave(_HAND_BACK_SECONDS)
        except Outage as outage:
            log.warning("jobs were not handed back, and will be taken over: %s", outage)

    def _serve(self, slot: _Slot) -> None:
        while not self._stopped.is_set():
            lease = uuid.uuid4().hex
            self._leases.add(lease)
            try:
                process = self._ready_process(slot)
                if process is not None and (job := self._claim(slot, lease)):
                    self._run(job, process)
            except (Outage, Abandoned):
                self._stopped.wait(_PAUSE_AFTER_A_FAULT_SECONDS)
            except Exception:
                log.exception("taking a job failed and will be tried again")
                self._stopped.wait(_PAUSE_AFTER_A_FAULT_SECONDS)
            finally:
                slot.busy = None
                self._leases.discard(lease)

    def _ready_process(self, slot: _Slot) -> SolverProcess | None:
        if slot.process is not None:
            if slot.process.is_fit():
                return slot.process
            slot.process.kill()
        with self._spawning:
            if self._stopped.is_set():
                return None
            slot.process = SolverProcess(self._warm_modules, self._limits)
        if slot.process.warm_up():
            return slot.process
        if not self._stopped.wait(_PAUSE_AFTER_A_FAULT_SECONDS):
            log.error("a solver process died as it started")
        return None

    def _claim(self, slot: _Slot, lease: str) -> Row | None:
        """A job, or None after a pause if there is none."""
        news = self._news[slot.is_spare]
        with contextlib.nullcontext() if slot.is_spare else self._lookout:
            news.clear()
            choice = self._first_with_a_job(self._trial_choices() if slot.is_spare else [self._oldest])
            if choice is None or self._stopped.is_set():
                news.wait(POLL_SECONDS)
                return None
            if slot.process is None or not slot.process.is_fit():
                return None
            with self._database.write() as connection:
                self.heartbeat.announce(connection)
                status = "queued" if slot.is_spare else "running"
                job = jobs.claim(connection, choice, status=status, lease=lease, worker_id=self.heartbeat.worker_id)
            if job is None:
                news.wait(POLL_SECONDS / 10)
            else:
                slot.busy = job, time.monotonic()
            return job

    def _trial_choices(self) -> list[sa.Select[str]]:
        running = [(busy[0], time.monotonic() - busy[1]) for slot in self._regular if (busy := slot.busy)]
        if len(running) < len(self._regular):
            return []
        if min(seconds for _, seconds in running) < PATIENCE_SECONDS:
            return [self._oldest_quick]
        not_of_a_batch = [~jobs.is_like(job) for job, seconds in running if seconds < BATCH_JOB_SECONDS]
        # The newest first, since someone is most likely still waiting for that one.
        before = now() - timedelta(seconds=PATIENCE_SECONDS)
        return [self._oldest_quick, jobs.next_waiting(list(self._kinds), "unknown", before).where(*not_of_a_batch)]

    def _first_with_a_job(self, choices: Sequence[sa.Select[str]]) -> sa.Select[str] | None:
        """Looking takes no lock, so an idle worker keeps out of the writers' way."""
        if not choices:
            return None
        with self._database.read() as connection:
            return next((choice for choice in choices if connection.scalar(choice)), None)

    def _run(self, job: Row, process: SolverProcess) -> None:
        started = time.monotonic()
        with logs.about(job_id=job.id):
            Attempt(self._database, job, self._kinds[job.kind], process, self._stopped).run()
            self._on_run(job.id)
            seconds = round(time.monotonic() - started, 3)
            log.info("job run", extra={"kind": job.kind, "attempt": job.attempts, "seconds": seconds})
