import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from app.solvers.policy.age_replacement import (
    AgeReplacementEvaluationRequest,
    AgeReplacementProblem,
    evaluate_age_replacement,
    optimize_age_replacement,
)
from app.solvers.run import Run


def part(shape, scale=1000, preventive_cost=1, failure_cost=5):
    lifetime = {"shape": shape, "scale": scale}
    return {"lifetime": lifetime, "preventive_cost": preventive_cost, "failure_cost": failure_cost}


def optimize(fields):
    return optimize_age_replacement(AgeReplacementProblem(**fields), Run())


def cost_rate(fields, age):
    request = AgeReplacementEvaluationRequest(**fields, policy={"replacement_age": age})
    return evaluate_age_replacement(request, Run()).cost_rate


@pytest.mark.parametrize("unit", [1, 1e-9, 1e12])
def test_a_part_that_wears_out_has_the_reference_age_in_any_unit(unit):
    result = optimize(part(2.5, 1000 * unit))
    assert result.status == "optimal"
    assert result.best.replacement_age / unit == pytest.approx(493.04696, rel=1e-7)
    assert result.best.cost_rate * unit == pytest.approx(0.003462043, rel=1e-6)


def test_a_part_that_does_not_wear_out_is_run_to_failure():
    result = optimize(part(0.8))
    assert result.best.replacement_age is None
    assert result.best.cost_rate == pytest.approx(0.00441305, rel=1e-6)


@pytest.mark.parametrize("fields", [part(3, failure_cost=1), part(3, failure_cost=0), part(1.001), part(1)])
def test_run_to_failure_is_also_the_answer_where_no_age_pays(fields):
    result = optimize(fields)
    assert result.best == result.run_to_failure
    assert result.message.startswith("Run to failure")


def test_the_cost_rate_agrees_with_quadrature():
    life = stats.weibull_min(1.7, scale=1000)
    expected = (life.sf(400) + 5 * life.cdf(400)) / integrate.quad(life.sf, 0, 400)[0]
    assert cost_rate(part(1.7), 400) == pytest.approx(expected, rel=1e-9)


@given(st.floats(1.5, 200), st.floats(2, 1e9))
def test_nudging_the_best_age_either_way_costs_more(shape, failure_cost):
    fields = part(shape, failure_cost=failure_cost)
    best = optimize(fields).best
    assert all(cost_rate(fields, best.replacement_age * nudge) > best.cost_rate for nudge in (0.99, 1.01))


@pytest.mark.parametrize("shape", [0.02, 1.0000001, 10_000])
@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_the_ends_of_every_range_give_finite_answers(shape, size):
    fields = part(shape, size, preventive_cost=1e-30, failure_cost=1e30)
    result = optimize(fields)
    assert 0 < result.best.cost_rate <= result.run_to_failure.cost_rate
    assert cost_rate(fields, 1 / size) > 0
