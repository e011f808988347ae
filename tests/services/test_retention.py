"""Old data goes, and no age, life or prediction changes."""

import json
from datetime import timedelta

import pytest

from app.services import jobs, retention, rul, systems
from app.solvers.rul.problem import Training
from app.wire import now
from tests import simulated_plant
from tests.cases import case
from tests.in_process import service


@pytest.fixture
def a_year_on(monkeypatch):
    monkeypatch.setattr(retention, "now", lambda: now() + timedelta(days=365))


def known_model(api):
    return json.loads(jobs.run_here(api.context, rul.TRAINING, Training(**simulated_plant.KNOWN_WEAR)).result)["id"]


def send_odd_assets(api):
    """One known by ages alone, and one whose first life began at no known time."""
    for ages in (range(1, 30), range(1, 9)):
        rows = [{"asset_id": "aged", "signal": "wear", "age": age, "value": age / 4} for age in ages]
        api.ok("POST", "/v1/readings", {"readings": rows, "asset_class": "odd"})
        if len(ages) > 10:
            api.ok("POST", "/v1/events", {"events": [{"asset_id": "aged", "kind": "replaced"}]})
    rows = [
        {"asset_id": "undated", "signal": "wear", "time": f"2020-01-{day:02}", "value": day / 4} for day in range(1, 30)
    ]
    api.ok("POST", "/v1/readings", {"readings": rows, "asset_class": "odd"})
    api.ok("POST", "/v1/events", {"events": [{"asset_id": "undated", "kind": "replaced", "time": "2020-01-20T12:00"}]})
    return ["aged", "undated"]


@pytest.mark.usefixtures("a_year_on")
def test_readings_of_ended_lives_are_thinned_only_if_asked(tmp_path, database_url):
    def known(api):
        lives = [life for name in ids for life in api.items(f"/v1/assets/{name}/lives")]
        predicted = api.ok("POST", "/v1/rul/predictions", {"model_id": model_id, "asset_ids": ids})["predictions"]
        return (
            [life | {"inspections": life["inspections"] if life["outcome"] == "running" else None} for life in lives],
            [(each["age"], each["mean"], each["quantiles"]) for each in predicted],
        )

    with service(tmp_path, database_url) as api:
        ids, model_id = simulated_plant.send_pumps(api, "pump", past_lives=2) + send_odd_assets(api), known_model(api)
        before, stored = known(api), len(api.items("/v1/readings"))
        assert "readings" not in retention.prune(api.context)
        assert len(api.items("/v1/readings")) == stored

    with service(tmp_path, database_url, keep_readings_days=30) as api:
        deleted = retention.prune(api.context)["readings"]
        assert len(api.items("/v1/readings")) == stored - deleted
        assert known(api) == before
        ended = [life for name in ids for life in api.items(f"/v1/assets/{name}/lives") if life["outcome"] != "running"]
        assert {life["inspections"] for life in ended} == {2, 4}
        assert retention.prune(api.context)["readings"] == 0


def test_history_that_arrives_after_a_pass_is_thinned_by_the_next(tmp_path):
    with service(tmp_path, keep_readings_days=30) as api:
        assert retention.prune(api.context)["readings"] == 0
        simulated_plant.send_pumps(api, "pump", past_lives=1)
        assert retention.prune(api.context)["readings"] > 0


def test_old_jobs_go_but_not_those_unfinished_or_behind_live_advice(tmp_path, database_url, request):
    with service(tmp_path, database_url) as api:
        simulated_plant.put_system(api, "plant", simulated_plant.send_pumps(api, "pump"), known_model(api))
        for _ in range(3):
            last = jobs.run_here(api.context, systems.REVIEW, systems.ReviewRequest(system_id="plant")).summary.id
        headers = {"Idempotency-Key": "k", "Prefer": "respond-async"}
        queued = api.ok("POST", "/v1/scope/optimizations", case("scope-15"), headers=headers)["id"]
        assert not any(retention.prune(api.context).values())

        request.getfixturevalue("a_year_on")
        deleted = retention.prune(api.context)
        behind_advice = {each["job_id"] for each in api.items("/v1/recommendations")}
        assert {job["id"] for job in api.items("/v1/jobs")} == {queued, last, *behind_advice}
        assert (deleted["jobs"] > 0, deleted["idempotency_records"]) == (True, 1)
