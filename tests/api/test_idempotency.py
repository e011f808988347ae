"""Idempotency-Key, and how a job route waits."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from app.api import idempotency as replaying
from app.api.submitting import seconds_to_wait
from app.services import idempotency
from tests.cases import case
from tests.in_process import service

MODEL = {"kind": "weibull", "parameters": {"shape": 2, "scale": 100}}


def readings(asset_id, count=1):
    rows = [{"asset_id": asset_id, "signal": "wear", "value": 1, "age": age} for age in range(count)]
    return {"asset_class": "pump", "readings": rows}


def test_the_same_body_replays_the_first_answer_and_another_is_refused(each_api, unique):
    once, body = {"Idempotency-Key": unique}, readings(unique)
    first = each_api.post("/v1/readings", json=body, headers=once)
    again = each_api.post("/v1/readings", json=dict(reversed(body.items())), headers=once)
    assert (first.json()["stored"], again.content) == (1, first.content)
    assert ("Idempotent-Replayed" in first.headers, again.headers["Idempotent-Replayed"]) == (False, "true")
    assert "another request" in each_api.refused("POST", "/v1/readings", readings(unique, 2), headers=once)
    assert "another request" in each_api.refused("POST", "/v1/events", body, headers=once)
    assert "255" in each_api.refused("POST", "/v1/readings", body, headers={"Idempotency-Key": "k" * 256})


def test_a_refused_request_frees_its_key_and_each_caller_has_its_own(each_api, unique):
    once = {"Idempotency-Key": unique}
    each_api.refused("POST", "/v1/readings", {"readings": readings(unique)["readings"]}, headers=once)
    assert each_api.ok("POST", "/v1/readings", readings(unique), headers=once)["stored"] == 1
    other = {"Authorization": "Bearer " + each_api.ok("POST", "/v1/keys", {"name": unique, "role": "ingest"})["key"]}
    assert each_api.ok("POST", "/v1/readings", readings(unique, 2), headers=once | other)["stored"] == 1


def test_an_upload_is_the_same_under_a_new_multipart_boundary(api, unique):
    def upload():
        files, params = {"file": ("a.csv", b"age,wear\n1,2\n")}, {"asset_id": unique, "asset_class": "pump"}
        return api.ok("POST", "/v1/readings/import", files=files, params=params, headers={"Idempotency-Key": unique})

    assert upload()["stored"] == upload()["stored"] == 1


def test_tries_that_overlap_get_one_answer_and_make_one_job(each_api, unique):
    def together(path, body):
        with ThreadPoolExecutor(6) as pool:
            once = {"Idempotency-Key": path + unique, "Prefer": "wait=200"}
            return list(pool.map(lambda _: each_api.ok("POST", path, body, headers=once), range(6)))

    assert [report["stored"] for report in together("/v1/readings", readings(unique, 500))] == [500] * 6
    assert len({(job["id"], job["result"]["id"]) for job in together("/v1/rul/models", MODEL)}) == 1


def test_a_try_that_died_holds_its_key_only_for_a_while_and_its_job_is_not_made_again(tmp_path, monkeypatch):
    once = {"Idempotency-Key": "k", "Prefer": "respond-async"}
    with service(tmp_path) as api:
        with monkeypatch.context() as dying:
            dying.setattr(idempotency, "record", lambda *_: None)
            dying.setattr(idempotency, "HOLD", timedelta(hours=1))
            job = api.ok("POST", "/v1/rul/models", MODEL, headers=once)
            api.ok("POST", "/v1/readings", readings("a"), headers={"Idempotency-Key": "held"})
        assert api.ok("POST", "/v1/rul/models", MODEL, headers=once)["id"] == job["id"]
        assert len(api.items("/v1/jobs")) == 1

        monkeypatch.setattr(replaying, "MAX_WAIT_FOR_FIRST_TRY_SECONDS", 0)
        api.refused("POST", "/v1/readings", readings("a"), headers={"Idempotency-Key": "held"}, status=409)
        later = idempotency.now() + timedelta(hours=2)
        monkeypatch.setattr(idempotency, "now", lambda: later)
        assert api.ok("POST", "/v1/readings", readings("a"), headers={"Idempotency-Key": "held"})["duplicates"] == 1


def test_a_job_that_has_not_ended_is_202_with_its_location_and_can_be_cancelled(tmp_path):
    with service(tmp_path) as api:
        response = api.post("/v1/scope/optimizations", json=case("scope-15"), headers={"Prefer": "wait=0.1"})
        assert (response.status_code, response.json()["status"]) == (202, "queued")
        assert api.ok("GET", response.headers["Location"]) == response.json()
        cancelled = api.ok("POST", f"{response.headers['Location']}/cancel")
        assert cancelled["status"] == "cancelled"
        assert api.ok("POST", f"{response.headers['Location']}/cancel") == cancelled
        api.refused("POST", "/v1/scope/optimizations", case("scope-15", setup_cost=-1))
        assert [job["id"] for job in api.items("/v1/jobs")] == [cancelled["id"]]


@pytest.mark.parametrize(
    ("prefer", "seconds"),
    [(None, 10), ("respond-async", 0), ("respond-async, wait=3", 3), ('Wait="2"', 2), ("wait=9999", 600), ("x", 10)],
)
def test_prefer_sets_the_wait(prefer, seconds):
    assert seconds_to_wait(prefer, 10) == seconds
