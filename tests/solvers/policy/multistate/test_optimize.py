import itertools
from functools import cache

import numpy as np
import pytest

from app.solvers.policy.multistate import exact, menu, series
from app.solvers.policy.multistate.optimize import optimize_multistate
from app.solvers.policy.multistate.problem import MultistateProblem
from app.solvers.run import Run
from benchmarks.multistate import simulated_system
from tests.cases import case
from tests.solvers.policy.multistate import reference

# The reference's grid of times can miss this much of a minimum.
GRID_ERROR = 3e-6
SHAPES = [(2, 2), (4,), (3, 1), (1, 2, 1)]


def solved(system, run=None, **options):
    return optimize_multistate(MultistateProblem(**system | options), run or Run())


@cache
def known_system(seed, *, ageing):
    system = reference.random_system(seed, SHAPES[seed % 4], ageing=ageing)
    return system, *reference.brute_force(system)


def limits_between(costs, lowest):
    """A budget and an availability that bind, and that are not a rounding error away from any policy's."""
    return costs[lowest.argmax()] * 0.613, lowest[0] + 0.713 * (lowest.max() - lowest[0]) - 1e-5


@pytest.mark.parametrize(
    ("budget", "availability", "cost"), [(2, 0.605554, 1.472929), (5, 0.614361, 4.767698), (8, 0.617118, 5.865954)]
)
def test_the_papers_system_has_the_reference_optimum_in_both_directions(budget, availability, cost):
    for limit in ({"budget": budget}, {"min_availability": availability - 1e-6}):
        result = solved(case("multistate-5"), **limit)
        assert (result.status, result.stop_reason, result.gap, result.front_gap) == ("optimal", "completed", 0, 0)
        assert (result.best.min_availability, result.best.cost) == pytest.approx((availability, cost), abs=1e-6)


def test_more_repair_is_not_always_better():
    best = solved(case("multistate-5")).best
    assert best.policy["C5"] == ["minor-failed"]
    assert best.cost == pytest.approx(5.865954)


def test_each_point_of_the_front_is_the_optimum_for_its_own_cost_and_its_own_availability():
    for point in solved(case("multistate-5")).front:
        assert solved(case("multistate-5"), budget=point.cost).best.policy == point.policy
        assert solved(case("multistate-5"), min_availability=point.min_availability).best.policy == point.policy


@pytest.mark.parametrize(("seed", "ageing"), [*((seed, False) for seed in range(6)), (6, True), (7, True)])
def test_a_random_system_agrees_with_brute_force(seed, ageing):
    system, costs, lowest = known_system(seed, ageing=ageing)
    budget, wanted = limits_between(costs, lowest)

    result = solved(system, budget=budget)
    assert result.status == "optimal"
    assert result.best.cost <= budget
    assert ageing or any(0 < point.min_availability_time < 2 for point in result.front)
    assert result.best.min_availability == pytest.approx(lowest[costs <= budget].max(), abs=GRID_ERROR)

    front = np.array([(point.cost, point.min_availability) for point in result.front])
    offered = front[np.searchsorted(front[:, 0], costs * (1 + 1e-7) + 1e-12, side="right") - 1, 1]
    assert (lowest - offered).max() <= result.front_gap + GRID_ERROR
    assert result.front_gap < 1e-3

    result = solved(system, min_availability=wanted, max_front_points=3)
    assert result.status == "optimal"
    assert result.best.cost == pytest.approx(costs[lowest >= wanted].min(), rel=1e-7)
    assert len(result.front) <= 3


@pytest.mark.parametrize("handicap", ["little work", "shortlists", "merged needs", "poor first plans"])
@pytest.mark.parametrize("seed", range(3))
def test_bounds_stay_true_when_the_search_is_cut_down(seed, handicap, monkeypatch):
    if handicap == "little work":
        monkeypatch.setattr(exact, "_FRONT_WORK", 300)
        monkeypatch.setattr(exact, "_PROOF_WORK", (3000,))
        monkeypatch.setattr(series, "_WORK_FOR_TABLES", 0)
    elif handicap == "shortlists":
        monkeypatch.setattr(menu, "_MOST_UNKNOWNS", 40)
    elif handicap == "merged needs":
        monkeypatch.setattr("app.solvers.policy.multistate.model._FEWEST_NEEDS", 1)
        monkeypatch.setattr(exact, "_SEARCH_LATTICE_SIZE", 1)
    else:
        monkeypatch.setattr(exact.local, "_MOST_SWEEPS", 0)
        monkeypatch.setattr(exact.local, "improved", lambda _group, plans, *_: plans)
    system, costs, lowest = known_system(seed, ageing=False)
    budget, wanted = limits_between(costs, lowest)

    result = solved(system, budget=budget, max_front_points=5)
    assert result.best.min_availability - GRID_ERROR <= lowest[costs <= budget].max() <= result.bound + GRID_ERROR
    assert result.status == "optimal" or handicap != "poor first plans"
    result = solved(system, min_availability=wanted, max_front_points=5)
    assert result.bound * (1 - 1e-7) <= costs[lowest >= wanted].min() <= result.best.cost * (1 + 1e-7)


def test_a_component_with_millions_of_options_gets_a_policy_and_a_bound():
    result = solved(simulated_system(1, 1, states=9), max_front_points=5)
    assert result.status == "feasible"
    assert result.do_nothing.min_availability < result.best.min_availability < result.bound < 1


def test_an_availability_out_of_reach_is_infeasible_with_the_best_possible():
    result = solved(case("multistate-5"), min_availability=0.9)
    assert (result.status, result.best) == ("infeasible", None)
    assert result.closest.min_availability == pytest.approx(0.617118, abs=1e-6)
    assert result.message.startswith("No policy meets min_availability 0.9; the most available reaches 0.617117")


def test_a_budget_too_small_for_the_availability_is_infeasible_with_the_least_cost():
    result = solved(case("multistate-5"), min_availability=0.614361, budget=2)
    assert result.status == "infeasible"
    assert result.closest.cost == pytest.approx(4.767698)
    assert result.message.startswith("No policy meets min_availability 0.614361 within the budget of 2")


@pytest.mark.parametrize("method", ["exact", "genetic"])
@pytest.mark.parametrize("options", [{"budget": 0}, {"demand": 0}, {"demand": 1000}, {"min_availability": 0}])
def test_where_repairs_are_unaffordable_or_useless_none_is_chosen(options, method):
    result = solved(case("multistate-5"), method=method, **options)
    assert result.best == result.do_nothing
    assert result.status == "optimal" or method == "genetic"


def test_free_repairs_are_taken_on_a_budget_of_nothing():
    system = case("multistate-5")
    for component in reference.components_of(system):
        component["repairs"] = [repair | {"cost": 0} for repair in component["repairs"]]
    result = solved(system, budget=0)
    assert (result.status, len(result.front)) == ("optimal", 1)
    assert result.best.min_availability == pytest.approx(0.617118, abs=1e-6)


@pytest.mark.parametrize("currency", [1e-20, 1e20])
def test_the_currency_makes_no_difference(currency):
    system = case("multistate-5")
    for component in reference.components_of(system):
        component["repairs"] = [repair | {"cost": repair["cost"] * currency} for repair in component["repairs"]]
    assert solved(system, budget=5 * currency).best.cost / currency == pytest.approx(4.767698)


def test_the_genetic_search_is_repeatable_claims_no_proof_and_does_not_win():
    system = simulated_system(2, 2, states=4)
    first, second = (solved(system, method="genetic", seed=3) for _ in range(2))
    assert first == second
    assert (first.status, first.stop_reason, first.bound, first.front_gap) == ("feasible", "converged", None, None)
    assert first.best.cost <= system["budget"]
    assert (
        first.do_nothing.min_availability < first.best.min_availability <= solved(system).best.min_availability + 1e-9
    )


def test_each_demand_of_the_sensitivity_is_optimised_anew():
    result = solved(case("multistate-5"), budget=5, sensitivity={"demands": [12], "repair_factors": [1]})
    [varied] = result.best.sensitivity.demands
    assert varied.best.policy == solved(case("multistate-5"), budget=5, demand=12).best.policy
    assert varied.min_availability < varied.best.min_availability
    assert len(result.best.sensitivity.rates) == 3


@pytest.mark.parametrize("method", ["exact", "genetic"])
@pytest.mark.parametrize("checks", [0, 60, 150])
def test_a_search_stopped_at_any_point_gives_a_policy_within_the_budget(method, checks):
    calls, reports = itertools.count(), []
    run = Run((lambda: "cancelled" if next(calls) >= checks else None,), lambda _share, best: reports.append(best))
    result = solved(simulated_system(2, 4, states=3), run, method=method, sensitivity={})
    assert result.stop_reason == "cancelled"
    assert all(each.best.cost <= 160 for each in [*reports, result])
    assert [warning.code for warning in result.warnings] == ["sensitivity_skipped"]
