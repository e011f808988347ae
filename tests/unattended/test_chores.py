"""The chores, stepped by hand in a process that runs none itself. Each crew or watch stands for one process."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.db import assets, leases, outbox, review_schedules, sources, systems
from app.ingest.sources.kinds import FolderSource
from app.main import opened
from app.services import crew, deliveries, jobs, source_runs, unattended, webhooks
from app.services import review_schedules as reviews
from app.services import sources as source_service
from app.services.crew import Crew
from app.services.pulls import run
from app.services.pulls.run import run_source
from app.settings import Settings
from app.wire import now
from tests.server import eventually
from tests.unattended.outside import table


@pytest.fixture
def context(tmp_path, database_url, guards):
    settings = {name: str(value) for name, value in guards.items()}
    with opened(Settings(data_dir=tmp_path, database_url=database_url, workers=0, **settings)) as context:
        yield context


def add_source(context, name, folder):
    source_service.put(context, name, FolderSource(kind="folder", path=str(folder), mapping={"asset_class": "pump"}))


def add_system(context, name):
    """One of a single asset of the same name, whose key is given."""
    with context.database.write() as connection:
        key = assets.put(connection, name, {"asset_class": "pump"}).key
        systems.put(connection, name, {"kind": "scope", "problem": {}}, [name])
    reviews.put(context, name, reviews.ReviewTiming(settle_seconds=0))
    return key


def all_at_once(context, ticks):
    start = threading.Barrier(len(ticks))

    def step(tick):
        start.wait()
        tick(context)

    with ThreadPoolExecutor(len(ticks)) as threads:
        list(threads.map(step, ticks))


def queued_reviews(context):
    return len(jobs.find(context, jobs.JobQuery(kind="system.review")).items)


def test_what_is_due_is_taken_once_among_many_and_kept_while_its_holder_lives(context, drop, monkeypatch):
    taken, done = [], threading.Event()
    crews = [
        Crew(sources.sources, sources.DUE, lambda _, lease: (taken.append(lease), done.wait(60))) for _ in range(4)
    ]
    for number in range(12):
        add_source(context, str(number), drop)
    all_at_once(context, [each.tick for each in crews])
    eventually(lambda: len(taken) >= 12)
    assert sorted(int(lease.id) for lease in taken) == list(range(12))

    def leave_all_lapsed():
        with context.database.write() as connection:
            connection.execute(sa.update(sources.sources).values(leased_until=now() - timedelta(seconds=1)))

    monkeypatch.setattr(crew, "RENEW_EVERY_SECONDS", 0)
    leave_all_lapsed()
    for each in crews:
        each._renew(context)
    with context.database.read() as connection:
        assert not leases.any_of(connection, sources.DUE)

    leave_all_lapsed()
    Crew(sources.sources, sources.DUE, lambda _, _lease: None).tick(context)
    with pytest.raises(leases.LeaseLost), context.database.write() as connection:
        taken[0].hold(connection)
    done.set()


def test_a_review_is_queued_once_among_many_and_not_behind_one_that_is_still_waiting(context):
    key, watches = add_system(context, "line"), [reviews.Watch() for _ in range(4)]
    for _ in range(2):
        with context.database.write() as connection:
            assets.note_new_data(connection, [key])
            review_schedules.update(connection, "line", scheduled_at=now(), definition={"every_seconds": 3600})
            review_schedules.update(connection, "line", due_at=now())
        all_at_once(context, [each.tick for each in watches])
        assert queued_reviews(context) == 1


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_data_that_commits_after_a_later_review_and_later_data_is_still_reviewed(context, monkeypatch):
    slow, quick, watch = add_system(context, "slow"), add_system(context, "quick"), reviews.Watch()
    with context.database.write() as long_import:
        assets.note_new_data(long_import, [slow])
        with context.database.write() as connection:
            assets.note_new_data(connection, [quick])
            version = systems.data_version(connection, "slow")
            systems.update(connection, "slow", reviewed_at=now(), reviewed_version=version)
        watch.tick(context)
        assert reviews.get(context, "slow").last_job_id is None

    monkeypatch.setattr(reviews, "SWEEP_EVERY_SECONDS", 0)
    watch.tick(context)

    assert reviews.get(context, "slow").last_job_id is not None
    assert queued_reviews(context) == 2


def test_runs_that_found_nothing_do_not_pile_up_or_push_out_those_that_did(context, drop, monkeypatch):
    monkeypatch.setattr(run, "IDLE_RUNS_KEPT", 2)
    (drop / "a.csv").write_text(table("pump", [1]))
    add_source(context, "files", drop)
    for _ in range(5):
        with context.database.write() as connection:
            sources.update(connection, "files", due_at=now())
            (lease,) = leases.take(connection, sources.sources, sources.DUE, 9)
        run_source(context, lease)
    assert [each.stored for each in source_runs.find(context, "files", source_runs.SourceRunQuery()).items] == [0, 0, 1]


def test_idle_chores_only_read_and_only_finished_history_is_deleted(context, drop, site):
    with context.database.write() as connection:
        outbox.publish(connection, "job.finished", {"id": "unheard"})
        assert outbox.count_pending(connection) == 0
    add_source(context, "files", drop)
    add_system(context, "line")
    for name, enabled in [("live", True), ("paused", False)]:
        webhooks.put(context, name, webhooks.WebhookFields(url=site().url, enabled=enabled))
        deliveries.ping(context, name, name)
    with context.database.write() as connection:
        (pull,) = leases.take(connection, sources.sources, sources.DUE, 9)
        (sending,) = leases.take(connection, outbox.webhooks, outbox.WEBHOOKS_WITH_NEWS, 9)
    run_source(context, pull)
    deliveries.send_pending(context, sending)
    reviews.Watch().tick(context)

    statements, me = [], threading.current_thread()

    @sa.event.listens_for(context.database.engine, "before_cursor_execute")
    def note(_connection, _cursor, statement, *_):
        if threading.current_thread() is me:
            statements.append(statement)

    for chore in unattended.CHORES:
        chore.run(context)
    assert len(statements) >= 3
    assert [each for each in statements if each != "BEGIN" and (each[:6] != "SELECT" or " FOR " in each)] == []

    source_runs.request(context, "files", "still-queued")
    with context.database.write() as connection:
        assert (sources.delete_runs(connection, now(), 9), outbox.delete_delivered(connection, now(), 9)) == (1, 1)
        assert (outbox.count_pending(connection), source_service.count_stale(connection)) == (1, 0)
