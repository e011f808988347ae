import numpy as np
import pytest
from scipy import special

from tests.cases import case
from tests.solvers.scope.plants import one_group

GAMMA = {"kind": "gamma", "signal": "wear", "failure_threshold": 100, "parameters": {"shape": 3, "scale": 2}}


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def stored_plant(api, unique, levels, required, training=None, **changes):
    """One group whose units are assets; None stands for an asset that was never read."""
    ids = [f"{unique}-{n}" for n in range(len(levels))]
    for asset_id in ids:
        api.ok("PUT", f"/v1/assets/{asset_id}", {"asset_class": unique})
    rows = [{"asset_id": i, "signal": "wear", "age": 10, "value": v} for i, v in zip(ids, levels, strict=True) if v]
    api.ok("POST", "/v1/readings", {"readings": rows})
    plant = one_group([{"id": asset_id} for asset_id in ids], required, cascade_paths=1024, **changes)
    if training:
        group = plant["groups"][0]
        del group["wear"], group["failure_threshold"]
        group["model_id"], plant["cycle_length"] = api.solve("/v1/rul/models", training)["id"], 1
    return plant


def review(api, unique, plant=None):
    if plant:
        api.ok("PUT", f"/v1/systems/{unique}", {"kind": "scope", "problem": plant})
    return api.solve(f"/v1/systems/{unique}/reviews")


def test_an_optimum_evaluates_to_itself(api):
    plant = case("scope-15", min_cycles=4, cascade_paths=2048)
    best = api.solve("/v1/scope/optimizations", plant)["best"]
    assert api.solve("/v1/scope/evaluations", plant | {"maintain": best["maintain"]}) == best


def test_a_simulation_compares_the_policies(api):
    found = api.solve("/v1/scope/simulations", case("scope-15", unplanned_stop_cost=2000, cycles=4, runs=2))
    assert (found["cycles"], len(found["policies"])) == (4, 4)


@pytest.mark.parametrize(
    ("route", "change", "named"),
    [
        ("evaluations", {"maintain": ["Z"]}, "maintain: there is no unit 'Z'"),
        ("evaluations", {"maintain": ["A", "A"]}, "'A' is repeated"),
        ("optimizations", {"must_maintain": ["Z"]}, "must_maintain"),
        ("optimizations", {"must_maintain": ["A"], "must_not_maintain": ["A"]}, "must_not_maintain"),
        ("optimizations", {"spares": {"rotor": 1}}, "spares: no unit uses the part 'rotor'"),
        ("optimizations", {"unplanned_stop_cost": 5}, "unplanned_stop_cost"),
        ("optimizations", {"budget": -1}, "budget"),
        ("optimizations", one_group([1], 2), "required is 2"),
        ("optimizations", one_group([{"id": "no such asset"}], 1), "no such asset"),
        ("optimizations", one_group([{"level_deviation": 1}], 1), "level_deviation"),
        (
            "simulations",
            one_group([{"failure_probabilities": {"current": [1], "new": [0]}}], 1, unplanned_stop_cost=0),
            "follows wear levels",
        ),
    ],
)
def test_bad_input_is_refused_by_name(api, route, change, named):
    assert named in api.refused("POST", f"/v1/scope/{route}", case("scope-15") | change)


def test_a_stored_weibull_model_arrives_as_failure_probabilities(api, unique):
    plant = stored_plant(api, unique, [1], 1, {"kind": "weibull", "parameters": {"shape": 3, "scale": 40}})
    for maintain, age in (([], 10), ([f"{unique}-0"], 0)):
        found = api.solve("/v1/scope/evaluations", plant | {"maintain": maintain})
        ages = age + np.arange(1, found["cycles"] + 1)
        assert ages.size and found["reliability"] == pytest.approx(np.exp((age / 40) ** 3 - (ages / 40) ** 3))
    assert "long_run" in api.refused("POST", "/v1/scope/optimizations", plant | {"objective": "long_run"})


def test_a_noisy_gamma_model_passes_on_its_doubt_about_the_level(api, unique):
    plant = stored_plant(api, unique, [70], 1, GAMMA | {"parameters": GAMMA["parameters"] | {"noise": 6}})
    found = api.solve("/v1/scope/evaluations", plant | {"maintain": [], "safety_level": 0.5})
    asked = {"model_id": plant["groups"][0]["model_id"], "asset_ids": [f"{unique}-0"], "within": [3]}
    (predicted,) = api.ok("POST", "/v1/rul/predictions", asked)["predictions"]
    assert 1 - found["reliability"][2] == pytest.approx(next(iter(predicted["within"].values())))
    assert found["reliability"][2] < special.gammainc(9, 15) - 0.02


def test_an_asset_without_readings_is_not_silently_new(api, unique):
    plant = stored_plant(api, unique, [20, None], 1)
    for found in (api.solve("/v1/scope/optimizations", plant), review(api, unique, plant)):
        assert codes(found).count("no_readings") == 1
        assert f"'{unique}-1'" in found["warnings"][codes(found).index("no_readings")]["message"]


def test_a_review_gives_each_unit_its_own_reason_and_changes_nothing_the_second_time(each_api, unique):
    found = review(each_api, unique, stored_plant(each_api, unique, [104, 97, 55, 3], 3, GAMMA))
    failed, worn, middling = sorted(found["recommendations"], key=lambda each: each["asset_id"])
    assert (failed["action"], failed["priority"], failed["cost"]) == ("corrective", 1, 75)
    assert "has failed: wear is 104 against a threshold of 100" in failed["reason"]
    assert "wear is 55 " in middling["reason"] and "cut the run to" in middling["reason"]
    assert worn["action"] == "preventive" and failed["priority"] < middling["priority"]
    assert failed["group_id"] == worn["group_id"] == middling["group_id"] is not None
    assert review(each_api, unique)["recommendations"] == found["recommendations"]


def test_a_review_with_nothing_to_do_names_the_failed_units_left_and_the_next_stop(api, unique):
    plant = stored_plant(api, unique, [100, 50, 10, 5], 2, GAMMA, load_cost_exponent=0)
    found = review(api, unique, plant)
    assert (found["recommendations"], codes(found)) == ([], ["failed_units_left"])
    assert f"'{unique}-0'" in found["warnings"][0]["message"]
    assert found["next_review"]["in_cycles"] == found["plan"]["do_nothing"]["cycles"]
    assert "would likely hold" in found["next_review"]["message"]


@pytest.mark.parametrize("limit", [{"min_cycles": 500}, {"budget": 1}])
def test_a_review_whose_limits_cannot_be_met_recommends_the_nearest_scope(api, unique, limit):
    found = review(api, unique, stored_plant(api, unique, [100, 100, 5], 2, **limit))
    assert (found["plan"]["status"], "limits_not_met" in codes(found)) == ("infeasible", True)
    assert {each["asset_id"] for each in found["recommendations"]} == set(found["plan"]["closest"]["maintain"])
    assert f"{next(iter(limit))}:" in found["recommendations"][0]["reason"]


def test_a_falling_signal_is_reported_in_its_own_terms(api, unique):
    falling = GAMMA | {"failure_threshold": 20, "parameters": GAMMA["parameters"] | {"new_level": 120}}
    (advice,) = review(api, unique, stored_plant(api, unique, [25], 1, falling))["recommendations"]
    assert "still works: wear is 25 against a threshold of 20, and its chance" in advice["reason"]
