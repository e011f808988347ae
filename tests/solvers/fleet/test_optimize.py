"""Both methods, against brute force and the known cases."""

import math

import pytest

from app.solvers.fleet import optimize
from app.solvers.fleet.bound import ColumnGeneration
from app.solvers.fleet.closing import close_gap
from app.solvers.fleet.evaluate import score
from app.solvers.fleet.grid import relaxed_grid, slot_limits
from app.solvers.fleet.network import build_network
from app.solvers.fleet.optimize import optimize_fleet
from app.solvers.fleet.problem import FleetProblem
from app.solvers.fleet.tables import tabulate
from app.solvers.run import Run
from benchmarks.fleet_cases import simulated_fleet
from tests.cases import case
from tests.solvers.fleet.reference import least_cost, tiny_fleet

SEEDS = range(100)


def solve(body, run=None, **changes):
    return optimize_fleet(FleetProblem(**body | changes), run or Run())


def converged_bound(tables, cells):
    grid = relaxed_grid(tables, cells)
    bounder = ColumnGeneration(grid, slot_limits(tables.crews, tables.demand))
    bounder.try_prices(bounder.prices, Run())
    while not bounder.has_converged:
        bounder.step(Run())
    return grid, bounder


@pytest.mark.parametrize("seed", SEEDS)
def test_on_tiny_fleets_plans_are_valid_and_exact_proves_the_optimum_of_brute_force(seed):
    fleet = tiny_fleet(seed)
    optimum, exact, heuristic = least_cost(fleet), solve(fleet), solve(fleet, method="heuristic")
    if math.isinf(optimum):
        assert (exact.status, exact.best, heuristic.status) == ("infeasible", None, "infeasible")
        assert exact.message.startswith("No schedule keeps every pin")
        return
    assert exact.status == "optimal"
    assert exact.bound == exact.best.cost == pytest.approx(optimum)
    assert heuristic.best or any("pinned" in machine for machine in fleet["machines"])
    for plan in filter(None, (exact.best, heuristic.best)):
        assert plan.violations == []
        assert least_cost(fleet, plan.schedule) == pytest.approx(plan.cost)


@pytest.mark.parametrize("cells", [3, 17])
def test_on_a_grid_far_too_coarse_the_bound_stays_true_and_prunes_no_optimal_plan(cells):
    for seed in SEEDS:
        fleet = tiny_fleet(seed)
        optimum, tables = least_cost(fleet), tabulate(FleetProblem(**fleet))
        grid, bounder = converged_bound(tables, cells)
        assert bounder.lower <= optimum + 1e-9, seed
        if math.isfinite(optimum):
            network = build_network(tables, grid, bounder.prices, optimum - bounder.lower + 1e-7, 10_000, Run())
            found = score(tables, close_gap(tables, network, optimum, Run()).plan)
            assert (found.broken_rules, found.cost) == (0, pytest.approx(optimum)), seed


@pytest.mark.parametrize(("name", "bound"), [("fleet-10", 226.22), ("fleet-50", 317.69), ("fleet-500", 2816.55)])
def test_column_generation_reaches_the_reference_bounds(name, bound):
    assert converged_bound(tabulate(FleetProblem(**case(name))), 1000)[1].lower == pytest.approx(bound, abs=0.01)


def test_ten_machines_cost_the_best_known_231_and_a_seed_repeats():
    result = solve(case("fleet-10"), target_gap=0.02)
    assert (result.status, result.best.cost, result.bound) == ("feasible", 231, 227)
    assert solve(case("fleet-10"), target_gap=0.02) == result


@pytest.mark.parametrize(
    ("body", "gap"),
    [
        (case("fleet-50"), 0.05),
        (case("fleet-500"), 0.02),
        (simulated_fleet("off-grid", 50, seed=11), 0.1),
        (simulated_fleet("three-tasks", 50, seed=12), 0.1),
        (simulated_fleet("constrained", 50, seed=13), 0.1),
    ],
)
def test_larger_fleets_come_near_their_bound_and_well_under_the_heuristic(body, gap):
    result = solve(body, target_gap=gap, time_limit=200)
    assert result.best.violations == []
    assert result.gap <= gap
    assert result.best.cost < 0.8 * solve(body, method="heuristic").best.cost


@pytest.mark.parametrize(("name", "most_worn_first"), [("fleet-5", 185), ("fleet-10", 385), ("fleet-50", 1040)])
def test_the_heuristic_does_no_worse_than_most_worn_first(name, most_worn_first):
    result = solve(case(name), method="heuristic")
    assert result.best.cost <= most_worn_first
    assert (result.status, result.bound) == ("feasible", None)


def test_the_heuristic_advances_maintenance_to_the_last_idle_period_before_a_loss():
    task = {"id": "haul", "wear": {"shape": 10, "scale": 1}, "lost_cost": 50, "demand": [0, 0, 1, 1]}
    fleet = {"machines": [{"id": "a", "level": 70}], "task_types": [task], "preventive": {"cost": 5, "duration": 1}}
    result = solve(case("fleet-5") | fleet, method="heuristic", periods=4)
    assert result.best.schedule == {"a": ["idle", "maintenance", "haul", "haul"]}


@pytest.mark.parametrize(("level_unit", "cost_unit"), [(1e-12, 1e20), (1e15, 1e-9), (0.1, 0.1)])
def test_the_optimum_does_not_depend_on_the_units(level_unit, cost_unit):
    body = case("fleet-5")
    levels = [(body, name) for name in ("failure_threshold", "planning_threshold", "idle_wear")]
    levels += [(each, "level") for each in body["machines"]] + [(each["wear"], "scale") for each in body["task_types"]]
    costs = [(body, "early_penalty"), (body["preventive"], "cost"), (body["corrective"], "cost")]
    costs += [(each, "lost_cost") for each in body["task_types"]]
    for places, unit in ((levels, level_unit), (costs, cost_unit)):
        for holder, name in places:
            holder[name] *= unit
    result = solve(body)
    assert (result.status, result.best.cost) == ("optimal", pytest.approx(100 * cost_unit))


def test_a_failure_threshold_out_of_reach_costs_no_precision():
    result = solve(case("fleet-5"), failure_threshold=1e30)
    assert (result.status, result.best.cost) == ("optimal", 100)


@pytest.mark.parametrize("lost_cost", [1e9, 1e30])
def test_the_bound_stays_true_when_a_lost_task_dwarfs_every_other_cost(lost_cost):
    for seed in range(25):
        fleet = tiny_fleet(seed)
        fleet["task_types"][0]["lost_cost"] = lost_cost
        optimum, result = least_cost(fleet), solve(fleet)
        assert math.isinf(optimum) or result.bound <= optimum * (1 + 1e-6) <= result.best.cost * (1 + 2e-6), seed


def test_a_schedule_in_force_is_kept_unless_another_is_cheaper():
    best = solve(case("fleet-5"), seed=1).best.schedule
    assert solve(case("fleet-5"), seed=2).best.schedule != best
    assert solve(case("fleet-5"), seed=2, current_schedule=best).best.schedule == best
    assert solve(case("fleet-5"), current_schedule={name: ["idle"] * 10 for name in best}).best.cost == 100


def test_solving_again_from_an_unproved_answer_leaves_it_as_it_is():
    body = simulated_fleet("off-grid", 20, seed=3) | {"target_gap": 0.3}
    first = solve(body)
    assert first.status == "feasible"
    assert solve(body, current_schedule=first.best.schedule).best == first.best


@pytest.mark.parametrize("method", ["exact", "heuristic"])
def test_a_cap_on_risk_holds_for_every_machine_and_tightens_for_a_fast_wearer(method):
    body = case("fleet-10", planning_threshold=None, max_failure_risk=0.02, method=method, target_gap=0.2)
    body["machines"][0]["wear_rate"] = 1.5
    fast, *others = solve(body).best.machines
    assert 0.001 < max(machine.failure_risk for machine in (fast, *others)) <= 0.02
    assert fast.planning_threshold < others[0].planning_threshold < 88


@pytest.mark.parametrize("checks", [0, 3, 30, 300])
def test_a_run_stopped_at_any_point_gives_a_valid_plan_and_a_true_bound(checks):
    solve(case("fleet-5"))
    answers = iter([None] * checks)
    result = solve(case("fleet-10"), Run((lambda: next(answers, "cancelled"),)))
    assert (result.stop_reason, result.best.violations) == ("cancelled", [])
    assert result.bound <= 227 < result.best.cost


def test_a_run_that_ends_before_the_search_is_compiled_says_so(monkeypatch):
    monkeypatch.setattr(optimize, "await_compilation", lambda _run: False)
    result = solve(case("fleet-5"))
    assert (result.best.cost, result.warnings[0].code) == (185, "still_compiling")
