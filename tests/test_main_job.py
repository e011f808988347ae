"""Readings in, a recommendation out, on Meeker and Escobar's lasers."""

import pytest

from tests.cases import case, public_data
from tests.server import Server, eventually

FAILED = {"101.0", "106.0", "110.0"}


def review_the_lasers(api):
    lasers = public_data("degradation/gaaslaser.csv").read_bytes()
    report = api.ok("POST", "/v1/readings/import", content=lasers, params={"asset_class": "laser"})
    assert (report["stored"], report["duplicates"], report["skipped"]) == (255, 0, 0)

    training = {"kind": "gamma", "asset_class": "laser", "signal": "increase", "failure_threshold": 10}
    model = api.solve("/v1/rul/models", training)
    assert model["parameters"]["shape"] == pytest.approx(0.0287836, rel=1e-5)
    assert model["parameters"]["scale"] == pytest.approx(0.070801, rel=1e-5)

    group = {
        "id": "bank",
        "required": 12,
        "production_cost": 100,
        "preventive_cost": 30,
        "corrective_cost": 75,
        "model_id": model["id"],
        "units": [{"id": asset["id"]} for asset in api.items("/v1/assets")],
    }
    problem = {
        "groups": [group],
        "setup_cost": 40,
        "safety_level": 0.95,
        "load_wear_exponent": 1,
        "load_cost_exponent": 0.5,
        "cycle_length": 250,
    }
    api.ok("PUT", "/v1/systems/lasers", {"kind": "scope", "problem": problem})
    return model, api.solve("/v1/systems/lasers/reviews")["recommendations"]


def test_failed_lasers_are_recommended_once_renewed_and_all_outlives_a_kill(tmp_path, database_url):
    with Server(tmp_path, database_url=database_url) as server:
        api = server.client
        model, raised = review_the_lasers(api)
        assert {each["asset_id"] for each in raised if each["action"] == "corrective"} == FAILED
        assert api.solve("/v1/systems/lasers/reviews")["recommendations"] == raised

        for each in raised:
            api.ok("PATCH", f"/v1/recommendations/{each['id']}", {"status": "done"})
        before = api.items("/v1/recommendations")
        job_id = api.start_job("/v1/scope/optimizations", case("scope-180", time_limit=5))
        eventually(lambda: api.job(job_id)["status"] == "running")

        server.kill()
        api = server.start().client

        assert api.items("/v1/recommendations") == before
        assert len(api.items("/v1/readings")) == 255
        assert [life["outcome"] for life in api.items("/v1/assets/101.0/lives")] == ["failed", "running"]
        asked = {"model_id": model["id"], "asset_ids": sorted(FAILED)}
        for renewed in api.ok("POST", "/v1/rul/predictions", asked)["predictions"]:
            assert renewed["age"] == 0
            assert renewed["mean"] == pytest.approx((10 / 0.070801 + 0.5) / 0.0287836, rel=1e-4)
        assert api.job(job_id, wait=200)["status"] == "succeeded"
        review = api.solve("/v1/systems/lasers/reviews")
        assert review["recommendations"] == []
        assert review["next_review"]["in_cycles"] == review["plan"]["do_nothing"]["cycles"] > 0
