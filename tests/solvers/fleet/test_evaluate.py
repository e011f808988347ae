"""Each cost term and each rule alone, and the risk against outside numbers."""

import numpy as np
import pytest
from scipy import integrate, stats

from app.solvers.fleet.evaluate import evaluate
from app.solvers.fleet.problem import FleetEvaluationRequest
from app.solvers.fleet.risk import exceedance
from app.solvers.run import Run
from tests.solvers.fleet.reference import least_cost, tiny_fleet

NAMES = {"l": "light", "h": "heavy", ".": "idle", "m": "maintenance"}
LIGHT = {"id": "light", "wear": {"shape": 3, "scale": 1}, "lost_cost": 10, "demand": [1] * 4}
HEAVY = {"id": "heavy", "wear": {"shape": 4, "scale": 2}, "lost_cost": 100, "demand": [1] * 4}


def evaluated(*rows, machine=None, **changes):
    """A row is a level and a letter a period; `machine` adds to the first."""
    machines = [{"id": f"M{index}", "level": level} for index, (level, _) in enumerate(rows)]
    machines[0] |= machine or {}
    body = {
        "periods": 4,
        "failure_threshold": 100,
        "planning_threshold": 88,
        "idle_wear": 0.5,
        "machines": machines,
        "task_types": [LIGHT, HEAVY],
        "preventive": {"cost": 5, "duration": 2},
        "corrective": {"cost": 20, "duration": 3},
        "early_penalty": 3,
        "schedule": {f"M{index}": [NAMES[letter] for letter in row] for index, (_, row) in enumerate(rows)},
    }
    return evaluate(FleetEvaluationRequest(**body | changes), Run())


def test_costs_and_levels_can_be_checked_by_hand():
    result = evaluated((80, "hmml"), (85, "mm.h"), (99.5, ".mmm"), end_wear_cost=2)
    assert result.violations == []
    assert [each.levels for each in result.machines] == [[80, 88, 0, 0, 3], [85, 0, 0, 0.5, 8.5], [99.5, 100, 0, 0, 0]]
    terms = {"lost_tasks": 230, "preventive": 10, "early_penalty": 3, "corrective": 20, "end_wear": 23}
    assert (result.costs.model_dump(), result.cost) == (terms, 286)
    assert (result.crews_busy, result.task_types[1].lost) == ([1, 3, 2, 1], [0, 1, 1, 0])


def test_maintenance_may_run_past_the_end_and_a_long_stay_is_two_pieces():
    assert evaluated((87, "...m")).violations == []
    assert [(work.period, work.cost) for work in evaluated((87, "mmmm")).machines[0].maintenances] == [(1, 5), (3, 8)]


def test_an_exponent_changes_the_wear_by_period():
    task = LIGHT | {"wear": {"shape": 3, "scale": 1, "exponent": 2}}
    assert evaluated((0, "llll"), task_types=[task]).machines[0].levels == [0, 3, 12, 27, 48]
    assert evaluated((0, "l..."), task_types=[task], periods_elapsed=2).machines[0].levels[1] == 15


def test_a_level_that_ties_with_the_threshold_in_decimals_fits():
    task = LIGHT | {"wear": {"shape": 1, "scale": 0.1}}
    assert evaluated((0, "lll."), task_types=[task], planning_threshold=0.3).violations == []


@pytest.mark.parametrize(
    ("rows", "changes", "broken"),
    [
        ([(80, "l.h.")], {}, ("planning_threshold", "M0", 3)),
        ([(100, "l...")], {}, ("failed", "M0", 1)),
        ([(0, ".l..")], {"machine": {"failed": True}}, ("failed", "M0", 2)),
        ([(0, "lh.."), (0, "....")], {"machine": {"cannot_do": ["heavy"]}}, ("cannot_do", "M0", 2)),
        ([(0, "mm..")], {"machine": {"away": [2, 3]}}, ("away", "M0", 2)),
        ([(0, "llll")], {"machine": {"pinned": [{"period": 4, "activity": "heavy"}]}}, ("pinned", "M0", 4)),
        ([(0, "ml..")], {"machine": {"in_shop": 2}}, ("in_shop", "M0", 2)),
        ([(0, ".mm.")], {"machine": {"earliest_maintenance": 3}}, ("earliest_maintenance", "M0", 2)),
        ([(100, "mm..")], {}, ("duration", "M0", 3)),
        ([(0, "mm.."), (0, ".mm.")], {"crews": 1}, ("crews", "M1", 2)),
        ([(0, "mm..")], {"crews": [1, 0, 1, 1]}, ("crews", "M0", 2)),
        ([(0, "..l."), (0, "..l.")], {}, ("demand", "M1", 3)),
    ],
)
def test_each_broken_rule_is_named_once_with_its_machine_and_period(rows, changes, broken):
    assert [(each.rule, each.machine_id, each.period) for each in evaluated(*rows, **changes).violations] == [broken]


def test_random_schedules_are_valid_just_when_brute_force_lists_them():
    random, valid = np.random.default_rng(0), 0
    for seed in range(400):
        fleet = tiny_fleet(seed)
        names = ["idle", "idle", "maintenance", *(task["id"] for task in fleet["task_types"])]
        schedule = {each["id"]: random.choice(names, fleet["periods"]).tolist() for each in fleet["machines"]}
        result = evaluate(FleetEvaluationRequest(**fleet, schedule=schedule), Run())
        assert (np.inf if result.violations else result.cost) == pytest.approx(least_cost(fleet, schedule)), seed
        valid += not result.violations
    assert 50 < valid < 350


def test_the_risk_of_one_task_type_is_the_gamma_tail_over_both_lives():
    first, second = stats.gamma.sf(20, 4, scale=3), stats.gamma.sf(100, 4, scale=3)
    result = evaluated((80, "hmmh"), machine={"wear_rate": 1.5}, planning_threshold=95)
    assert result.machines[0].failure_risk == pytest.approx(1 - (1 - first) * (1 - second))


def test_a_machine_that_idles_to_failure_is_certain_to_fail_and_one_that_has_failed_is_not_counted_again():
    result = evaluated((99, "...."), (100, "mmm."), (50, "...."))
    assert [machine.failure_risk for machine in result.machines] == [1, 0, 0]
    assert [warning.code for warning in result.warnings] == ["high_failure_risk", "left_failed"]


@pytest.mark.parametrize(
    ("shapes", "scales", "margin"),
    [((30, 28), (1, 2), 100), ((3, 4), (1, 2), 40), ((3, 4), (1, 2), 9), ((60, 1), (1, 10), 95), ((1, 1), (1, 3), 12)],
)
def test_the_risk_of_mixed_tasks_matches_the_convolution_integral(shapes, scales, margin):
    first, second = (stats.gamma(shape, scale=scale) for shape, scale in zip(shapes, scales, strict=True))
    exact = first.sf(margin) + integrate.quad(lambda rise: first.pdf(rise) * second.sf(margin - rise), 0, margin)[0]
    found = exceedance(np.array([shapes], float), np.array(scales, float), np.array([margin], float))
    assert found[0] == pytest.approx(exact, rel=0.03)
