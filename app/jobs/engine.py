"""The durable queue. DBOS is handed job ids only; the `jobs` table is the record."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer
from pydantic import BaseModel

from app.db import jobs
from app.db.database import Connection, Database
from app.jobs.kinds import JobKind
from app.jobs.pool import Pool
from app.jobs.runner import Runner

# Stored with every queued job: changing any of these four would strand the jobs queued before an upgrade.
APPLICATION_VERSION = "1"
WORKFLOW = "run_job"
LONG, QUICK = "long", "quick"

POLL_SECONDS = 0.25
HEARTBEAT_SECONDS = 2.0
SILENCE_MEANS_DEATH_SECONDS = 10.0

log = logging.getLogger(__name__)


class JobEngine:
    def __init__(self, database: Database, kinds: Iterable[JobKind], workers: int, warm: Sequence[str]) -> None:
        self.kinds = {kind.name: kind for kind in kinds}
        self._database = database
        self._sizes = {LONG: workers, QUICK: 1} if workers else {}
        self._warm_modules = warm
        self._worker_id = uuid.uuid4().hex
        self._runner = Runner(database, self.kinds)
        self._pools: dict[str, Pool] = {}
        self._stopped = threading.Event()
        self._listeners: dict[object, tuple[str, Callable[[], object]]] = {}

    def start(self) -> None:
        self._pools = {lane: Pool(size, self._warm_modules) for lane, size in self._sizes.items()}
        url = self._database.url.render_as_string(hide_password=False)
        serializer = DBOSPortableJSONSerializer()
        DBOS(
            config={
                "name": "wearwise",
                "system_database_url": url,
                "sys_db_pool_size": 5,
                "application_version": APPLICATION_VERSION,
                "executor_id": self._worker_id,
                "serializer": serializer,
                "log_level": "WARNING",
            }
        )

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def run_job(job_id: str, lane: str) -> None:
            self._run(job_id, lane)

        DBOS.listen_queues(list(self._sizes))
        if self._sizes:
            self._beat()
        DBOS.launch()
        for lane, size in self._sizes.items():
            DBOS.register_queue(
                lane, worker_concurrency=size, polling_interval_sec=POLL_SECONDS, on_conflict="always_update"
            )
        self._client = DBOSClient(
            system_database_url=url, serializer=serializer, application_name="wearwise", lazy=True
        )
        if self._sizes:
            self.repeat("heartbeat", HEARTBEAT_SECONDS, self._beat_and_adopt)

    def stop(self) -> None:
        self._stopped.set()
        self._runner.stopping = True
        DBOS.destroy(destroy_registry=True)
        for pool in self._pools.values():
            pool.close()
        self._client.destroy()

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
        lane = QUICK if quick else LONG
        if jobs.add(connection, job_id, kind.name, request.model_dump_json(exclude_unset=True)):
            self._client.enqueue_in_transaction(
                connection,
                {
                    "workflow_name": WORKFLOW,
                    "queue_name": lane,
                    "workflow_id": job_id,
                    "app_version": APPLICATION_VERSION,
                },
                job_id,
                lane,
            )
        return job_id

    def wake(self) -> None:
        """Look at the queue now instead of at the next poll."""
        for lane in self._sizes:
            DBOS.wake_queue(lane)

    @contextmanager
    def listening(self, job_id: str, on_end: Callable[[], object]) -> Iterator[None]:
        """Call `on_end` if this process ends the job meanwhile; that another has is seen only by polling."""
        token = object()
        self._listeners[token] = (job_id, on_end)
        try:
            yield
        finally:
            del self._listeners[token]

    def repeat(self, name: str, every_seconds: float, work: Callable[[], None]) -> None:
        """Run `work` in a thread of its own until the engine stops."""

        def loop() -> None:
            while not self._stopped.wait(every_seconds):
                try:
                    work()
                except Exception:
                    log.exception("%s failed and will be tried again", name)

        threading.Thread(target=loop, name=name, daemon=True).start()

    def _run(self, job_id: str, lane: str) -> None:
        self._runner.run(job_id, self._pools[lane])
        for awaited, on_end in list(self._listeners.values()):
            if awaited == job_id:
                on_end()
        # DBOS counts this job as running until a moment after we return.
        threading.Timer(0.02, self.wake).start()

    def _beat(self) -> None:
        with self._database.write() as connection:
            jobs.beat(connection, self._worker_id)

    def _beat_and_adopt(self) -> None:
        self._beat()
        with self._database.read() as connection:
            dead = jobs.silent_workers(connection, SILENCE_MEANS_DEATH_SECONDS)
        if dead:
            DBOS.recover_workflows(list(dead))
            with self._database.write() as connection:
                jobs.forget_workers(connection, dead)
            self.wake()
