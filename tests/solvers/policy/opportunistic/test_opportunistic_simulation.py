"""The simulator against a plain one, closed forms and the reference costs."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from app.solvers.policy.opportunistic.baselines import exact_outcome
from app.solvers.policy.opportunistic.evaluate import evaluate
from app.solvers.policy.opportunistic.lives import Lives
from app.solvers.policy.opportunistic.populations import AgeAlone, GammaWear, normal_risk
from app.solvers.policy.opportunistic.problem import (
    OpportunisticCosts,
    OpportunisticEvaluationRequest,
    OpportunisticPolicy,
)
from app.solvers.policy.opportunistic.simulate import Simulation, Tally, Tariff
from app.solvers.policy.opportunistic.study import study_of
from app.solvers.run import Run
from tests.cases import case

THESIS = (0.100259, 0.00040973)


def evaluated(thresholds, error=None, **changes):
    policy = dict(zip(("replace_above", "join_above"), thresholds, strict=False))
    body = case("opportunistic-bearings", policy=policy, prediction_error={"std": 0.1429} | (error or {})) | changes
    return evaluate(study_of(OpportunisticEvaluationRequest(**body)), Run())


@pytest.mark.parametrize(
    ("components", "error", "thresholds", "reference"),
    [
        (1, {"spread": "true_life"}, (0.0708,), 4.874),
        (5, {"spread": "true_life"}, THESIS, 18.18),
        (5, {}, THESIS, 18.33),
        (5, {"persistence": 0.8}, THESIS, 21.59),
        (5, {"persistence": 1}, THESIS, 23.33),
        (5, {"persistence": 1}, (0.02, 0.0001), 18.91),
    ],
)
def test_the_bearings_cost_what_the_reference_calculation_gives(components, error, thresholds, reference):
    result = evaluated(thresholds, error, components=components, precision=0.004)
    low, high = result.cost_rate_interval
    assert result.cost_rate == pytest.approx(reference, rel=0.005)
    assert low < result.cost_rate < high <= result.cost_rate * 1.004
    assert sum(result.cost_terms.model_dump().values()) == pytest.approx(result.cost_rate)


def inspection_by_inspection(sequences, components, replace_above, join_above):
    """The rules as they are stated, on the same lives in the same order, warm-up included."""
    turns = itertools.count(-10 * components if components > 1 else 0)
    parts, totals = [[next(turns), 0] for _ in range(components)], np.zeros(6)
    while totals[1] + totals[2] < len(sequences):
        risks = []
        for part in parts:
            part[1] += 1
            life = sequences[part[0] % len(sequences)]
            risks.append(life[part[1] - 1] if part[1] <= len(life) else None)
        if any(risk is None or risk > replace_above for risk in risks):
            taken = [(part, risk) for part, risk in zip(parts, risks, strict=True) if risk is None or risk > join_above]
            for part, risk in taken:
                if 0 <= part[0] < len(sequences):
                    works, share = risk is not None, 1 / len(taken)
                    joined = works and risk <= replace_above
                    totals += (part[1], not works, works, joined, share, share * (None not in risks))
                part[:] = next(turns), 0
    return totals


@given(st.integers(1, 5), st.lists(st.sampled_from([0, 0.2, 0.5, 0.9, 1]), min_size=2, max_size=2), st.integers(0, 99))
def test_stepping_from_stop_to_stop_agrees_with_stepping_through_every_inspection(components, thresholds, seed):
    random = np.random.default_rng(seed)
    sequences = [random.choice([0.1, 0.2, 0.5, 0.7, 1], random.integers(0, 9)) for _ in range(150)]
    policy = OpportunisticPolicy(replace_above=max(thresholds), join_above=min(thresholds))
    tally = Simulation(Lives.of_sequences(sequences), components, random).tally(policy)
    assert tally == pytest.approx(inspection_by_inspection(sequences, components, max(thresholds), min(thresholds)))


def test_each_cost_is_charged_for_its_own_count():
    tariff = Tariff(OpportunisticCosts(failure_cost=1000, preventive_cost=10, setup_cost=1), 2, 5)
    tally = Tally(inspections=40, failures=3, preventive=4, joined=1, stops=6, setups=2)
    assert tariff.cost_rate(tally) == (3000 + 40 + 2) / 100


def test_risk_is_the_normal_law_given_survival_even_far_into_its_tails():
    ages, life = np.array([1, 50, 100, 140]), stats.norm(100, 5)
    expected = [life.cdf(2) - life.cdf(1), life.cdf(51) - life.cdf(50), *(1 - life.sf(ages + 1) / life.sf(ages))[2:]]
    assert normal_risk(ages, np.full(4, 100.0), np.full(4, 5.0)) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_interval_holds_the_exact_cost_about_as_often_as_it_says():
    exact = 2 * 16000 / 400 / stats.weibull_min(1.8, scale=1386.3 / 400).sf(np.arange(100)).sum()
    changes = {"components": 2, "inspection_interval": 400}
    intervals = [evaluated((1,), seed=seed, **changes).cost_rate_interval for seed in range(20)]
    assert sum(low <= exact <= high for low, high in intervals) >= 17


def test_the_closed_form_for_a_fixed_age_agrees_with_simulating_it():
    population, random = AgeAlone(1.8, 12), np.random.default_rng(0)
    tariff = Tariff(OpportunisticCosts(failure_cost=9, preventive_cost=1, setup_cost=8), 6, 1)
    at_five = OpportunisticPolicy(replace_above=1 - 1 / 5.5)
    simulated = Simulation(population.draw(random, 100_000).aged(), 6, random).tally(at_five)
    assert tariff.cost_rate(simulated) == pytest.approx(
        exact_outcome(population.survival, tariff, 5).cost_rate, rel=0.005
    )


@pytest.mark.parametrize("population", [GammaWear(0.7, 1.3, 20), AgeAlone(2.5, 10)])
def test_a_models_own_risks_come_true_as_often_as_they_say(population):
    lives = population.draw(np.random.default_rng(0), 20_000)
    risks, fails_next = lives.risks[:-1], np.isinf(lives.risks[1:])
    for low, high in ((0, 0.1), (0.1, 0.4), (0.4, 1)):
        band = (low < risks) & (risks <= high)
        assert fails_next[band].mean() == pytest.approx(risks[band].mean(), rel=0.08)
    assert lives.lengths.mean() == pytest.approx(population.mean_length, rel=0.01)


def test_the_units_of_time_and_money_change_nothing_else():
    usual = evaluated(THESIS, precision=0.05)
    costs = {"failure_cost": 16e27, "preventive_cost": 1.8e27, "setup_cost": 3e27}
    lifetime = {"shape": 1.8, "scale": 1386.3e-28}
    scaled = evaluated(THESIS, precision=0.05, lifetime=lifetime, inspection_interval=20e-28, **costs)
    assert scaled.cost_rate == pytest.approx(usual.cost_rate * 1e52)


def test_parts_that_never_reach_an_inspection_all_fail():
    result = evaluated(THESIS, inspection_interval=1e30)
    assert (result.failure_share, result.cost_rate) == (1, pytest.approx(5 * 16000 / 1e30))


def test_a_run_out_of_time_says_that_it_is_less_precise_than_asked():
    assert [warning.code for warning in evaluated(THESIS, time_limit=1e-6).warnings] == ["precision_not_reached"]
