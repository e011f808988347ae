import numpy as np
import pytest
from scipy import special

from app.solvers.run import Run
from app.solvers.scope.experiment import ScopeSimulationRequest
from app.solvers.scope.simulate import simulate
from tests.cases import case
from tests.solvers.scope.plants import one_group, optimized


def simulated(plant, run=None, **changes):
    return simulate(ScopeSimulationRequest(**plant | changes, time_limit=3600), run or Run())


def test_one_unit_run_to_failure_costs_what_renewal_theory_says():
    found = simulated(one_group([0], 1), unplanned_stop_cost=1000, policies=["failed_only"], cycles=3000, runs=20)
    mean_life = 1 + special.gammainc(3 * np.arange(1, 99), 50).sum()
    (outcome,) = found.policies
    assert outcome.unplanned_stops == pytest.approx(1 / mean_life, rel=0.01)
    assert outcome.cost_per_cycle == pytest.approx(400 + (1000 + 100 + 75) / mean_life, abs=0.6)
    assert outcome.cost_per_cycle_interval[0] < outcome.cost_per_cycle < outcome.cost_per_cycle_interval[1]
    assert (outcome.preventive, found.stop_reason, found.warnings) == (0, "completed", [])


def test_for_one_unit_the_look_ahead_rate_is_the_cost_of_the_best_threshold():
    plant = one_group([0], 1, setup_cost=0, unplanned_stop_cost=1000)
    (outcome,) = simulated(plant, policies=["wear_threshold"], cycles=600, runs=40).policies
    assert 0.7 < outcome.wear_threshold < 0.9
    assert optimized(plant, objective="long_run").objective_value - 400 == pytest.approx(
        outcome.cost_per_cycle - 400, rel=0.15
    )


def test_looking_ahead_beats_every_other_policy_on_the_papers_plant():
    found = simulated(case("scope-15"), unplanned_stop_cost=2000, cycles=60, runs=4)
    assert [each.policy for each in found.policies[::3]] == ["long_run", "failed_only"]
    assert all(each.extra_cost_interval[0] > 0 for each in found.policies[1:3])


def test_the_look_ahead_mends_what_the_next_stop_alone_would_leave():
    found = optimized(case("scope-15"), objective="long_run", reliability_model="fixed_load")
    assert found.status == "optimal" and set("BDJ") <= set(found.best.maintain)
    assert found.next_stop.in_cycles < found.best.cycles
    assert min(found.by_run_length, key=lambda row: row.objective_value).cycles == found.next_stop.in_cycles


def test_a_cancelled_simulation_reports_the_cycles_that_it_finished():
    shares = []
    run = Run((lambda: "cancelled" if len(shares) >= 5 else None,), lambda share, _best: shares.append(share))
    found = simulated(case("scope-15"), run, unplanned_stop_cost=0, policies=["failed_only"])
    assert (found.cycles, found.stop_reason, found.warnings[0].code) == (5, "cancelled", "short_simulation")
