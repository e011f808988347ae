"""Models, predictions and forecasts over HTTP."""

from urllib.parse import quote

import numpy as np
import pytest

from tests.server import eventually
from tests.solvers.rul.fleets import as_histories, cut_short, machines

GAMMA = {"kind": "gamma", "signal": "wear", "failure_threshold": 10}
KNOWN_GAMMA = GAMMA | {"parameters": {"shape": 2, "scale": 0.05}}


def read(api, asset_class, asset_id, levels):
    """`levels` gives the wear by age."""
    api.ok("PUT", f"/v1/assets/{quote(asset_id, safe='')}", {"asset_class": asset_class})
    rows = [{"asset_id": asset_id, "signal": "wear", "age": age, "value": level} for age, level in levels.items()]
    api.ok("POST", "/v1/readings", {"readings": rows})


def activate(api, asset_class, training=KNOWN_GAMMA, **fields):
    model_id = api.solve("/v1/rul/models", training)["id"]
    return api.ok("PUT", f"/v1/rul/active-models/{asset_class}", {"model_id": model_id, **fields})


def test_auto_learns_from_histories_and_predicts_fresh_units(api):
    model = api.solve("/v1/rul/models", {"kind": "auto", "horizon": 60, "histories": as_histories(machines(15))})
    assert api.ok("GET", f"/v1/rul/models/{model['id']}") == model
    assert model["settings"]["kind"] == "auto"
    assert model["metrics"]["gain"] > 0.5
    running, left = cut_short(machines(40, seed=1))
    found = api.ok("POST", "/v1/rul/predictions", {"model_id": model["id"], "histories": as_histories(running)})
    errors = [each["mean"] for each in found["predictions"]] - np.minimum(left, 60)
    assert found["horizon"] == 60
    assert np.sqrt(np.mean(errors**2)) < 5

    strange = {"model_id": model["id"], "histories": [{"id": "a", "ages": [1], "signals": {"other": [1]}}]}
    assert "histories[0].signals: this model needs 'flow'" in api.refused("POST", "/v1/rul/predictions", strange)


def test_a_cancelled_training_stores_no_model(api, unique):
    job_id = api.start_job("/v1/rul/models", {"kind": "auto", "name": unique, "histories": as_histories(machines(200))})
    eventually(lambda: api.job(job_id)["progress"] > 0)
    api.ok("POST", f"/v1/jobs/{job_id}/cancel")
    assert api.job(job_id, wait=60)["status"] == "cancelled"
    assert api.items("/v1/rul/models", name=unique) == []


def test_a_wiener_model_can_be_stated_outright_and_a_name_counts_its_versions(api, unique):
    body = GAMMA | {"kind": "wiener", "name": unique, "parameters": {"drift": 0.1, "diffusion": 0.2}}
    first, second = (api.solve("/v1/rul/models", body) for _ in range(2))
    assert (first["version"], second["version"]) == (1, 2)
    asked = {"model_id": first["id"], "histories": [{"id": "a", "ages": [30], "signals": {"wear": [4]}}]}
    assert api.ok("POST", "/v1/rul/predictions", asked)["predictions"][0]["mean"] == pytest.approx(60, rel=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"kind": "neural", "lifetimes": [{"age": 1}]}, "kind neural needs readings"),
        ({"kind": "auto", "parameters": {"shape": 1, "scale": 1}}, "kind auto learns from data"),
        ({"kind": "auto", "lifetimes": [{"age": 5, "failed": False}]}, "no unit has failed"),
        ({"kind": "wiener", "signal": "wear", "asset_class": "any"}, "failure_threshold: kind wiener needs"),
        (GAMMA | {"kind": "wiener", "parameters": {"drift": 1}}, "parameters.diffusion: kind wiener needs it"),
        (GAMMA | {"parameters": {"shape": 1, "scale": 1, "drift": 1}}, "parameters.drift: kind gamma takes"),
        ({"kind": "neural", "histories": as_histories(machines(2))}, "Too little data"),
    ],
)
def test_a_request_that_cannot_give_a_model_is_refused(api, body, message):
    assert message in api.refused("POST", "/v1/rul/models", body)


def test_the_newest_model_of_a_class_is_active_until_one_is_pinned(each_api, unique):
    api, place, asset_id = each_api, f"/v1/rul/active-models/{unique}", f"{unique}/rul"
    own_life = f"/v1/assets/{quote(asset_id, safe='')}/rul"
    read(api, unique, asset_id, {0: 0, 1: 0.6, 3: 1.4, 3.5: 1.9, 7: 3.2, 10: 5})
    assert "has no active model" in api.refused("GET", own_life, status=404)

    training = GAMMA | {"asset_class": unique}
    first, second = (api.solve("/v1/rul/models", training) for _ in range(2))
    api.solve("/v1/rul/models", training | {"activate": False})
    forecast = api.ok("GET", own_life)
    assert (forecast["id"], forecast["model_id"]) == (asset_id, second["id"])
    assert forecast["median"] == pytest.approx(10.05, abs=0.01)

    api.ok("PUT", place, {"model_id": first["id"]})
    api.solve("/v1/rul/models", training)
    assert api.ok("GET", own_life)["model_id"] == api.ok("GET", place)["model_id"] == first["id"]
    assert [model["version"] for model in api.items("/v1/rul/models", asset_class=unique)] == [4, 3, 2, 1]
    assert unique in [each["asset_class"] for each in api.items("/v1/rul/active-models")]

    assert "there is no model" in api.refused("PUT", place, {"model_id": "none"})
    api.ok("DELETE", place)
    api.refused("GET", own_life, status=404)
    assert api.items("/v1/rul/forecasts", asset_class=unique) == []


def test_each_forecast_that_was_read_is_kept_once(each_api, unique):
    api, seen = each_api, []
    activate(api, unique)
    for levels in ({0: 0, 20: 2}, {40: 5}):
        read(api, unique, unique, levels)
        seen.append(api.ok("GET", f"/v1/assets/{unique}/rul"))
        assert api.ok("GET", f"/v1/assets/{unique}/rul")["mean"] == seen[-1]["mean"]
    api.ok("POST", "/v1/events", {"events": [{"asset_id": unique, "kind": "failed", "age": 41}]})
    assert api.ok("GET", f"/v1/assets/{unique}/rul")["risk"] == 1

    past = [each for each in api.items(f"/v1/assets/{unique}/rul/history", limit=2) if each["age"] > 0]
    assert [(each["age"], each["mean"]) for each in past] == [(41, 0), (40, seen[1]["mean"]), (20, seen[0]["mean"])]
    api.ok("DELETE", f"/v1/assets/{unique}")
    assert api.items("/v1/rul/forecasts", asset_class=unique) == []


def test_assets_are_ranked_by_risk_unasked_though_one_cannot_be_predicted(each_api, unique):
    api = each_api
    for name, level in {"fresh": 5, "worn": 9.5, "used": 8, "absurd": -1e30}.items():
        read(api, unique, f"{unique}-{name}", {50: level})
    activate(api, unique, GAMMA | {"parameters": {"shape": 2, "scale": 0.05, "exponent": 0.1}}, risk_span=1e12)
    ranked = eventually(lambda: api.items("/v1/rul/forecasts", asset_class=unique, limit=2))
    assert [each["id"] for each in ranked] == [f"{unique}-{name}" for name in ("worn", "used", "fresh")]
    assert api.items("/v1/rul/forecasts", asset_class=unique, min_risk=0.9) == ranked[:1]
    assert "outside the model's range" in api.refused("GET", f"/v1/assets/{unique}-absurd/rul")
