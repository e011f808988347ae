"""A real `wearwise` process on loopback, and a client for it."""

import os
import re
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import httpx
import psycopg
import sqlalchemy as sa

ROOT = Path(__file__).parents[1]
KEY = "a-key-for-the-tests-only"


class Client(httpx.Client):
    def __init__(self, url, key=KEY):
        super().__init__(base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=300, trust_env=False)

    def ok(self, method, path, body=None, **options):
        """The JSON of an answer that must be a success."""
        response = self.request(method, path, json=body, **options)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def refused(self, method, path, body=None, status=422, **options):
        """The `detail` of an answer that must be this refusal."""
        response = self.request(method, path, json=body, **options)
        assert response.status_code == status, response.text
        assert response.headers["content-type"] == "application/problem+json"
        return response.json()["detail"]

    def solve(self, path, body=None):
        """The result of a job that must succeed."""
        job = self.ok("POST", path, body, headers={"Prefer": "wait=280"})
        assert job["status"] == "succeeded", job
        return job["result"]

    def start_job(self, path, body=None):
        return self.ok("POST", path, body, headers={"Prefer": "respond-async"})["id"]

    def job(self, job_id, wait=0):
        return self.ok("GET", f"/v1/jobs/{job_id}", headers={"Prefer": f"wait={wait}"})

    def items(self, path, **params):
        """Every page of a list."""
        found = []
        while True:
            page = self.ok("GET", path, params={"limit": 1000, **params})
            found += page["items"]
            if page["next_cursor"] is None:
                return found
            params["cursor"] = page["next_cursor"]


class Server:
    """Settings are keywords: `Server(folder, workers=0)` sets WEARWISE_WORKERS, and None unsets."""

    def __init__(
        self, folder, *arguments, command="serve", program=(sys.executable, "-m", "app"), cwd=ROOT, **settings
    ):
        self.folder, self.cwd, self.serves = Path(folder), cwd, command == "serve"
        self.command = [*program, command, "--data-dir", str(self.folder / "data"), *arguments]
        if self.serves and "--port" not in arguments:
            self.command += ["--port", "0"]
        settings = {"admin_key": KEY, "workers": 1, **settings}
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith("WEARWISE_")}
        self.environment |= {f"WEARWISE_{name.upper()}": str(v) for name, v in settings.items() if v is not None}
        self.folder.mkdir(parents=True, exist_ok=True)

    def start(self):
        self.log = self.folder / f"{uuid.uuid4().hex}.log"
        with self.log.open("w") as log:
            self.process = subprocess.Popen(
                self.command, cwd=self.cwd, env=self.environment, stdout=log, stderr=subprocess.STDOUT
            )

        def has_started():
            assert self.process.poll() is None, self.output()
            return re.search(r"^Open (http://[^/\s]+)" if self.serves else "^Working", self.output(), re.MULTILINE)

        started = eventually(has_started, seconds=240)
        if self.serves:
            self.url = started[1]
            self.client = Client(self.url)
        return self

    def output(self):
        return self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(30)
        finally:
            self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def eventually(check, seconds=90):
    """The first true value of `check()`. The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "the awaited state never came"
        time.sleep(0.05)
    return value


@contextmanager
def new_postgres_database(server_url):
    """The URL of an empty database on that server, which is dropped afterwards."""
    name = f"wearwise_test_{uuid.uuid4().hex}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        yield sa.make_url(server_url).set(database=name).render_as_string(hide_password=False)
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")
