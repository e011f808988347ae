import itertools
import math

import numpy as np
import pytest
from scipy import stats

from app.solvers.policy.multistate.evaluate import evaluate
from app.solvers.policy.multistate.lattice import lattice_of
from app.solvers.policy.multistate.problem import MultistateEvaluationRequest
from app.solvers.run import Cancelled, Run
from tests.cases import case
from tests.solvers.policy.multistate import reference

PAPERS_POLICY = {
    "C1": ["minor-failed", "minor-worn"],
    "C2": ["major", "minor-worn"],
    "C3": ["major", "minor-worn"],
    "C4": ["minor-worn"],
    "C5": ["major", "minor-worn"],
}


def priced(system, policy, run=None):
    return evaluate(MultistateEvaluationRequest(**system, policy=policy), run or Run())


def switch(name="a", fails=1, mends=1, performance=1):
    return {
        "id": name,
        "performance": [0, performance],
        "degradations": [{"from": 1, "to": 0, "rate": fails}],
        "repairs": [{"id": "mend", "from": 0, "to": 1, "rate": mends, "cost": 7}],
    }


def bank(*components, required=1, demand=1, mission_time=1):
    groups = [{"id": "bank", "required": required, "components": components}]
    return {"groups": groups, "demand": demand, "mission_time": mission_time}


@pytest.mark.parametrize(("mission_time", "availability", "cost"), [(1, 0.985588, 0.031634), (12, 0.595529, 7.938604)])
def test_the_papers_policy_has_the_reference_figures(mission_time, availability, cost):
    result = priced(case("multistate-5", mission_time=mission_time), PAPERS_POLICY)
    assert (result.min_availability, result.cost) == pytest.approx((availability, cost), abs=1e-6)
    assert result.policy == PAPERS_POLICY
    assert sum(result.component_costs.values()) == pytest.approx(result.cost)
    assert math.prod(result.group_availability.values()) == pytest.approx(result.min_availability)


@pytest.mark.parametrize("seed", range(8))
def test_a_random_policy_agrees_with_the_full_product_chain(seed):
    system = reference.random_system(seed, sizes=[(3, 1), (2, 2), (4,), (1, 1, 2)][seed % 4])
    random = np.random.default_rng(seed)
    options = {each["id"]: reference.options_of(each) for each in reference.components_of(system)}
    policy = {name: own[random.integers(len(own))] for name, own in options.items()}
    curve, cost = reference.product_chain(system, policy)
    result = priced(system, policy)
    assert result.cost == pytest.approx(cost, rel=1e-8)
    assert curve.min() - 2e-6 < result.min_availability < curve.min() + 1e-9
    assert result.mean_availability == pytest.approx(np.trapezoid(curve, reference.TIMES), abs=1e-5)
    drawn = result.availability_curve
    assert drawn.availability == pytest.approx(np.interp(drawn.times, 2 * reference.TIMES, curve), abs=1e-4)


@pytest.mark.parametrize(("fails", "mends"), [(0.3, 2), (1e-3, 1e7), (1e5, 3e5), (0, 1), (1, 0)])
@pytest.mark.parametrize("unit", [1, 1e-15, 1e15])
def test_one_switch_matches_its_closed_form_however_stiff_and_in_any_unit(fails, mends, unit):
    result = priced(bank(switch(fails=fails / unit, mends=mends / unit), mission_time=unit), {"a": ["mend"]})
    total = fails + mends
    assert result.min_availability == pytest.approx((mends + fails * math.exp(-total)) / total, rel=1e-8)
    assert result.cost == pytest.approx(7 * mends * fails / total * (1 + math.expm1(-total) / total), rel=1e-7)


def test_rates_that_defeat_the_quick_integrator_still_settle_at_their_ratio():
    chain = switch(fails=[1e11, 1e11], mends=[3e11, 3e11])
    assert priced(bank(chain), {"a": ["mend"]}).min_availability == pytest.approx(0.75, abs=1e-5)


def test_a_minimum_inside_the_mission_is_found_and_drawn():
    # With these rates p' = -(1 - t) p + t (1 - p), so p = t - 1 + 2 exp(-t), which is least at log 2.
    result = priced(bank(switch(fails=[1, -1], mends=[0, 1])), {"a": ["mend"]})
    assert result.min_availability == pytest.approx(math.log(2), abs=1e-9)
    assert result.min_availability_time == pytest.approx(math.log(2), abs=1e-5)
    assert min(result.availability_curve.availability) == result.min_availability
    assert result.min_availability_time in result.availability_curve.times


def test_a_narrow_dip_where_a_fast_repair_lulls_is_found():
    lull, size, fails = 0.4567, 1e7, 10
    result = priced(bank(switch(fails=fails, mends=[size * lull**2, -2 * size * lull, size])), {"a": ["mend"]})
    times = np.linspace(lull - 0.03, lull + 0.03, 60_001)
    up, lowest = 1.0, 1.0
    for mends in size * (times - lull) ** 2:
        settled = mends / (mends + fails)
        up = settled + (up - settled) * math.exp(-(mends + fails) * (times[1] - times[0]))
        lowest = min(lowest, up)
    assert result.min_availability == pytest.approx(lowest, abs=1e-5)


@pytest.mark.parametrize(("performance", "demand"), [(0.1, 0.3), (1 / 3, 1), (0.7, 2.1), (1e-20, 3e-20), (1e25, 3e25)])
def test_performances_that_just_meet_the_demand_count_despite_rounding(performance, demand):
    system = bank(*(switch(name, performance=performance) for name in "abc"), demand=demand)
    assert priced(system, {}).min_availability == pytest.approx(math.exp(-3))


def test_many_alike_components_follow_the_binomial_law():
    system = bank(*(switch(str(name)) for name in range(200)), required=80, demand=70)
    assert priced(system, {}).min_availability == pytest.approx(stats.binom.sf(79, 200, math.exp(-1)), rel=1e-7)


def test_merged_needs_bracket_the_exact_availability():
    random = np.random.default_rng(0)
    performances = [[0, *np.sort(random.uniform(1, 9, 2))] for _ in range(9)]
    chances = random.dirichlet([1, 1, 1], 9)
    exact = sum(
        math.prod(chances[range(9), states])
        for states in itertools.product(range(3), repeat=9)
        if np.count_nonzero(states) >= 6 and sum(own[s] for own, s in zip(performances, states, strict=True)) >= 30
    )
    low, high, whole = (
        lattice_of(performances, 6, 30, most, lean).availability(list(chances[:, :, None]))[0]
        for most, lean in ((40, "low"), (40, "high"), (10_000, "low"))
    )
    assert whole == pytest.approx(exact)
    assert exact - 0.1 < low < exact < high < exact + 0.1


def test_too_many_different_sums_give_a_stated_error():
    performances = np.random.default_rng(0).uniform(1, 2, 36)
    system = bank(*(switch(str(n), fails=0.7, performance=p) for n, p in enumerate(performances)), demand=27)
    result = priced(system, {})
    draws = (np.random.default_rng(1).random((200_000, 36)) < math.exp(-0.7)) @ performances >= 27
    assert 0 < result.availability_error < 0.002
    assert result.min_availability == pytest.approx(draws.mean(), abs=0.005)
    assert [warning.code for warning in result.warnings] == ["performances_rounded"]


@pytest.mark.parametrize(
    ("system", "availability", "codes"),
    [
        (bank(switch(), demand=0), 1, []),
        (bank(switch(), demand=2), 0, ["demand_out_of_reach"]),
        (bank(switch() | {"initial_state": 0}), 0, ["unavailable_at_start"]),
        (bank({"id": "a", "performance": [1], "degradations": []}), 1, []),
    ],
)
def test_edge_cases_have_their_plain_answers(system, availability, codes):
    result = priced(system, {})
    assert (result.min_availability, result.cost) == (pytest.approx(availability), 0)
    assert [warning.code for warning in result.warnings] == codes


def test_sensitivity_equals_evaluating_the_changed_system():
    variations = {"demands": [2], "degradation_factors": [1, 5], "repair_factors": [0, 10]}
    found = priced(bank(switch("a"), switch("b")) | {"sensitivity": variations}, {"a": ["mend"]}).sensitivity
    systems = [bank(switch("a"), switch("b"), demand=2)]
    systems += [bank(*(switch(n, each.degradation_factor, each.repair_factor) for n in "ab")) for each in found.rates]
    assert len(found.rates) == 4
    for varied, system in zip(found.demands + found.rates, systems, strict=True):
        expected = priced(system, {"a": ["mend"]})
        assert (varied.min_availability, varied.cost) == pytest.approx((expected.min_availability, expected.cost))


def test_an_evaluation_can_be_cancelled():
    with pytest.raises(Cancelled):
        priced(case("multistate-5"), PAPERS_POLICY, Run((lambda: "cancelled",)))
