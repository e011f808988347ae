"""What becomes of a job when its worker or its database goes away."""

import os
import subprocess
import sys
import threading
import time
from datetime import timedelta

import psutil
import sqlalchemy as sa

from app.db import jobs, workers
from app.jobs import heartbeat
from app.jobs.heartbeat import Heartbeat
from app.outages import Outage
from app.wire import now
from tests.server import eventually


def taken_by(shop, job_id, machine="elsewhere", pid=1):
    """As a worker would leave things that took the job and was never heard from again."""
    with shop.client.database.write() as connection:
        workers.beat(connection, "other", machine, pid, 1)
        taken = jobs.claim(connection, jobs.next_waiting(["errand"]), status="running", lease="l", worker_id="other")
    assert taken.id == job_id


def test_a_silent_workers_job_is_taken_over(each_shop):
    job_id = each_shop.submit()
    taken_by(each_shop, job_id)
    each_shop.open(takeover_seconds=1)
    assert each_shop.ended(job_id)["status"] == "succeeded"
    assert each_shop.row(job_id).attempts == 2


def test_a_job_that_kills_each_worker_fails_and_on_one_machine_no_silence_is_awaited(each_shop):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as gone:
        pass
    job_id, watcher = each_shop.submit(), Heartbeat(each_shop.client.database, 1, takeover_seconds=3600)
    for status in ("queued", "queued", "failed"):
        taken_by(each_shop, job_id, heartbeat._machine(), gone.pid)
        assert watcher.beat(set())
        assert each_shop.row(job_id).status == status
    assert each_shop.ended(job_id)["error"]["code"] == "worker_lost"


def test_no_worker_is_taken_for_dead_by_one_that_was_itself_kept_from_the_database(shop):
    job_id, watcher = shop.submit(), Heartbeat(shop.client.database, 1, takeover_seconds=1)
    taken_by(shop, job_id, heartbeat._machine(), os.getpid())
    time.sleep(1.1)
    assert not watcher.beat(set())
    assert shop.row(job_id).lease == "l"
    eventually(lambda: watcher.beat(set()))


def test_a_worker_whose_clock_is_wrong_is_not_taken_for_silent(each_shop, monkeypatch):
    database = each_shop.client.database
    with monkeypatch.context() as patch, database.write() as connection:
        patch.setattr(workers, "now", lambda: now() - timedelta(hours=1))
        workers.beat(connection, "other", "elsewhere", 1, 1)
    with database.read() as connection:
        # Workers on SQLite share one machine's clock, so there this stands for an hour's silence.
        assert len(workers.living(connection, 600)) == (0 if database.is_sqlite else 1)


def test_a_worker_wrongly_taken_for_dead_stops_and_stores_nothing(each_shop):
    worker, has_given_up = each_shop.open(), threading.Event()
    job_id = each_shop.begin()
    eventually(lambda: each_shop.row(job_id).progress)
    with worker.jobs.listening(job_id, has_given_up.set):
        with each_shop.client.database.write() as connection:
            workers.beat(connection, "other", "elsewhere", 1, 1)
            jobs.update_unfinished(connection, job_id, lease="l", worker_id="other", result=None)
        eventually(has_given_up.is_set)

    job = each_shop.row(job_id)
    assert (job.status, job.lease, job.result) == ("running", "l", None)
    assert job_id not in each_shop.stored


def test_a_claim_whose_commit_went_unanswered_is_undone(shop):
    job_id, watcher = shop.submit(), Heartbeat(shop.client.database, 1, takeover_seconds=3600)
    with shop.client.database.write() as connection:
        choice = jobs.next_waiting(["errand"])
        jobs.claim(connection, choice, status="running", lease="l", worker_id=watcher.worker_id)
    assert not watcher.beat({"l"})
    assert watcher.beat(set())
    assert (shop.row(job_id).status, shop.row(job_id).attempts) == ("queued", 0)


def test_stopping_hands_work_back_uncounted(each_shop):
    worker = each_shop.open()
    job_id = each_shop.begin("hang")
    worker.jobs.stop()
    job = each_shop.row(job_id)
    assert (job.status, job.attempts, job.lease) == ("queued", 0, None)
    assert not psutil.pid_exists(each_shop.runs(job_id)[0])
    with worker.database.read() as connection:
        assert workers.listed(connection, 1) == []


def test_a_result_waits_out_an_outage_and_is_not_solved_again(each_shop, caplog):
    worker = each_shop.open()
    job_id = each_shop.begin()

    def away(*_):
        raise Outage("away")

    sa.event.listen(worker.database.engine, "engine_connect", away)
    each_shop.let_finish(job_id)
    eventually(lambda: "job waits for the database" in caplog.text)
    assert each_shop.row(job_id).status == "running"
    sa.event.remove(worker.database.engine, "engine_connect", away)

    assert each_shop.ended(job_id)["status"] == "succeeded"
    assert (len(each_shop.runs(job_id)), each_shop.stored) == (1, [job_id])
