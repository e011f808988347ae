import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from app.solvers.policy.imperfect.ageing import time_in_control
from app.solvers.policy.imperfect.evaluate import evaluate
from app.solvers.policy.imperfect.problem import ImperfectEvaluationRequest, ImperfectLifetime
from app.solvers.run import Run
from tests.cases import case
from tests.solvers.policy.imperfect import reference

RULES = [(480, 240), (960, 480), (720, 720)]


def priced(machine, rules):
    pairs = zip(machine["components"], rules, strict=True)
    policy = {each["id"]: {"critical_age": critical, "min_interval": least} for each, (critical, least) in pairs}
    return evaluate(ImperfectEvaluationRequest(**machine, policy=policy), Run())


def moulding(**each_component):
    machine = case("imperfect-moulding")
    return machine | {"components": [component | each_component for component in machine["components"]]}


def test_the_moulding_machine_has_the_reference_figures_and_its_terms_add_up():
    result = priced(moulding(), RULES)
    assert (result.cost, result.profit) == pytest.approx((319236.150, 11043406.775), abs=1e-3)
    assert sum(dict(result.costs).values()) == pytest.approx(result.cost)
    assert result.costs.monitoring == 3 * 62400
    assert result.costs.defects == pytest.approx(6 * result.scrap)
    assert result.made == pytest.approx(62400 * result.availability * result.mean_speed)


@pytest.mark.parametrize("seed", range(12))
def test_a_random_machine_agrees_with_the_plain_formulas(seed):
    machine = reference.random_machine(seed) | {"speed": 30}
    rules = [(47.5, 11), (33, 33), (60, 20)]
    parts = [reference.traits(machine, each, *rule) for each, rule in zip(machine["components"], rules, strict=True)]
    result = priced(machine, rules)
    assert [result.cost, result.profit, result.availability] == pytest.approx(
        reference.figures(machine, parts)[0], rel=1e-9
    )


@given(st.floats(0.1, 100), st.floats(-12, 1), st.floats(-9, 0))
def test_time_in_control_matches_numerical_integration(shape, log_end, log_share):
    end = min(10**log_end, 500 ** (1 / shape))
    length = end * 10**log_share
    start = end - length

    def survival(share):
        return math.exp(start**shape - (start + share * length) ** shape)

    expected, _ = quad(survival, 0, 1, points=[1e-6, 1e-4, 0.01, 0.9], epsabs=1e-11, limit=200)
    [found] = time_in_control(ImperfectLifetime(shape=shape, scale=1), np.array([start]), np.array([length]))
    assert found / length == pytest.approx(expected, abs=1e-7)


def test_the_calendar_lists_shrinking_intervals_and_counts_one_that_just_reaches_the_minimum():
    calendar = priced(moulding(), [(100, 81)] * 3).calendar["electric"]
    assert (calendar.services, calendar.service_times, calendar.renewal_time) == (2, [100, 190], pytest.approx(271))


def test_a_perfect_service_is_never_followed_by_a_renewal_and_is_the_limit_of_nearly_perfect_ones():
    perfect = priced(moulding(effectiveness=1), [(480, 240)] * 3)
    assert perfect.costs.renewal == 0
    assert (perfect.calendar["other"].services, perfect.calendar["other"].renewal_time) == (None, None)
    assert perfect.calendar["other"].service_times[:2] == [480, 960]
    nearly = priced(moulding(effectiveness=1 - 1e-9), [(480, 480 * (1 - 1e-4))] * 3)
    assert nearly.cost == pytest.approx(perfect.cost, rel=1e-4)
    assert len(nearly.calendar["other"].service_times) == 1000 < nearly.calendar["other"].services
    assert [warning.code for warning in nearly.warnings] == ["cycle_outlasts_period"]


def test_a_useless_service_is_never_done():
    result = priced(moulding(effectiveness=0), [(480, 24)] * 3)
    assert result.cost == priced(moulding(), [(480, 480)] * 3).cost
    assert result.costs.preventive == 0


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"speed_loss_rate": 0.1875}, "speed would fall to zero or below before 'hydraulic'"),
        ({"speed_loss_rate": 0.18}, "slowdowns add up"),
        ({"renewal_duration": 1000}, "'other' would take up all the time"),
    ],
)
def test_a_machine_that_cannot_run_is_infeasible_and_has_no_figures(change, cause):
    result = priced(moulding(**change), RULES)
    assert (result.status, result.cost, result.profit) == ("infeasible", None, None)
    assert cause in result.message


@pytest.mark.parametrize("scale", [1e-30, 1e30])
@pytest.mark.parametrize("shape", [0.1, 100])
def test_extreme_lifetimes_give_all_or_nothing_out_of_control(shape, scale):
    result = priced(moulding(lifetime={"shape": shape, "scale": scale}), RULES)
    assert result.scrap / result.made == pytest.approx(0.03 if scale < 1 else 0, abs=1e-4)


@pytest.mark.parametrize(("effectiveness", "renew_every"), [(0.9, 1), (1, 200_000)])
def test_a_fixed_plan_that_does_the_same_work_saves_just_the_monitoring(effectiveness, renew_every):
    plan = {name: {"interval": 480, "renew_every": renew_every} for name in ("electric", "hydraulic", "other")}
    comparison = priced(
        moulding(effectiveness=effectiveness) | {"fixed_interval_plan": plan}, [(480, 480)] * 3
    ).comparison
    assert comparison.cost_saving == pytest.approx(-3 * 62400, rel=1e-6)
    assert comparison.profit_gain == pytest.approx(0, abs=0.01)


def test_under_a_fixed_plan_age_builds_up_between_renewals():
    plan = {name: {"interval": 100, "renew_every": 3} for name in ("electric", "hydraulic", "other")}
    fixed = priced(moulding() | {"fixed_interval_plan": plan}, RULES).comparison.fixed_interval
    # The intervals start at ages 0, 10 and 20, so the mean age is 60.
    assert fixed.mean_speed == pytest.approx(180 - 3 * 0.0017 * 60)
    assert fixed.costs.renewal == pytest.approx(62400 / 300 * 120)
    assert fixed.calendar["other"].service_times == [100, 200]
