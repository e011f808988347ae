"""API and worker processes on a PostgreSQL instance of their own, and the harm that can be done to them."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil
import psycopg

from tests.postgres import Postgres, free_port
from tests.server import Server, eventually

# Counts the endings of each job in the database itself, whatever the service believes.
_RECORD_ENDINGS = """
    CREATE TABLE endings (job_id text);
    CREATE FUNCTION note_ending() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN INSERT INTO endings VALUES (NEW.id); RETURN NEW; END';
    CREATE TRIGGER ending AFTER UPDATE ON jobs FOR EACH ROW
        WHEN (NEW.status NOT IN ('queued', 'running') OR OLD.status NOT IN ('queued', 'running'))
        EXECUTE FUNCTION note_ending();
"""
_BUSY_WORKERS = "SELECT pid FROM workers JOIN jobs ON worker_id = workers.id WHERE status = 'running'"
_ORPHAN_AFTER_SECONDS = 20


@dataclass
class Cluster:
    postgres: Postgres
    apis: list[Server]
    workers: list[Server]
    takeover_seconds: list[float] = field(default_factory=list)
    # The children of every process that was ended.
    _left_behind: list[psutil.Process] = field(default_factory=list)

    def query(self, sql: str, *parameters: object) -> list[tuple[Any, ...]]:
        with psycopg.connect(self.postgres.url) as connection:
            cursor = connection.execute(sql, parameters or None)
            return cursor.fetchall() if cursor.description else []

    def kill_api(self) -> None:
        self.apis.append(api := self.apis.pop(0))
        self._kill(api)
        api.start()

    def kill_worker(self) -> None:
        worker = self._busy_worker()
        self._kill(worker)
        killed_at = time.monotonic()
        if len(self.workers) > 1:
            eventually(lambda: (worker.process.pid,) not in self.query("SELECT pid FROM workers"))
            self.takeover_seconds.append(time.monotonic() - killed_at)
        worker.start()

    def kill_solvers(self) -> None:
        for child in psutil.Process(self._busy_worker().process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "--multiprocessing-fork" in child.cmdline():
                    child.kill()

    def crash_database(self) -> None:
        self._busy_worker()
        self.postgres.crash()
        time.sleep(1)
        self.postgres.start()

    def stop_and_count_orphans(self) -> int:
        for server in (*self.apis, *self.workers):
            self._left_behind += psutil.Process(server.process.pid).children(recursive=True)
            server.stop()
        deadline = time.monotonic() + _ORPHAN_AFTER_SECONDS
        while (alive := list(filter(_is_alive, self._left_behind))) and time.monotonic() < deadline:
            time.sleep(0.1)
        for orphan in alive:
            orphan.kill()
        return len(alive)

    def logged_errors(self) -> list[str]:
        logs = [file for server in (*self.apis, *self.workers) for file in server.folder.glob("*.log")]
        return [line for file in logs for line in file.read_text().splitlines() if '"level":"error"' in line]

    def _kill(self, server: Server) -> None:
        self._left_behind += psutil.Process(server.process.pid).children(recursive=True)
        server.kill()

    def _busy_worker(self) -> Server:
        """Waits for one, since a fault that meets no running job shows little."""
        return eventually(
            lambda: next((each for each in self.workers if (each.process.pid,) in self.query(_BUSY_WORKERS)), None)
        )


@contextmanager
def started(size: int) -> Iterator[Cluster]:
    """This many API processes and as many workers, all started at once on an empty database."""
    with ExitStack() as stack:
        folder, postgres = Path(stack.enter_context(TemporaryDirectory())), stack.enter_context(Postgres())
        apis = [
            Server(folder / f"api-{number}", "--port", str(free_port()), database_url=postgres.url, workers=0)
            for number in range(size)
        ]
        workers = [Server(folder / f"worker-{n}", command="worker", database_url=postgres.url) for n in range(size)]
        with ThreadPoolExecutor(2 * size) as pool:
            list(pool.map(stack.enter_context, (*apis, *workers)))
        cluster = Cluster(postgres, apis, workers)
        cluster.query(_RECORD_ENDINGS)
        yield cluster


def _is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False
