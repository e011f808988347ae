"""The life cycle of a recommendation, on a pair of pumps that must both work."""

import pytest


class Pumps:
    def __init__(self, api, name):
        self.api, self.name, self.age = api, name, 0
        self.worn, self.sound = f"{name}-worn-pump-with-a-very-long-functional-location-1", f"{name}-sound"
        self.read(worn=95, sound=0)
        group = {
            "id": "pumps",
            "required": 2,
            "production_cost": 10,
            "preventive_cost": 50,
            "corrective_cost": 80,
            "failure_threshold": 100,
            "wear": {"shape": 5, "scale": 2},
            "units": [{"id": self.worn}, {"id": self.sound}],
        }
        self.system = {"kind": "scope", "problem": {"groups": [group], "safety_level": 0.9, "min_cycles": 3}}
        api.ok("PUT", f"/v1/systems/{name}", self.system)

    def read(self, **levels):
        self.age += 1
        rows = [
            {"asset_id": getattr(self, pump), "signal": "wear", "value": level, "age": self.age}
            for pump, level in levels.items()
        ]
        self.api.ok("POST", "/v1/readings", {"readings": rows, "asset_class": self.name})

    def review(self):
        return self.api.solve(f"/v1/systems/{self.name}/reviews")["recommendations"]

    def change(self, recommendation, **values):
        return self.api.ok("PATCH", f"/v1/recommendations/{recommendation['id']}", values)

    def statuses(self):
        return [each["status"] for each in self.api.items("/v1/recommendations", system_id=self.name)]

    def outcomes(self):
        return [life["outcome"] for life in self.api.items(f"/v1/assets/{self.worn}/lives")]


@pytest.fixture
def pumps(each_api, unique):
    return Pumps(each_api, unique)


def test_a_later_review_updates_the_work_in_place_and_keeps_its_reference(pumps):
    (first,) = pumps.review()
    assert (first["asset_id"], first["action"], first["status"]) == (pumps.worn, "preventive", "open")
    assert len(first["title"]) == 40
    pumps.change(first, status="accepted", external_ref="WO-1")

    pumps.read(worn=101)
    (second,) = pumps.review()
    assert (second["id"], second["action"], second["external_ref"]) == (first["id"], "corrective", "WO-1")
    assert second["due_at"] == first["due_at"]
    assert pumps.statuses() == ["accepted"]


def test_work_that_is_no_longer_needed_is_superseded_unless_accepted(pumps):
    pumps.read(sound=95)
    accepted, _ = pumps.review()
    pumps.change(accepted, status="accepted")
    pumps.read(worn=5, sound=5)
    assert [each["id"] for each in pumps.review()] == [accepted["id"]]
    assert pumps.statuses() == ["accepted", "superseded"]


def test_rejected_work_comes_back_only_once_the_unit_has_failed(pumps):
    pumps.change(pumps.review()[0], status="rejected")
    assert pumps.review() == []
    pumps.read(worn=100)
    assert [each["action"] for each in pumps.review()] == ["corrective"]


def test_done_starts_one_new_life_however_often_it_is_sent_and_is_final(pumps):
    (work,) = pumps.review()
    assert pumps.change(work, status="done") == pumps.change(work, status="done")
    assert pumps.outcomes() == ["replaced", "running"]
    assert "final" in pumps.api.refused("PATCH", f"/v1/recommendations/{work['id']}", {"status": "open"}, 409)

    pumps.read(worn=96)
    assert pumps.review()[0]["id"] != work["id"]


def test_work_that_an_event_already_records_starts_no_second_life(pumps):
    (work,) = pumps.review()
    pumps.api.ok("POST", "/v1/events", {"events": [{"asset_id": pumps.worn, "kind": "replaced"}]})
    pumps.change(work, status="done")
    assert pumps.outcomes() == ["replaced", "running"]


def test_done_in_one_system_withdraws_the_same_work_in_another(pumps):
    other = f"{pumps.name}-other"
    pumps.api.ok("PUT", f"/v1/systems/{other}", pumps.system)
    pumps.review()
    pumps.change(pumps.api.solve(f"/v1/systems/{other}/reviews")["recommendations"][0], status="done")
    assert pumps.statuses() == ["superseded"]


def test_reviews_at_once_raise_the_work_once(pumps):
    started = [pumps.api.start_job(f"/v1/systems/{pumps.name}/reviews") for _ in range(4)]
    assert {pumps.api.job(job_id, wait=200)["status"] for job_id in started} == {"succeeded"}
    assert pumps.statuses() == ["open"]


def test_an_asset_in_a_system_is_kept_until_the_system_goes(pumps):
    pumps.review()
    assert pumps.name in pumps.api.refused("DELETE", f"/v1/assets/{pumps.worn}", status=409)
    pumps.api.ok("DELETE", f"/v1/systems/{pumps.name}")
    pumps.api.ok("DELETE", f"/v1/assets/{pumps.worn}")
    assert pumps.statuses() == ["superseded"]


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"required": 3}, "required"),
        ({"preventive_cost": -1}, "problem.groups[0].preventive_cost"),
        ({"units": [{"id": "twin", "level": 1}] * 2}, "'twin' is repeated"),
        ({"units": [{"id": "nobody"}, {"id": "typed", "level": 1}]}, "no asset 'nobody'"),
        ({"model_id": "none", "wear": None, "failure_threshold": None}, "problem.groups[0].model_id"),
    ],
)
def test_a_bad_system_is_refused_by_field_and_not_stored(api, unique, change, named):
    system = Pumps(api, unique).system
    system["problem"]["groups"][0] |= change
    system["problem"]["cycle_length"] = 1
    assert named in api.refused("PUT", f"/v1/systems/{unique}-bad", system)
    api.refused("POST", f"/v1/systems/{unique}-bad/reviews", status=404)
