"""Takes one job from its stored request to its stored result."""

import logging
from functools import partial
from typing import Any

from app.db import jobs
from app.db.database import Database
from app.errors import Refused
from app.jobs import record
from app.jobs.kinds import JobKind
from app.jobs.pool import Outcome, Pool

MAX_ATTEMPTS = 3

log = logging.getLogger(__name__)


class Runner:
    def __init__(self, database: Database, kinds: dict[str, JobKind]) -> None:
        self._database = database
        self._kinds = kinds
        self.stopping = False

    def run(self, job_id: str, pool: Pool) -> None:
        with self._database.write() as connection:
            job = jobs.start(connection, job_id)
            if job is None:
                return
            if job.cancel_requested:
                record.end(connection, job_id, "cancelled")
                return
        if job.attempts > MAX_ATTEMPTS:
            self._fail(job_id, "worker_lost", f"The worker stopped during each of {MAX_ATTEMPTS} attempts.")
            return
        try:
            kind = self._kinds[job.kind]
            with self._database.read() as connection:
                request = kind.request.model_validate_json(jobs.request_of(connection, job_id) or "")
                problem = kind.load(connection, request)
            self._conclude(job_id, kind, problem, pool.run(kind.solve, problem, partial(self._watch, job_id)))
        except Refused as refusal:
            self._fail(job_id, "refused", str(refusal))
        except Exception:
            log.exception("job %s failed", job_id)
            self._fail(job_id, "internal", "A fault in the service; its log has the cause under this job's id.")

    def _watch(self, job_id: str, share: float | None, best: str | None) -> bool:
        if share is None:
            with self._database.read() as connection:
                job = jobs.summary(connection, job_id)
        else:
            with self._database.write() as connection:
                job = jobs.update_unfinished(connection, job_id, progress=share, **({"result": best} if best else {}))
        return job is None or job.status not in jobs.UNFINISHED or job.cancel_requested

    def _conclude(self, job_id: str, kind: JobKind, problem: Any, outcome: Outcome) -> None:
        match outcome.kind:
            case "refused":
                self._fail(job_id, "refused", outcome.value)
            case "crashed":
                raise RuntimeError(outcome.value)
            case "died" if self.stopping:
                raise SystemExit
            case "died":
                detail = f"The solver process ended with code {outcome.value}; it may have run out of memory."
                self._fail(job_id, "solver_died", detail)
            case "cancelled":
                with self._database.write() as connection:
                    record.end(connection, job_id, "cancelled")
            case "solved":
                self._store(job_id, kind, problem, outcome.value)

    def _store(self, job_id: str, kind: JobKind, problem: Any, solution: Any) -> None:
        with self._database.write() as connection:
            # Also locks the row, so that a second run of this job waits here and then finds it ended.
            job = jobs.update_unfinished(connection, job_id, status="running")
            if job is None:
                return
            if not job.cancel_requested:
                result = kind.store(connection, job_id, problem, solution)
                record.end(connection, job_id, "succeeded", progress=1.0, result=result.model_dump_json())
            elif isinstance(solution, kind.result):
                record.end(connection, job_id, "cancelled", result=solution.model_dump_json())
            else:
                record.end(connection, job_id, "cancelled")

    def _fail(self, job_id: str, code: str, detail: str) -> None:
        with self._database.write() as connection:
            record.end(connection, job_id, "failed", result=None, error={"code": code, "detail": detail})
