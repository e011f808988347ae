"""Shows that a worker lives, and puts back the jobs of those that do not."""

import contextlib
import logging
import os
import socket
import time
import uuid
from collections.abc import Container
from pathlib import Path

import psutil

from app.db import jobs, workers
from app.db.database import Connection, Database, Row
from app.jobs import record

BEATS_TO_A_TAKEOVER = 8

log = logging.getLogger(__name__)


class Heartbeat:
    def __init__(self, database: Database, solvers: int, takeover_seconds: float) -> None:
        self.worker_id = uuid.uuid4().hex
        self.every_seconds = takeover_seconds / BEATS_TO_A_TAKEOVER
        self._database = database
        self._solvers = solvers
        self._takeover_seconds = takeover_seconds
        self._machine = _machine()
        self._last_beat = self._steady_since = time.monotonic()

    def beat(self, own_leases: Container[str]) -> bool:
        """Whether any job was put back."""
        with self._database.write() as connection:
            self.announce(connection)
            # Jobs are read first: a worker is listed before it takes a job, so none can be taken for unlisted.
            leased = jobs.leased(connection)
            listed = workers.listed(connection, self._takeover_seconds)
            if time.monotonic() - self._last_beat > self._takeover_seconds / 2:
                self._steady_since = time.monotonic()
            dead = [worker.id for worker in listed if self._is_dead(worker)]
            if dead:
                workers.forget(connection, dead)
            living = {worker.id for worker in listed}.difference(dead)
            # A lease of our own that we do not know of comes from a claim whose commit went unanswered.
            stray = [job for job in leased if job.worker_id == self.worker_id and job.lease not in own_leases]
            orphaned = [job for job in leased if job.worker_id not in living]
            for job in stray:
                jobs.put_back(connection, job.id, job.lease, counts=False)
            for job in orphaned:
                if held := jobs.hold_if_free(connection, job.id, job.lease):
                    log.warning("job taken from a lost worker", extra={"job_id": job.id})
                    record.retry_or_fail(connection, held, "worker_lost", "The worker stopped while running the job.")
        self._last_beat = time.monotonic()
        return bool(stray or orphaned)

    def announce(self, connection: Connection) -> None:
        workers.beat(connection, self.worker_id, self._machine, os.getpid(), self._solvers)

    def leave(self, wait_seconds: float) -> None:
        """Hand this worker's jobs back, with their attempts uncounted."""
        with self._database.write(wait_seconds) as connection:
            for job in jobs.leased(connection):
                if job.worker_id == self.worker_id:
                    jobs.put_back(connection, job.id, job.lease, counts=False)
            workers.forget(connection, [self.worker_id])

    def _is_dead(self, worker: Row) -> bool:
        if worker.id == self.worker_id:
            return False
        if worker.machine == self._machine and not _is_running(worker.pid):
            return True
        # What kept this worker from the database, a long write or an outage, may have kept the other too.
        return worker.is_silent and time.monotonic() - self._steady_since >= self._takeover_seconds / 2


def _machine() -> str:
    """Containers can share a host name and still not see each other's processes."""
    parts = [socket.gethostname()]
    with contextlib.suppress(OSError):
        parts += [
            Path("/proc/sys/kernel/random/boot_id").read_text().strip(),
            str(Path("/proc/self/ns/pid").readlink()),
        ]
    return " ".join(parts)


def _is_running(pid: int) -> bool:
    try:
        return bool(psutil.Process(pid).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return bool(psutil.pid_exists(pid))
