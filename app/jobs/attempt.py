"""One run of one job, from its stored request to its stored result.

Every write names the run's lease. A run whose job was given to another worker so changes nothing, and a
write that is repeated because its commit went unanswered takes effect once.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, TypeVar

from app.db import jobs
from app.db.database import Connection, Database, Row
from app.errors import Refused
from app.jobs import record
from app.jobs.kinds import JobKind
from app.jobs.process import Outcome, SolverProcess
from app.outages import Outage

RETRY_EVERY_SECONDS = 1.0
# The processor time that a job may use in the spare process.
TRIAL_SECONDS = 2.0

_OVER_A_LIMIT = {
    "time_limit": "The job ran longer than WEARWISE_MAX_JOB_SECONDS allows. Set a shorter time_limit, or raise that.",
    "memory_limit": "The job took more memory than WEARWISE_MAX_JOB_MEMORY_MB allows. Make it smaller, or raise that.",
}

Value = TypeVar("Value")

log = logging.getLogger(__name__)


class Abandoned(BaseException):
    """The worker is stopping, and hands the job back itself. Like SystemExit, it is no failure to catch."""


@dataclass
class Attempt:
    database: Database
    job: Row
    kind: JobKind
    process: SolverProcess
    stopped: threading.Event
    _trial_ends_at: float = float("inf")
    _outran_its_trial: bool = False

    @property
    def _is_trial(self) -> bool:
        """Clients go on seeing a job on trial as queued, since it may yet have to wait its turn."""
        return bool(self.job.status == "queued")

    def run(self) -> None:
        try:
            self._solve()
        except Refused as refusal:
            self._write(record.fail, self.job, "refused", str(refusal))
        except Exception:
            log.exception("job failed")
            self._write(
                record.fail, self.job, "internal", "A fault in the service; its log has the cause under this job's id."
            )

    def _solve(self) -> None:
        if self.job.cancel_requested:
            self._conclude(None, Outcome("cancelled"))
            return
        problem = self._patiently(self.database.read, self._load)
        if self._is_trial:
            self._trial_ends_at = self.process.processor_seconds() + TRIAL_SECONDS
        self._conclude(problem, self.process.run(self.kind.solve, problem, self._should_stop))

    def _load(self, connection: Connection) -> Any:
        request = self.kind.request.model_validate_json(jobs.request_of(connection, self.job.id) or "")
        return self.kind.load(connection, request)

    def _should_stop(self, share: float | None, best: str | None) -> bool:
        if self._is_trial and self.process.processor_seconds() > self._trial_ends_at:
            self._outran_its_trial = True
            return True
        try:
            job = self._look() if share is None or self._is_trial else self._report(share, best)
        except Outage:
            # The solve goes on, and its result waits for the database.
            return False
        return job is None or job.lease != self.job.lease or job.status not in jobs.UNFINISHED or job.cancel_requested

    def _look(self) -> Row | None:
        with self.database.read() as connection:
            return jobs.summary(connection, self.job.id)

    def _report(self, share: float, best: str | None) -> Row | None:
        news = {"progress": share} | ({"result": best} if best else {})
        # Progress is not worth a wait, in which the solver would go unwatched and could block on its pipe.
        with self.database.write(wait_seconds=RETRY_EVERY_SECONDS) as connection:
            return jobs.update_unfinished(connection, self.job.id, self.job.lease, **news)

    def _conclude(self, problem: Any, outcome: Outcome) -> None:
        match outcome.kind:
            case _ if self._outran_its_trial:
                self._write(self._put_back_as_long)
            case "solved":
                self._write(self._store, problem, outcome.value)
            case "cancelled":
                self._write(record.end, self.job.id, "cancelled", self.job.lease)
            case "refused":
                raise Refused(outcome.value)
            case "crashed":
                raise RuntimeError(outcome.value)
            case "died":
                cause = f"The solver process ended with code {outcome.value}; it may have run out of memory."
                self._write(record.retry_or_fail, self.job, "solver_died", cause)
            case limit:
                self._write(record.fail, self.job, limit, _OVER_A_LIMIT[limit])

    def _put_back_as_long(self, connection: Connection) -> None:
        jobs.put_back(connection, self.job.id, self.job.lease, counts=False, length="long", started_at=None)
        # Otherwise a batch of long jobs would each waste a trial.
        jobs.presume_long(connection, self.job)

    def _store(self, connection: Connection, problem: Any, solution: Any) -> None:
        job = jobs.update_unfinished(connection, self.job.id, self.job.lease, status="running")
        if job is None:
            return
        if not job.cancel_requested:
            result = self.kind.store(connection, job.id, problem, solution)
            record.end(connection, job.id, "succeeded", progress=1.0, result=result.model_dump_json())
        elif isinstance(solution, self.kind.result):
            record.end(connection, job.id, "cancelled", result=solution.model_dump_json())
        else:
            record.end(connection, job.id, "cancelled")

    def _write(self, change: Callable[..., object], *arguments: object) -> None:
        self._patiently(self.database.write, lambda connection: change(connection, *arguments))

    def _patiently(
        self, transaction: Callable[[], AbstractContextManager[Connection]], work: Callable[[Connection], Value]
    ) -> Value:
        """Try until the database is back."""
        while not self.stopped.is_set():
            try:
                with transaction() as connection:
                    return work(connection)
            except Outage as outage:
                log.warning("job waits for the database: %s", outage)
                self.stopped.wait(RETRY_EVERY_SECONDS)
        raise Abandoned
