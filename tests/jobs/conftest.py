"""Engines inside the test's process, with real solver processes, on a database of each kind."""

import json
import uuid

import pytest

from app.db import jobs as stored_jobs
from app.db.database import open_database
from app.db.migrate import migrate
from app.jobs.engine import JobEngine
from app.jobs.kinds import JobKind
from app.services import jobs
from app.services.context import Context
from app.settings import Settings
from tests.jobs.errands import Done, Errand, solve
from tests.server import eventually


class Shop:
    def __init__(self, folder, database_url):
        self.folder, self.base = folder, {"data_dir": folder, "database_url": database_url}
        self.stored, self.opened = [], []
        self.kind = JobKind("errand", Errand, Done, solve, store=self.store, is_quick=lambda e: e.does == "quick")
        self.client = self.open(workers=0)

    def store(self, _connection, job_id, _problem, found):
        self.stored.append(job_id)
        return found

    def open(self, **settings):
        """What one more process would have."""
        settings = Settings(**self.base, **{"workers": 1, **settings})
        database = open_database(settings)
        migrate(database)
        self.opened.append(Context(settings, database, JobEngine(database, [self.kind], settings, ())))
        self.opened[-1].jobs.start()
        return self.opened[-1]

    def submit(self, does="answer"):
        job_id = uuid.uuid4().hex
        return jobs.submit(self.client, self.kind, Errand(does=does, trace=str(self.folder / job_id)), job_id)

    def begin(self, does="wait"):
        job_id = self.submit(does)
        eventually(lambda: self.runs(job_id))
        return job_id

    def runs(self, job_id):
        trace = self.folder / job_id
        return [int(pid) for pid in trace.read_text().split()] if trace.exists() else []

    def let_finish(self, job_id):
        (self.folder / f"{job_id}.go").touch()

    def row(self, job_id):
        with self.client.database.read() as connection:
            return stored_jobs.get(connection, job_id)

    def ended(self, job_id):
        eventually(lambda: jobs.get(self.client, job_id).has_ended)
        return json.loads(jobs.get(self.client, job_id).to_json())

    def close(self):
        for context in self.opened:
            context.jobs.stop()
            context.database.close()


@pytest.fixture
def shop(tmp_path):
    """On SQLite, for what the database makes no difference to."""
    made = Shop(tmp_path, None)
    yield made
    made.close()


@pytest.fixture
def each_shop(tmp_path, database_url):
    made = Shop(tmp_path, database_url)
    yield made
    made.close()
