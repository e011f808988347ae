"""A system of kind opportunistic, from readings to one grouped stop."""

import pytest
from scipy import special

from tests.cases import case

GAMMA = {"kind": "gamma", "signal": "wear", "failure_threshold": 10, "parameters": {"shape": 0.1, "scale": 0.1}}
PLANT = {"inspection_interval": 20, "failure_cost": 16000, "preventive_cost": 1800, "setup_cost": 3000}
POLICY = {"replace_above": 0.1, "join_above": 0.001}


class Pumps:
    """Assets whose risk within an interval, at wear w, is P(Gamma(2, 0.1) > 10 - w)."""

    def __init__(self, api, name, levels, model=GAMMA):
        self.api, self.path, self.ids = api, f"/v1/systems/{name}", [f"{name}-{i}" for i in range(len(levels))]
        for asset_id in self.ids:
            api.ok("PUT", f"/v1/assets/{asset_id}", {"asset_class": name})
        self.read(800, levels)
        self.problem = PLANT | {"model_id": api.solve("/v1/rul/models", model)["id"], "precision": 0.02}

    def read(self, age, levels):
        rows = zip(self.ids, levels, strict=True)
        readings = [{"asset_id": name, "signal": "wear", "age": age, "value": level} for name, level in rows]
        self.api.ok("POST", "/v1/readings", {"readings": readings})

    def store(self, **changes):
        problem = self.problem | {"units": self.ids} | changes
        self.api.ok("PUT", self.path, {"kind": "opportunistic", "problem": problem})

    def review(self):
        return self.api.solve(f"{self.path}/reviews")


def work(review):
    return [(each["asset_id"][-1], each["action"], each["priority"]) for each in review["recommendations"]]


def test_a_risky_part_takes_a_worn_one_along_and_the_work_is_raised_once(each_api, unique):
    pumps = Pumps(each_api, unique, [9.3, 9.8, 5])
    pumps.store(policy=POLICY)
    review = pumps.review()
    assert work(review) == [("1", "preventive", 2), ("0", "preventive", 3)]
    assert [unit["risk"] for unit in review["plan"]["units"][:2]] == pytest.approx(special.gammaincc(2, [2, 7]))
    first, second = review["recommendations"]
    assert first["group_id"] == second["group_id"] is not None
    assert "is 40.6%" in first["reason"] and "above 10%" in first["reason"]
    assert "is 0.73%" in second["reason"] and f"joins the stop for {unique}-1" in second["reason"]
    assert pumps.review()["recommendations"] == [first, second]

    for each in (first, second):
        each_api.ok("PATCH", f"/v1/recommendations/{each['id']}", {"status": "done"})
    assert pumps.review()["recommendations"] == []


def test_a_worn_part_waits_for_a_stop_which_a_failure_gives_it(api, unique):
    pumps = Pumps(api, unique, [9.3, 8, 5])
    pumps.store(policy=POLICY)
    quiet = pumps.review()
    assert quiet["recommendations"] == []
    assert (quiet["next_review"]["in_cycles"], quiet["next_review"]["in_age"]) == (1, 20)
    assert f"{unique}-0 has the highest risk, 0.73%" in quiet["next_review"]["message"]

    pumps.read(820, [9.35, 10.2, 5.1])
    stop = pumps.review()
    assert work(stop) == [("1", "corrective", 1), ("0", "preventive", 3)]
    assert "no set-up of its own" in stop["recommendations"][1]["reason"]

    pumps.read(840, [9.4, 10.3, 9.5])
    grown = pumps.review()["recommendations"]
    assert [each["group_id"] for each in grown] == [stop["recommendations"][0]["group_id"]] * 3


def test_without_thresholds_a_review_optimises_them_and_repeats_itself(api, unique):
    pumps = Pumps(api, unique, [9.9, 9.0, 2])
    pumps.store()
    review = pumps.review()
    assert review["plan"]["policy"] == review["plan"]["best"]["policy"]
    assert review["plan"]["baselines"]["single_threshold"]["saving"] > 0.1
    assert work(review) == [("0", "preventive", 2), ("1", "preventive", 3)]
    assert pumps.review() == review


def test_a_weibull_model_gets_thresholds_that_amount_to_the_best_age(api, unique):
    pumps = Pumps(api, unique, [1], model={"kind": "weibull", "parameters": {"shape": 2.5, "scale": 1000}})
    pumps.store(failure_cost=5, preventive_cost=1, setup_cost=0)
    review = pumps.review()
    assert work(review) == [("0", "preventive", 2)]
    assert review["plan"]["baselines"]["fixed_age"]["saving"] == pytest.approx(0, abs=0.003)

    pumps.store(prediction_error={"std": 0.1})
    assert "error_not_of_this_model" in [warning["code"] for warning in pumps.review()["warnings"]]


def test_given_thresholds_apply_even_where_they_cannot_be_priced(api, unique):
    pumps = Pumps(api, unique, [9.999, 1])
    pumps.store(policy={"replace_above": 1e-4}, inspection_interval=0.01)
    review = pumps.review()
    assert work(review) == [("0", "preventive", 2)]
    assert (review["plan"]["best"], review["warnings"][0]["code"]) == (None, "not_priced")


def test_the_optimisations_own_body_serves_once_its_units_and_model_are_named(api, unique):
    pumps = Pumps(api, unique, [9.99, 9.5, 1, 1, 1])
    units = [{"id": name} for name in pumps.ids]
    pumps.store(**case("opportunistic-bearings"), units=units, policy={"replace_above": 0.1, "join_above": 0})
    review = pumps.review()
    assert len(review["recommendations"]) == 5
    assert "is under 0.01%" in review["recommendations"][-1]["reason"]
    assert review["plan"]["assumptions"]["risk_from"] == "prediction_error"


def test_without_a_model_the_class_s_active_one_is_taken(api, unique):
    pumps = Pumps(api, unique, [9.8])
    api.ok("PUT", f"/v1/rul/active-models/{unique}", {"model_id": pumps.problem["model_id"]})
    pumps.store(model_id=None, policy=POLICY)
    assert [each["model_id"] for each in pumps.review()["recommendations"]] == [pumps.problem["model_id"]]


def test_a_system_that_cannot_be_reviewed_is_not_stored(api, unique):
    pumps = Pumps(api, unique, [1, 2])
    for changes, named in (
        ({"units": ["nobody"]}, "problem.units: there is no asset 'nobody'"),
        ({"units": pumps.ids * 2}, "is repeated"),
        ({"components": 5}, "components is 5, but units names 2"),
        ({"model_id": None}, "model_id: give the stored model"),
        ({"units": None, "asset_ids": pumps.ids}, "problem.units"),
    ):
        problem = pumps.problem | {"units": pumps.ids} | changes
        assert named in api.refused("PUT", pumps.path, {"kind": "opportunistic", "problem": problem})
    api.refused("GET", pumps.path, status=404)
