"""How jobs run, end and take turns."""

import psutil
import pytest

from app.errors import Busy
from app.jobs import attempt, process, worker
from app.services import jobs
from app.wire import now
from tests.jobs.errands import Errand
from tests.server import eventually


def test_each_job_runs_once_among_workers_of_different_sizes(each_shop):
    each_shop.open(workers=2)
    each_shop.open(workers=1)
    held = [each_shop.begin() for _ in range(3)]
    eventually(lambda: all(each_shop.row(job_id).status == "running" for job_id in held))
    assert len({each_shop.runs(job_id)[-1] for job_id in held}) == 3
    for job_id in held:
        each_shop.let_finish(job_id)
    many = [each_shop.submit(does) for does in ("answer", "quick") * 15]

    assert {each_shop.ended(job_id)["status"] for job_id in held + many} == {"succeeded"}
    assert all(len(each_shop.runs(job_id)) == 1 for job_id in many)
    assert sorted(each_shop.stored) == sorted(held + many)


def test_a_solver_that_goes_wrong_fails_its_own_job_and_no_other(shop):
    shop.open(workers=2, max_job_memory_mb=256)
    bystander = shop.begin()
    eventually(lambda: shop.row(bystander).status == "running")
    codes = {"refuse": "refused", "crash": "internal", "die": "solver_died", "swell": "memory_limit"}
    for does, code in codes.items():
        job = shop.ended(shop.submit(does))
        assert (job["status"], job["error"]["code"], job["result"]) == ("failed", code, None)
        assert len(shop.runs(job["id"])) == (3 if does == "die" else 1)
        assert does != "refuse" or job["error"]["detail"] == "level: too high"

    shop.let_finish(bystander)
    assert shop.ended(bystander)["status"] == "succeeded"
    assert len(shop.runs(bystander)) == 1


def test_a_job_past_the_time_limit_is_killed_and_the_next_runs(shop):
    shop.open(max_job_seconds=1.5)
    job = shop.ended(shop.submit("hang"))
    assert job["error"]["code"] == "time_limit"
    assert "WEARWISE_MAX_JOB_SECONDS" in job["error"]["detail"]
    assert not psutil.pid_exists(shop.runs(job["id"])[0])
    assert shop.ended(shop.submit())["status"] == "succeeded"


def test_cancelling_keeps_the_best_plan_and_kills_a_solver_that_does_not_listen(each_shop, monkeypatch):
    queued = each_shop.submit()
    jobs.cancel(each_shop.client, queued)
    each_shop.open()
    listening = each_shop.begin()
    eventually(lambda: each_shop.row(listening).progress == 0.5)
    assert '"whole":false' in each_shop.row(listening).result
    jobs.cancel(each_shop.client, listening)
    job = each_shop.ended(listening)
    assert (job["status"], job["result"]["whole"]) == ("cancelled", False)

    monkeypatch.setattr(process, "STOP_GRACE_SECONDS", 0.1)
    deaf = each_shop.begin("hang")
    jobs.cancel(each_shop.client, deaf)
    assert each_shop.ended(deaf)["status"] == "cancelled"
    eventually(lambda: not psutil.pid_exists(each_shop.runs(deaf)[0]))
    assert (each_shop.ended(queued)["status"], each_shop.runs(queued), each_shop.stored) == ("cancelled", [], [])


def test_short_jobs_pass_long_ones_and_a_batch_of_long_ones_wastes_one_trial(each_shop, monkeypatch):
    monkeypatch.setattr(worker, "BATCH_JOB_SECONDS", 0)
    monkeypatch.setattr(attempt, "TRIAL_SECONDS", 0.2)
    first, *batch = [each_shop.submit(does) for does in ("wait", "spin", "spin", "spin")]
    eventually(lambda: (now() - each_shop.row(batch[-1]).created_at).total_seconds() > 0.5)
    each_shop.open()
    eventually(lambda: all(each_shop.row(job_id).length == "long" for job_id in batch))

    for does in ("quick", "answer"):
        assert each_shop.ended(each_shop.submit(does))["status"] == "succeeded"
    assert each_shop.row(first).status == "running"
    assert [len(each_shop.runs(job_id)) for job_id in batch] == [0, 0, 1]
    tried = each_shop.row(batch[-1])
    assert (tried.status, tried.attempts, tried.result, tried.started_at) == ("queued", 0, None, None)

    for job_id in (*batch, first):
        each_shop.let_finish(job_id)
    assert all(each_shop.ended(job_id)["result"]["whole"] for job_id in batch)


def test_the_spare_process_does_not_work_off_a_batch(shop, monkeypatch):
    monkeypatch.setattr(worker, "BATCH_JOB_SECONDS", float("inf"))
    first, second = (shop.submit(does) for does in ("wait", "answer"))
    shop.open()
    eventually(lambda: shop.runs(first))
    eventually(lambda: (now() - shop.row(first).started_at).total_seconds() > 2 * worker.PATIENCE_SECONDS)
    assert shop.ended(shop.submit("quick"))["status"] == "succeeded"
    assert shop.runs(second) == []
    shop.let_finish(first)
    assert shop.ended(second)["status"] == "succeeded"


def test_a_full_queue_refuses_new_jobs_but_not_a_repeat(shop):
    narrow = shop.open(workers=0, max_queued_jobs=2)
    errand = Errand(trace="unused")
    first, _ = (jobs.submit(narrow, shop.kind, errand) for _ in range(2))
    with pytest.raises(Busy, match="WEARWISE_MAX_QUEUED_JOBS"):
        jobs.submit(narrow, shop.kind, errand)
    assert jobs.submit(narrow, shop.kind, errand, first) == first
    jobs.cancel(narrow, first)
    assert jobs.submit(narrow, shop.kind, errand) != first
