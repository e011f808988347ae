"""Replacement policies over HTTP."""

import numpy as np
import pytest

from tests.cases import case
from tests.server import eventually

EVALUATIONS = "/v1/policies/opportunistic/evaluations"
OPTIMIZATIONS = "/v1/policies/opportunistic/optimizations"
REPLAYS = "/v1/policies/opportunistic/replays"
AGES = "/v1/policies/age-replacement"
POLICY = {"replace_above": 0.100259, "join_above": 0.00040973}
WEAR = {"kind": "gamma", "signal": "wear", "failure_threshold": 10}
COSTS = {"failure_cost": 16000, "preventive_cost": 1800, "setup_cost": 3000}


def bearings(**changes):
    return case("opportunistic-bearings", precision=0.01) | changes


def weibull_model(api, shape=1.8, scale=1386.3):
    return api.solve("/v1/rul/models", {"kind": "weibull", "parameters": {"shape": shape, "scale": scale}})["id"]


def test_an_optimisation_gives_its_winner_the_baselines_and_the_surface(api):
    result = api.solve(OPTIMIZATIONS, bearings())
    assert result["status"] == "feasible"
    assert result["best"]["cost_rate"] == pytest.approx(18.0, rel=0.01)
    assert result["baselines"].keys() == {"run_to_failure", "fixed_age", "single_threshold", "perfect_foresight"}
    assert min(point["cost_rate"] for point in result["surface"]) == pytest.approx(18.0, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"policy": {"replace_above": 0.01, "join_above": 0.1}}, "join_above 0.1 exceeds replace_above"),
        ({"policy": {"replace_above": 1.5}}, "policy.replace_above"),
        ({"inspection_interval": 1e-9}, "inspection_interval: the simulation is too large"),
        ({"inspection_interval": 0.02}, "a mean life lasts 61,6"),
        ({"inspection_interval": 0.5, "components": 1000}, "components: the simulation is too large"),
        ({"lifetime": {"shape": 0.02, "scale": 1e30}}, "the simulation is too large"),
        ({"components": 10**9}, "components"),
        ({"lifetime": {"shape": 2}}, "lifetime: give both shape and scale"),
        ({"lifetime": None}, "lifetime: give its shape"),
        ({"lifetime": {"model_id": "none"}}, "lifetime.model_id: there is no model 'none'"),
        ({"prediction_error": {"persistence": 0.5}}, "prediction_error: give its std"),
        ({"prediction_error": {"std": 0.1, "persistence": 2}}, "prediction_error.persistence"),
    ],
)
def test_bad_input_is_refused_by_name(api, changes, named):
    assert named in api.refused("POST", EVALUATIONS, bearings(policy=POLICY) | changes)


def test_a_stored_lifetime_gives_the_same_answer_as_its_numbers(api):
    typed = api.solve(EVALUATIONS, bearings(policy=POLICY))
    model_id = weibull_model(api)
    assert api.solve(EVALUATIONS, bearings(policy=POLICY, lifetime={"model_id": model_id})) == typed
    assert api.solve(EVALUATIONS, bearings(policy=POLICY, lifetime=None, model_id=model_id)) == typed


def test_a_model_without_held_out_errors_cannot_supply_the_error(api):
    body = bearings(policy=POLICY, prediction_error={"model_id": weibull_model(api)})
    assert "has no held-out errors" in api.refused("POST", EVALUATIONS, body)


def test_a_gamma_model_alone_is_simulated_by_its_own_wear(api):
    model_id = api.solve("/v1/rul/models", WEAR | {"parameters": {"shape": 0.1, "scale": 0.1}})["id"]
    body = {"components": 1, "inspection_interval": 20, "model_id": model_id, "precision": 0.01, **COSTS}
    result = api.solve(EVALUATIONS, body | {"policy": {"replace_above": 1}})
    assert result["assumptions"]["risk_from"] == "wear"
    # The mean first passage, and half an interval until it is found.
    assert result["mean_service_life"] == pytest.approx((10 / 0.1 + 0.5) / 0.1 + 10, rel=0.003)


def test_a_cancelled_optimisation_keeps_its_best_policy(api):
    job_id = api.start_job(OPTIMIZATIONS, bearings(precision=0.0005, setup_shares=[i / 20 for i in range(21)]))
    eventually(lambda: api.job(job_id)["result"])
    api.ok("POST", f"/v1/jobs/{job_id}/cancel")
    job = api.job(job_id, wait=60)
    assert job["status"] == "cancelled"
    assert job["result"]["best"]["cost_rate"] == pytest.approx(18.0, rel=0.03)


def test_the_best_fixed_age_of_a_stored_model_is_found_and_priced(api):
    part = {"lifetime": {"model_id": weibull_model(api, 2.5, 1000)}, "preventive_cost": 1, "failure_cost": 5}
    best = api.solve(f"{AGES}/optimizations", part)["best"]
    assert best["replacement_age"] == pytest.approx(493.04696)
    assert api.solve(f"{AGES}/evaluations", part | {"policy": {"replacement_age": best["replacement_age"]}}) == best


def worn_out(name):
    """Simulated gamma wear, read every 10 until well past the threshold."""
    random = np.random.default_rng(0)
    return [
        {
            "id": f"{name}-{unit}",
            "ages": list(range(10, 410, 10)),
            "signals": {"wear": random.gamma(2, 0.25, 40).cumsum().tolist()},
        }
        for unit in range(12)
    ]


def test_the_error_and_lifetime_of_a_trained_model_are_those_on_its_card(api):
    model = api.solve("/v1/rul/models", WEAR | {"histories": worn_out("unit")})
    stored = {"lifetime": {"model_id": model["id"]}, "prediction_error": {"model_id": model["id"]}}
    assumed = api.solve(EVALUATIONS, bearings(policy=POLICY, **stored))["assumptions"]
    assert assumed["lifetime"].items() >= model["lifetime"].items()
    assert assumed["prediction_error"]["std"] == model["metrics"]["error_deviation"]
    assert assumed["prediction_error"]["persistence"] == model["metrics"]["error_persistence"]


def test_a_replay_is_the_same_on_histories_on_a_class_and_on_a_models_own_class(api, unique):
    histories = sorted(worn_out(unique), key=lambda history: history["id"])
    readings = []
    for history in histories:
        api.ok("PUT", f"/v1/assets/{history['id']}", {"asset_class": unique})
        rows = zip(history["ages"], history["signals"]["wear"], strict=True)
        readings += [{"asset_id": history["id"], "signal": "wear", "age": age, "value": value} for age, value in rows]
    api.ok("POST", "/v1/readings", {"readings": readings})
    model_id = api.solve("/v1/rul/models", WEAR | {"asset_class": unique})["id"]

    sent = api.solve(REPLAYS, COSTS | {"histories": histories, "model": WEAR})
    assert sent["baselines"]["run_to_failure"]["saving"] > 0.5
    assert api.solve(REPLAYS, COSTS | {"asset_class": unique, "model": WEAR}) == sent
    assert api.solve(REPLAYS, COSTS | {"model_id": model_id}) == sent
    assert "0 units ran to failure" in api.refused("POST", REPLAYS, COSTS | {"asset_class": unique})
    assert "no history has 'oil'" in api.refused(
        "POST",
        REPLAYS,
        COSTS | {"histories": [h | {"failed": True} for h in histories], "model": WEAR | {"signal": "oil"}},
    )
