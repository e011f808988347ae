import numpy as np
import pytest
from pydantic import ValidationError
from scipy import special, stats

from tests.cases import case
from tests.solvers.scope.plants import one_group, priced
from tests.solvers.scope.reference import simulate_plant, steady_group


def codes(result):
    return [warning.code for warning in result.warnings]


def forecast(current, new=(0, 0, 0, 0, 0, 1)):
    return {"failure_probabilities": {"current": list(current), "new": list(new)}}


def test_doing_nothing_costs_what_rodrigues_table_5_says():
    found = priced(case("scope-15"), reliability_model="recursive")
    assert found.production_costs == pytest.approx([441.2, 441.3, 445.5], abs=0.05)
    assert (found.cycles, found.maintenance_cost) == (3, 0)
    assert found.cost_per_cycle == pytest.approx(442.677, abs=5e-4)


def test_the_cascade_takes_a_cycle_off_the_run_that_a_fixed_load_promises():
    promised = priced(case("scope-15"), "BDFHJ", reliability_model="fixed_load")
    assert (promised.cycles, round(promised.reliability[-1], 3)) == (9, 0.974)
    assert promised.reliability_error == [0] * 9
    assert promised.cascade.reliability == pytest.approx(0.890, abs=promised.cascade.reliability_error)
    assert (promised.cascade.cycles, codes(promised)) == (8, ["unsafe_under_cascade"])

    true = priced(case("scope-15"), "BDFHJ")
    assert (true.cycles, len(true.reliability), true.cascade, codes(true)) == (8, 8, None, [])
    assert true.next_cycle_reliability == pytest.approx(promised.cascade.reliability)
    assert true.limiting_group == "stage-1"


@pytest.mark.parametrize(
    ("levels", "required", "shape", "scale", "exponent"),
    [
        ([25, 55], 1, 3, 2, 1),
        ([0, 20, 40, 60, 80, 100], 1, 2, 2, 1),
        ([10, 30, 50], 1, 0.1, 40, 1),
        ([10, 30, 50, 70], 2, 0.3, 15, 3),
        (list(range(0, 90, 6)), 10, 3, 2, 1),
    ],
)
def test_the_cascade_agrees_with_drawing_every_rise(levels, required, shape, scale, exponent):
    plant, paths = one_group(levels, required, shape, scale, load_wear_exponent=exponent), 60_000
    found = priced(plant)
    reliability, costs = simulate_plant(plant, set(), found.cycles + 1, paths)
    noise = 3 * np.sqrt(reliability * (1 - reliability) / paths)[:-1] + 5 / paths
    assert (np.abs(found.reliability - reliability[:-1]) <= found.reliability_error + noise).all()
    assert found.next_cycle_reliability == pytest.approx(reliability[-1], abs=0.01)
    assert found.production_costs == pytest.approx(costs[:-1], rel=0.004)
    assert (
        priced(plant, reliability_model="fixed_load").remaining_life.reliability[found.cycles] > reliability[-1] + 0.02
    )


def test_the_stated_error_covers_the_spread_between_seeds():
    found = [priced(one_group([25, 55], 1), seed=seed, cascade_paths=1024) for seed in range(12)]
    assert 0 < 2 * np.std([each.reliability[7] for each in found]) < min(each.reliability_error[7] for each in found)


def test_a_cycle_that_is_safe_by_less_than_the_error_is_not_counted():
    plant = one_group([25, 55], 1, cascade_paths=4096)
    first = priced(plant)
    tied = priced(plant, safety_level=first.reliability[-1] - first.reliability_error[-1] / 2)
    assert (tied.cycles, codes(tied)) == (first.cycles - 1, ["near_tie"])


def test_without_a_load_effect_the_cascade_is_exact():
    plant = one_group([10, 50, 70], 2, load_wear_exponent=0)
    found = priced(plant)
    reliability, costs = steady_group(
        plant | {"reliability_model": "fixed_load"}, plant["groups"][0], set(), found.cycles
    )
    assert found.reliability == pytest.approx(reliability, rel=1e-12)
    assert found.production_costs == pytest.approx(costs, rel=1e-12)
    assert not any(found.reliability_error)


def test_the_remaining_life_of_one_unit_is_that_of_its_gamma_process():
    life = priced(one_group([40], 1)).remaining_life
    survival = special.gammainc(3 * np.arange(1, 60), 30)
    assert life.reliability == pytest.approx(survival[: len(life.reliability)])
    assert life.reliability[-1] < 0.01 <= life.reliability[-2]
    assert life.quantiles == {str(level): np.argmax(1 - survival >= level) + 1 for level in (0.05, 0.5, 0.95)}
    assert life.mean == pytest.approx(1 + survival.sum(), abs=0.01)


def test_an_uncertain_level_is_close_to_averaging_over_a_normal_one():
    found = priced(one_group([{"level": 80, "level_deviation": 8}], 1, shape=10, scale=0.2), safety_level=0.2)
    levels = stats.truncnorm(-10, 2.5, 80, 8).ppf(np.linspace(0.0005, 0.9995, 1000))
    expected = special.gammainc(10 * np.arange(1, found.cycles + 1)[:, None], (100 - levels) / 0.2).mean(axis=1)
    assert found.reliability == pytest.approx(expected, abs=0.005)
    assert found.reliability[4] < 0.9 < priced(one_group([80], 1, shape=10, scale=0.2)).reliability[4]


def test_outside_probabilities_are_used_as_given_and_a_tie_meets_the_safety_level():
    plant = one_group([forecast([0.01, 0.05, 0.3, 1])], 1)
    assert priced(plant).reliability == pytest.approx([0.99, 0.95])
    assert (priced(plant, ["u0"]).cycles, codes(priced(plant))) == (5, [])


def test_load_speeds_up_the_clock_of_an_outside_forecast():
    curve = [0, 0.01, 0.02, 0.04, 0.5, 1]
    found = priced(one_group([forecast(curve), forecast(curve) | {"failed": True}], 1))
    assert found.reliability == pytest.approx([0.99, 0.96])


def test_a_forecast_that_ends_too_soon_ends_the_run_and_says_so():
    found = priced(one_group([forecast([0, 0.001])], 1))
    assert (found.cycles, codes(found)) == (2, ["short_forecast"])


def test_a_forecast_that_falls_is_refused():
    with pytest.raises(ValidationError, match=r"falls from 0\.2 to 0\.1 at cycle 3"):
        priced(one_group([forecast([0, 0.2, 0.1])], 1))


def test_a_group_below_required_lasts_no_cycle():
    found = priced(one_group([100, 100, 5], 2))
    assert (found.cycles, found.cost_per_cycle, found.reliability, found.next_cycle_reliability) == (0, None, [], 0)
    assert (found.limiting_group, codes(found)) == ("bank", ["group_down"])


def test_a_run_is_cut_at_a_thousand_cycles():
    found = priced(one_group([0], 1, shape=0.001))
    assert (found.cycles, codes(found), found.remaining_life.mean) == (1000, ["run_capped"], None)


def test_each_broken_limit_is_named():
    plant = one_group([100, 60, 5], 2)
    plant["groups"][0] |= {"labour_hours": 2, "corrective_labour_hours": 7}
    limits = {"min_cycles": 99, "budget": 204, "labour_hours_available": 8, "spares": {"bank": 1}}
    found = priced(plant, ["u0", "u1"], **limits, must_maintain=["u2"], must_not_maintain=["u1"])
    assert (found.maintenance_cost, found.labour_hours) == (100 + 75 + 30, 9)
    assert [each.split(":")[0] for each in found.violations] == [*limits, "must_maintain", "must_not_maintain"]
    assert priced(plant, ["u0", "u1"], budget=205, labour_hours_available=9, spares={"bank": 2}).violations == []
