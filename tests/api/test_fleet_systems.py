"""Systems of kind fleet, from readings to dated recommendations."""

from datetime import UTC, datetime, timedelta

import pytest

DAY = timedelta(days=1)


class Yard:
    """Three stored machines that wear by 10 a task, two tasks a day, and one crew."""

    def __init__(self, api, unique, levels=(75, 45, 5)):
        self.api, self.ids, self.age = api, [f"{unique}/{name}" for name in "abc"], 0
        self.system_id, self.path = f"yard/{unique}", f"/v1/systems/yard%2F{unique}"
        for asset_id in self.ids:
            api.ok("PUT", f"/v1/assets/{asset_id.replace('/', '%2F')}", {"asset_class": f"truck-{unique}"})
        self.read(*levels)

    def read(self, *levels):
        self.age += 1
        readings = [
            {"asset_id": asset_id, "signal": "wear", "value": level, "age": self.age}
            for asset_id, level in zip(self.ids, levels, strict=True)
        ]
        self.api.ok("POST", "/v1/readings", {"readings": readings})

    def body(self, **changes):
        problem = {
            "periods": 16,
            "failure_threshold": 100,
            "planning_threshold": 80,
            "machines": [{"id": asset_id} for asset_id in self.ids],
            "task_types": [{"id": "haul", "wear": {"shape": 20, "scale": 0.5}, "lost_cost": 50, "demand": [2] * 16}],
            "preventive": {"cost": 5, "duration": 2},
            "corrective": {"cost": 20, "duration": 3},
            "early_penalty": 3,
            "crews": 1,
            "time_limit": 30,
            "target_gap": 0.2,
        }
        return {"kind": "fleet", "problem": problem | changes}

    def store(self, **changes):
        self.api.ok("PUT", self.path, self.body(**changes))
        return self

    def review(self):
        return self.api.solve(f"{self.path}/reviews")

    def mark(self, recommendation, status):
        return self.api.ok("PATCH", f"/v1/recommendations/{recommendation['id']}", {"status": status})


def at(text):
    return datetime.fromisoformat(text)


def by_id(review, recommendation):
    return next(each for each in review["recommendations"] if each["id"] == recommendation["id"])


def next_work(review, asset_id):
    return next(each for each in review["recommendations"] if (each["asset_id"], each["occurrence"]) == (asset_id, 0))


def planned(review):
    """(machine, occurrence) -> date, from the schedule."""
    best = review["plan"]["best"]
    return {
        (machine["id"], number): at(best["starts_at"]) + (work["period"] - 1) * DAY
        for machine in best["machines"]
        for number, work in enumerate(machine["maintenances"])
    }


def test_a_review_dates_every_maintenance_once_and_its_schedule_downloads(each_api, unique):
    yard = Yard(each_api, unique).store()
    assert "no schedule" in each_api.refused("GET", f"{yard.path}/schedule.csv", status=409)
    review = yard.review()
    raised = review["recommendations"]
    assert [machine["levels"][0] for machine in review["plan"]["best"]["machines"]] == [75, 45, 5]
    assert {(each["asset_id"], each["occurrence"]): at(each["due_at"]) for each in raised} == planned(review)
    assert len(raised) >= 3

    assert yard.review()["recommendations"] == raised
    assert len(each_api.items("/v1/recommendations", system_id=yard.system_id)) == len(raised)
    assert len(each_api.get(f"{yard.path}/schedule.csv").text.splitlines()) == 1 + 3 * 16


def test_accepted_work_keeps_its_date_when_new_readings_would_move_it(api, unique):
    yard = Yard(api, unique).store()
    accepted = yard.mark(next_work(yard.review(), yard.ids[1]), "accepted")
    yard.read(5, 79, 5)

    review = yard.review()
    assert (by_id(review, accepted)["status"], by_id(review, accepted)["due_at"]) == ("accepted", accepted["due_at"])
    assert planned(review)[yard.ids[1], 0] == at(accepted["due_at"]) > at(review["plan"]["best"]["starts_at"])


def test_accepted_work_becomes_a_repair_now_if_the_machine_fails(api, unique):
    yard = Yard(api, unique).store()
    accepted = yard.mark(next_work(yard.review(), yard.ids[1]), "accepted")
    yard.read(75, 104, 5)

    review = yard.review()
    repair = by_id(review, accepted)
    assert (repair["action"], repair["priority"]) == ("corrective", 1)
    assert repair["due_at"] == review["plan"]["best"]["starts_at"]
    assert "accepted_work_moved" in [warning["code"] for warning in review["warnings"]]


def test_accepted_work_waits_for_a_crew_that_is_away(api, unique):
    yard = Yard(api, unique).store()
    accepted = yard.mark(next_work(yard.review(), yard.ids[0]), "accepted")

    review = yard.store(crews=[0] * 8 + [1] * 8).review()
    assert at(by_id(review, accepted)["due_at"]) == at(review["plan"]["best"]["starts_at"]) + 8 * DAY


def test_work_that_is_done_gives_a_new_machine(api, unique):
    yard = Yard(api, unique).store()
    yard.mark(next_work(yard.review(), yard.ids[0]), "done")
    assert yard.review()["plan"]["best"]["machines"][0]["levels"][0] == 0


def test_accepted_work_that_an_event_reports_done_is_no_longer_held(api, unique):
    yard = Yard(api, unique).store()
    accepted = yard.mark(next_work(yard.review(), yard.ids[0]), "accepted")
    replaced = {"asset_id": yard.ids[0], "kind": "replaced", "time": datetime.now(UTC).isoformat()}
    api.ok("POST", "/v1/events", {"events": [replaced]})

    review = yard.review()
    assert accepted["id"] not in [each["id"] for each in review["recommendations"]]
    assert not any("kept as accepted" in each["reason"] for each in review["recommendations"])


def test_a_dated_system_drops_the_periods_gone_by(api, unique):
    yard, began = Yard(api, unique), datetime.now(UTC) - 3.5 * DAY
    machines = [{"id": yard.ids[0]}, {"id": yard.ids[1]}, {"id": yard.ids[2], "away": [2, 5]}]
    best = yard.store(starts_at=began.isoformat(), machines=machines).review()["plan"]["best"]
    assert (at(best["starts_at"]), len(best["crews_busy"])) == (began + 3 * DAY, 13)
    assert best["schedule"][yard.ids[2]][1] == "idle"
    assert "gone by" in api.refused("PUT", yard.path, yard.body(starts_at=(began - 20 * DAY).isoformat()))


def test_a_gamma_model_gives_wear_and_threshold_and_a_quiet_review_says_when_to_look_again(api, unique):
    yard = Yard(api, unique, levels=(10, 20, 30))
    training = {"kind": "gamma", "signal": "wear", "failure_threshold": 90, "parameters": {"shape": 2, "scale": 0.25}}
    model_id = api.solve("/v1/rul/models", training)["id"]
    tasks = [{"id": "haul", "load": 1.5, "lost_cost": 50, "demand": [3] * 16}]
    review = yard.store(model_id=model_id, cycle_length=4, failure_threshold=None, task_types=tasks).review()

    best = review["plan"]["best"]
    assert best["failure_threshold"] == 90
    assert best["machines"][2]["levels"][:2] == pytest.approx([30, 30 + 2 * 0.25 * 4 * 1.5])
    assert review["recommendations"] == []
    assert (review["next_review"]["in_cycles"], review["next_review"]["in_age"]) == (16, 64)
