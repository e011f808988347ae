"""The fleet routes over HTTP."""

import csv
import io

import pytest

from tests.cases import case
from tests.server import eventually


def rows_of(response):
    assert response.headers["content-type"].startswith("text/csv"), response.text
    return list(csv.reader(io.StringIO(response.text)))


def test_the_small_case_is_proved_at_100_and_its_schedule_evaluates_the_same(api):
    result = api.solve("/v1/fleet/optimizations", case("fleet-5"))
    assert (result["status"], result["best"]["cost"], result["bound"], result["gap"]) == ("optimal", 100, 100, 0)
    assert result["heuristic_cost"] == 185
    assert api.solve("/v1/fleet/evaluations", case("fleet-5", schedule=result["best"]["schedule"])) == result["best"]


def test_a_cancelled_search_keeps_its_best_schedule(api):
    job_id = api.start_job("/v1/fleet/optimizations", case("fleet-500", time_limit=3000))
    eventually(lambda: api.job(job_id)["result"])
    job = api.ok("POST", f"/v1/jobs/{job_id}/cancel", headers={"Prefer": "wait=100"})
    assert (job["status"], job["result"]["stop_reason"]) == ("cancelled", "cancelled")
    assert job["result"]["best"]["violations"] == []
    assert len(rows_of(api.get(f"/v1/jobs/{job_id}/schedule.csv"))) == 1 + 500 * 30


def with_task(**changes):
    body = case("fleet-5")
    body["task_types"][1] |= changes
    return body


def with_machine(**changes):
    body = case("fleet-5")
    body["machines"][2] |= changes
    return body


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (with_task(demand=[1, 2]), "task_types[1].demand has 2 values for 10 periods"),
        (with_task(wear={"shape": 50, "scale": 2}), "task_types[1].wear: no new machine could do 'heavy'"),
        (with_task(id="idle"), "'idle' has a meaning of its own"),
        (with_task(id="light"), "task_types: the id 'light' is repeated"),
        (with_task(wear=None), "task_types[1].wear is missing"),
        (with_machine(level=None), "machines (with no level)"),
        (with_machine(cannot_do=["digging"]), "machines[2].cannot_do: there is no task type 'digging'"),
        (with_machine(away=[11]), "machines[2].away: there is no period 11"),
        (with_machine(away=[2], pinned=[{"period": 2, "activity": "light"}]), "period 2 is already settled"),
        (with_machine(in_shop=2) | {"crews": 0}, "crews: period 1 has 0, and the machines in_shop need 1"),
        (case("fleet-5", crews=[1, 1]), "crews has 2 values for 10 periods"),
        (case("fleet-5", planning_threshold=101), "planning_threshold lies above"),
        (case("fleet-5", max_failure_risk=0.1), "max_failure_risk stands in place of planning_threshold"),
        (case("fleet-5", failure_threshold=None, model_id="none"), "model_id: there is no model 'none'"),
        (
            case("fleet-5", current_schedule={"M1": ["idle"] * 10}),
            "current_schedule: 'M2', 'M3', 'M4', 'M5' is missing",
        ),
    ],
)
def test_bad_input_is_refused_by_name(api, body, named):
    assert named in api.refused("POST", "/v1/fleet/optimizations", body)


def test_a_schedule_with_an_unknown_activity_is_refused(api):
    schedule = {f"M{number}": ["idle"] * 9 + ["rest"] for number in range(1, 6)}
    assert "schedule.M1: 'rest'" in api.refused("POST", "/v1/fleet/evaluations", case("fleet-5", schedule=schedule))


def test_a_schedule_downloads_dated_in_both_layouts_with_no_formula_in_it(api):
    body = case("fleet-5", method="heuristic", starts_at="2030-01-01T06:00:00Z", period_hours=8)
    body["machines"][3]["id"] = "=1+1"
    job = api.ok("POST", "/v1/fleet/optimizations", body, headers={"Prefer": "wait=100"})
    path = f"/v1/jobs/{job['id']}/schedule.csv"

    header, *rows = rows_of(api.get(path))
    assert header == ["machine_id", "period", "starts_at", "activity", "work_begun", "level_before", "level_after"]
    assert rows[30:32] == [
        ["'=1+1", "1", "2030-01-01T06:00:00Z", "light", "", "84.0", "87.0"],
        ["'=1+1", "2", "2030-01-01T14:00:00Z", "maintenance", "preventive", "87.0", "0.0"],
    ]
    wide = rows_of(api.get(path, params={"layout": "wide"}))
    assert [row[1:] for row in wide[1:]] == list(job["result"]["best"]["schedule"].values())


def test_only_a_job_with_a_schedule_downloads(api):
    job = api.ok("POST", "/v1/rul/models", {"kind": "weibull", "parameters": {"shape": 2, "scale": 9}})
    assert "holds no schedule" in api.refused("GET", f"/v1/jobs/{job['id']}/schedule.csv", status=409)
    assert "no job" in api.refused("GET", "/v1/jobs/none/schedule.csv", status=404)
    assert "no system" in api.refused("GET", "/v1/systems/none/schedule.csv", status=404)


def test_simulations_and_calibrations_take_the_body_of_an_optimisation(api):
    simulation = api.solve("/v1/fleet/simulations", case("fleet-5", repetitions=5))
    heuristic, exact = (outcome["cost"]["mean"] for outcome in simulation["outcomes"])
    assert simulation["saving"]["mean"] == pytest.approx(heuristic - exact)

    calibration = api.solve("/v1/fleet/calibrations", case("fleet-5", reliability_target=0.95))
    assert calibration["iterations"][0]["planning_threshold"] == 88
    assert calibration["check"]["meets_target"]
