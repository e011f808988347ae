"""The optimiser against quadrature, its own baselines and its limits."""

import numpy as np
import pytest
from scipy import stats

from app.solvers.policy.opportunistic.optimize import optimize_opportunistic
from app.solvers.policy.opportunistic.problem import RUN_TO_FAILURE, OpportunisticProblem
from app.solvers.policy.opportunistic.study import study_of
from app.solvers.run import Run
from tests.cases import case

# Five times fewer inspections than the bearings have, and so five times quicker.
QUICK = {"inspection_interval": 100, "precision": 0.005}


def optimized(run=None, **changes):
    return optimize_opportunistic(
        study_of(OpportunisticProblem(**case("opportunistic-bearings", **changes))), run or Run()
    )


@pytest.fixture(scope="module")
def bearings():
    return optimized(setup_shares=[0, 1])


def test_the_winner_beats_the_thresholds_of_the_thesis_and_is_not_called_optimal(bearings):
    assert (bearings.status, bearings.stop_reason, bearings.bound) == ("feasible", "converged", None)
    assert 17.9 < bearings.best.cost_rate < 18.06


def test_the_baselines_fall_in_order_around_the_winner(bearings):
    rivals = bearings.baselines
    costs = [rivals.perfect_foresight, bearings.best, rivals.single_threshold, rivals.fixed_age, rivals.run_to_failure]
    assert [each.cost_rate for each in costs] == sorted(each.cost_rate for each in costs)
    found_after = stats.weibull_min(1.8, scale=1386.3).mean() + 10
    assert rivals.run_to_failure.cost_rate == pytest.approx(5 * 16000 / found_after, rel=1e-5)
    assert rivals.run_to_failure.saving == pytest.approx(1 - bearings.best.cost_rate / (80000 / found_after), rel=1e-5)


def test_grouping_saves_nothing_without_a_set_up_and_most_when_all_is_set_up(bearings):
    none, whole = bearings.setup_sweep
    assert none.cost_rate == pytest.approx(5 * 4.9, rel=0.005)
    assert none.saving == pytest.approx(0, abs=0.002)
    assert 0.45 < whole.saving < 0.6


def exact_cost_rate(threshold, interval):
    """One bearing with spread true_life, by quadrature: given its life, the inspections are independent trials."""
    lives = stats.weibull_min(1.8, scale=1386.3 / interval).ppf((np.arange(2000) + 0.5) / 2000)[:, None]
    deviations, ages = 0.1429 * lives, np.arange(1, lives.max())
    low, high = np.full_like(lives, -1e3), np.full_like(lives, 1e3)
    for _ in range(40):
        overdue = (low + high) / 2
        risky = -np.expm1(stats.norm.logsf(overdue + 1 / deviations) - stats.norm.logsf(overdue)) > threshold
        low, high = np.where(risky, low, overdue), np.where(risky, overdue, high)
    kept = np.where(ages < lives, stats.norm.sf((ages - lives) / deviations - low), 1).cumprod(axis=1)
    cost = 4800 + (16000 - 4800) * kept[:, -1].mean()
    return cost / (interval * (1 + (kept * (ages < lives)).sum(axis=1).mean()))


def test_one_component_comes_within_a_thousandth_of_the_optimum_by_quadrature():
    result = optimized(components=1, prediction_error={"std": 0.1429, "spread": "true_life"}, **QUICK)
    policy = result.best.policy
    exact = exact_cost_rate(policy.replace_above, 100)
    assert policy.join_above == policy.replace_above
    assert result.best.cost_rate == pytest.approx(exact, rel=0.005)
    assert exact < 1.001 * min(exact_cost_rate(threshold, 100) for threshold in np.geomspace(0.05, 0.5, 15))


def test_a_cap_on_failures_is_met_at_a_price():
    free = optimized(**QUICK).best
    capped = optimized(max_failure_rate=0.7 * free.failure_rate, **QUICK).best
    assert 0.6 * free.failure_rate < capped.failure_rate <= 0.7 * free.failure_rate
    assert free.cost_rate < capped.cost_rate < 1.2 * free.cost_rate


def test_a_cap_that_nothing_meets_is_infeasible_with_the_best_possible():
    result = optimized(max_failure_rate=1e-9, components=1, **QUICK)
    assert (result.status, result.best) == ("infeasible", None)
    assert f"{result.safest.failure_rate:.3g}" in result.message
    assert result.safest.failure_rate < 1.1 * min(point.failure_rate for point in result.surface)


@pytest.mark.parametrize("costs", [{"failure_cost": 100}, {"failure_cost": 0, "preventive_cost": 0, "setup_cost": 0}])
def test_parts_run_to_failure_where_that_is_cheapest(costs):
    result = optimized(**QUICK, **costs)
    assert result.best.policy == RUN_TO_FAILURE
    assert result.baselines.fixed_age.replacement_age is None


def test_exact_predictions_do_as_well_as_foresight():
    result = optimized(components=1, prediction_error={"std": 0}, **QUICK)
    assert result.best.cost_rate == pytest.approx(result.baselines.perfect_foresight.cost_rate)


def test_predictions_that_say_less_than_age_are_called_out():
    result = optimized(components=1, lifetime={"shape": 8, "scale": 1000}, prediction_error={"std": 0.5}, **QUICK)
    assert "fixed_age_is_cheaper" in [warning.code for warning in result.warnings]


def test_a_search_that_is_stopped_at_once_still_gives_a_priced_policy():
    hurried = optimized(time_limit=1e-6, **QUICK)
    assert hurried.stop_reason == "time_limit"
    assert hurried.baselines.run_to_failure.saving > 0.5
    cancelled = optimized(Run((lambda: "cancelled",)), **QUICK)
    assert cancelled.stop_reason == "cancelled"
    assert cancelled.best.cost_rate == pytest.approx(cancelled.baselines.run_to_failure.cost_rate, rel=0.01)
