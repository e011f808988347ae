"""Simulation and calibration."""

import numpy as np
import pytest
from scipy import stats

from app.solvers.fleet.calibrate import calibrate
from app.solvers.fleet.evidence import fit_wear
from app.solvers.fleet.experiment import FleetCalibrationRequest, FleetSimulationRequest
from app.solvers.fleet.problem import FleetWear
from app.solvers.fleet.simulate import simulate
from app.solvers.run import Run
from benchmarks.fleet_cases import busy_fleet, misjudged_fleet, simulated_fleet


def simulated(body, run=None, **changes):
    return simulate(FleetSimulationRequest(**body | changes), run or Run())


def one_machine(level, demand, **changes):
    task = {"id": "haul", "wear": {"shape": 4, "scale": 2}, "lost_cost": 10, "demand": demand}
    machines = [{"id": "a", "level": level}]
    return busy_fleet() | {"machines": machines, "task_types": [task], "methods": ["heuristic"], **changes}


def assert_covers(estimate, value):
    low, high = estimate.interval
    assert abs(estimate.mean - value) <= high - low, (estimate, value)
    assert high - low < 0.3 * value


def test_a_machine_that_never_wears_out_loses_the_poisson_demand_above_one():
    outcome = simulated(one_machine(0, 1.5, periods=8, repetitions=1000)).outcomes[0]
    lost = 8 * (1.5 - 1 + np.exp(-1.5))
    assert_covers(outcome.lost_tasks, lost)
    assert_covers(outcome.cost, 10 * lost)


def test_failure_follows_the_true_wear_and_is_mended_the_next_period():
    body = one_machine(80, 50, periods=2, repetitions=3000)
    body["task_types"][0] |= {"true_wear": {"shape": 4, "scale": 4}, "demand": [50, 0]}
    outcome = simulated(body).outcomes[0]
    assert_covers(outcome.failure_risk, stats.gamma.sf(20, 4, scale=4))
    assert outcome.corrective_count.mean == pytest.approx(outcome.failure_risk.mean)


def test_no_failure_seen_is_not_reported_as_no_risk():
    risk = simulated(one_machine(0, 1, periods=2, repetitions=20)).outcomes[0].failure_risk
    assert (risk.mean, risk.interval[1]) == (0, pytest.approx(0.161, abs=0.001))


def test_near_capacity_exact_beats_the_heuristic_with_a_paired_interval_clear_of_zero():
    assert simulated(busy_fleet(), repetitions=6).saving.interval[0] > 0


def test_both_methods_meet_the_same_draws():
    result = simulated(one_machine(0, 1.5, periods=4, repetitions=10, horizon=5, methods=["exact", "heuristic"]))
    exact, heuristic = result.outcomes
    assert result.saving.interval == (0, 0)
    assert exact.end_level == heuristic.end_level
    assert exact.cost.interval[0] < exact.cost.interval[1]


def test_the_rolling_planner_makes_a_repair_that_pays_only_past_its_horizon():
    body = one_machine(100, 1, periods=6, repetitions=2, methods=["exact"], corrective={"cost": 500, "duration": 2})
    assert simulated(body).outcomes[0].corrective_count.mean == 1


def test_a_horizon_too_short_to_see_past_maintenance_is_refused():
    with pytest.raises(ValueError, match="horizon: in 4 periods"):
        simulated(busy_fleet(), horizon=4)


def test_rarer_inspections_raise_the_risk():
    often, seldom = (
        simulated(busy_fleet(), periods=50, repetitions=40, methods=["heuristic"], inspection_interval=interval)
        for interval in (1, 10)
    )
    assert often.outcomes[0].failure_risk.interval[1] < seldom.outcomes[0].failure_risk.interval[0]


def test_both_planners_run_a_fleet_with_every_kind_of_constraint():
    result = simulated(simulated_fleet("constrained", 10, seed=1), repetitions=2, demand_notice=1)
    assert [outcome.corrective_count.mean >= 1 for outcome in result.outcomes] == [True, True]


def test_a_stopped_simulation_answers_from_its_complete_repetitions_and_reports_progress():
    reports = []

    def stop_after_three():
        return "cancelled" if any(best and best.repetitions == 3 for _, best in reports) else None

    result = simulated(busy_fleet(), Run((stop_after_three,), lambda *report: reports.append(report)), periods=10)
    assert (result.repetitions, result.stop_reason, result.warnings[0].code) == (3, "cancelled", "fewer_repetitions")
    shares = [share for share, _ in reports]
    assert np.diff(shares).min() > -1e-12 and 0 < shares[-1] < 1


@pytest.mark.parametrize("exponent", [0.5, 1, 1.6])
def test_the_fit_finds_a_non_homogeneous_gamma_process(exponent):
    random, wear = np.random.default_rng(1), FleetWear(shape=2, scale=0.3, exponent=exponent)
    periods = random.integers(0, 40, 40_000)
    fitted = fit_wear(periods, random.gamma(wear.shapes(0, 40)[periods], wear.scale), elapsed=0)
    assert fitted.model_dump() == pytest.approx(wear.model_dump(), rel=0.03)


def test_from_a_wrong_model_calibration_meets_the_target_on_fresh_runs_and_lowers_the_cost():
    body = misjudged_fleet() | {"periods": 50}
    result = calibrate(FleetCalibrationRequest(**body, reliability_target=0.9), Run())
    assert (result.settled, result.check.meets_target, result.warnings) == (True, True, [])
    assert result.check.saving.interval[0] > 0
    assert result.iterations[0].reliability < 0.5

    for task in body["task_types"]:
        assert result.wear[task["id"]].model_dump() == pytest.approx(task["true_wear"] | {"exponent": 1}, rel=0.03)
        task["wear"] = result.wear[task["id"]]
    fresh = simulated(body, planning_threshold=result.planning_threshold, methods=["heuristic"], seed=77)
    assert 0.03 < fresh.outcomes[0].failure_risk.mean <= 0.1


def test_calibration_raises_a_threshold_that_is_needlessly_low():
    body = busy_fleet() | {"periods": 30, "planning_threshold": 50, "reliability_target": 0.9}
    result = calibrate(FleetCalibrationRequest(**body), Run())
    assert result.planning_threshold > 88
    assert result.check.meets_target and result.check.saving.interval[0] > 0


def test_a_target_that_no_threshold_can_meet_is_reported_as_missed():
    body = busy_fleet() | {"periods": 10, "idle_wear": 60, "reliability_target": 0.99, "repetitions": 10}
    result = calibrate(FleetCalibrationRequest(**body), Run())
    assert not result.check.meets_target
    assert "target_missed" in [warning.code for warning in result.warnings]
