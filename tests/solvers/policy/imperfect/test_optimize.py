import itertools
from pathlib import Path

import numpy as np
import pytest

from app.solvers.policy.imperfect import dominance, exact, local, relaxation
from app.solvers.policy.imperfect.optimize import optimize_imperfect
from app.solvers.policy.imperfect.problem import ImperfectProblem
from app.solvers.run import Run
from benchmarks.imperfect import hypervolume, simulated_machine
from tests import cases
from tests.cases import case
from tests.solvers.policy.imperfect import reference

MOULDING_FRONT = np.loadtxt(Path(cases.__file__).with_name("imperfect-moulding-front.csv"), delimiter=",", skiprows=1)


def solved(machine, run=None, **options):
    return optimize_imperfect(ImperfectProblem(**machine | options), run or Run())


def points(result):
    return np.array([(point.cost, point.profit) for point in result.front])


def assert_covers(result, everything):
    """Every policy has a point on the front that is no worse than the tolerance allows."""
    front, slack = points(result), result.front_tolerance
    place = np.searchsorted(front[:, 0], everything[:, 0] + slack.cost + 1e-4, side="right") - 1
    assert place.min() >= 0
    assert (everything[:, 1] - front[place, 1]).max() <= slack.profit + 1e-4


@pytest.fixture
def no_local_search(monkeypatch):
    """On small machines it finds most of the front, which would hide a fault in the exact search."""
    monkeypatch.setattr(local, "improve", lambda *_, **__: None)


def test_the_moulding_machine_has_the_reference_front_proved_whole():
    result = solved(case("imperfect-moulding"))
    assert points(result) == pytest.approx(MOULDING_FRONT, abs=1e-3)
    assert (result.status, result.front_status, result.stop_reason, result.gap) == ("optimal", "whole", "completed", 0)
    assert result.best.net_profit == pytest.approx(np.diff(MOULDING_FRONT).max())


@pytest.mark.parametrize("helped", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_a_random_machine_has_the_front_of_brute_force(seed, helped, request, monkeypatch):
    if not helped:
        request.getfixturevalue("no_local_search")
        monkeypatch.setattr(exact, "_COMBINATIONS_AT_ONCE", 500)
        monkeypatch.setattr(exact, "_COMBINATIONS_IN_PAIRS", 20)
    machine = reference.random_machine(seed, *[(3, 7), (4, 4)][seed % 2])
    everything = reference.brute_force(machine)
    for least in (0, np.quantile(everything[:, 2], 0.8) - 1e-9):
        result = solved(machine, min_availability=least, max_front_points=5000)
        assert (result.status, result.front_status) == ("optimal", "whole")
        assert points(result) == pytest.approx(reference.front_of(everything[everything[:, 2] >= least]), rel=1e-8)


def test_where_scrap_is_dear_the_cheapest_policy_stands_still_more_than_it_must():
    machine = reference.random_machine(0, size=2) | {"lost_time_cost_rate": 0, "defect_cost": 1000, "defect_rate": 0.5}
    for component in machine["components"]:
        component |= {"lifetime": {"shape": 1, "scale": 0.001}, "speed_loss_rate": 0}
    front = solved(machine).front
    everything = reference.brute_force(machine)
    assert (front[0].availability, front[-1].availability) == pytest.approx(
        (everything[:, 2].min(), everything[:, 2].max())
    )


@pytest.mark.usefixtures("no_local_search")
@pytest.mark.parametrize("limited", [False, True])
def test_a_thinned_search_keeps_its_guarantee(limited, monkeypatch):
    monkeypatch.setattr(exact, "_PASSES", (60,))
    monkeypatch.setattr(exact, "_PRICED_PASS", 60)
    monkeypatch.setattr(relaxation, "_MOST_PRICES", 3)
    monkeypatch.setattr(dominance, "_AVAILABILITY_BANDS", 3)
    unproved = 0
    for seed in range(12):
        machine = reference.random_machine(seed, 3, 7) | {"speed": 40}
        everything = reference.brute_force(machine)
        least = np.median(everything[:, 2]) - 1e-9 if limited else 0
        allowed = everything[everything[:, 2] >= least]
        result = solved(machine, min_availability=least)
        assert_covers(result, allowed)
        assert result.bound >= (allowed[:, 1] - allowed[:, 0]).max() - 1e-4
        unproved += result.front_status == "thinned"
    assert unproved >= 4


def test_a_front_thinned_for_size_keeps_its_ends_and_its_best_point():
    result = solved(case("imperfect-moulding"), max_front_points=8)
    assert (result.status, result.front_status, result.front_points_found) == ("optimal", "thinned", 70)
    assert len(result.front) <= 8
    assert points(result)[[0, -1]] == pytest.approx(MOULDING_FRONT[[0, -1]])
    assert result.best in result.front
    assert_covers(result, MOULDING_FRONT)


def test_ten_components_are_proved_and_beat_nsga2_within_a_bounded_result():
    machine = simulated_machine(10)
    ours, papers = solved(machine, max_front_points=5000), solved(machine, method="nsga2")
    assert (ours.front_status, papers.front_status, papers.status) == ("whole", "unproved", "feasible")
    assert hypervolume(ours, [ours, papers]) > hypervolume(papers, [ours, papers]) > 0
    assert_covers(ours, points(papers))
    assert len(ours.model_dump_json()) < 8e6


def test_a_budget_cuts_the_front():
    result = solved(case("imperfect-moulding"), budget=245_000)
    assert points(result) == pytest.approx(MOULDING_FRONT[MOULDING_FRONT[:, 0] <= 245_000])
    assert result.status == "optimal"


def test_a_budget_that_nothing_meets_is_infeasible_with_the_cheapest_policy():
    result = solved(case("imperfect-moulding"), budget=1000)
    assert (result.status, result.best, result.front) == ("infeasible", None, [])
    assert result.closest.cost == pytest.approx(MOULDING_FRONT[0, 0])
    assert result.message == "No policy is within the budget of 1,000; the cheapest costs 243,345.73."


def test_an_availability_that_nothing_meets_is_infeasible_with_the_most_available_policy():
    machine = reference.random_machine(1) | {"speed": 100}
    result = solved(machine, min_availability=1)
    assert result.status == "infeasible"
    assert result.closest.availability == pytest.approx(reference.brute_force(machine)[:, 2].max())


@pytest.mark.parametrize("method", ["exact", "nsga2"])
@pytest.mark.parametrize("speed_loss_rate", [7, 8])
def test_a_machine_that_stalls_under_every_policy_is_infeasible(speed_loss_rate, method):
    machine = case("imperfect-moulding", max_critical_age=48)
    machine["components"] = [each | {"speed_loss_rate": speed_loss_rate} for each in machine["components"]]
    result = solved(machine, method=method)
    assert (result.status, result.closest) == ("infeasible", None)
    assert "speed_loss_rate" in result.message


def test_with_no_margin_the_front_is_the_cheapest_policy():
    result = solved(case("imperfect-moulding"), margin=0)
    assert points(result) == pytest.approx(np.array([[MOULDING_FRONT[0, 0], 0]]))
    assert (result.stop_reason, result.front_status) == ("completed", "whole")


@pytest.mark.parametrize("method", ["exact", "nsga2"])
def test_a_best_age_at_the_edge_of_the_grid_is_flagged(method):
    result = solved(case("imperfect-moulding"), max_critical_age=24, method=method)
    assert [warning.code for warning in result.warnings] == ["highest_critical_age", "lowest_critical_age"]


@pytest.mark.parametrize("method", ["exact", "nsga2"])
def test_a_stopped_search_gives_its_front_so_far_and_claims_nothing(method):
    calls = itertools.count()
    result = solved(case("imperfect-moulding"), Run((lambda: "cancelled" if next(calls) > 6 else None,)), method=method)
    assert (result.status, result.stop_reason, result.front_status) == ("feasible", "cancelled", "unproved")
    assert result.best.policy in [point.policy for point in result.front]
