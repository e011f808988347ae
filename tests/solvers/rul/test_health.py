from dataclasses import replace

import numpy as np
import pytest

from app.solvers.rul.data import Trace
from app.solvers.rul.health import evident_conditions, fit_health
from app.solvers.rul.inspections import Inspections
from tests.solvers.rul.fleets import changed, machines


def set_points(random, size):
    return random.integers(3, size=size) + random.normal(0, 1e-3, size)


def any_load(random, size):
    return random.uniform(0, 2, size)


def follows_wear(health, fleet):
    """The correlation of the first factor with the simulation's hidden wear."""
    factors = health.factors(health.scaled(fleet))
    return np.corrcoef(factors.values[:, 0], np.exp(-factors.spans_left(fleet)[0] / 30))[0, 1]


def with_holes(fleet, share):
    random = np.random.default_rng(0)
    return changed(fleet, lambda _, values: np.where(random.random(values.size) < share, np.nan, values))


def test_averages_weigh_by_age_and_start_again_for_each_unit():
    ages, values = np.array([1.0, 2, 7]), np.array([5.0, 1, 3])
    table = Inspections.of([Trace("a", ages, {"x": values * 9}, 7), Trace("b", ages, {"x": values}, 7)], ["x"])
    weights = np.tril(np.exp(-np.subtract.outer(ages, ages) / 4))
    assert table.averages(4)[0][3:, 0] == pytest.approx(weights @ values / weights.sum(axis=1))


def test_a_gap_is_filled_from_the_same_units_past_only():
    ages = np.arange(3.0)
    fleet = [Trace("a", ages, {"x": np.array([1, np.nan, 3])}, 2), Trace("b", ages, {"x": np.array([np.nan, 5, 6])}, 2)]
    np.testing.assert_array_equal(Inspections.of(fleet, ["x"]).carried_forward()[:, 0], [1, 1, 3, np.nan, 5, 6])


def test_constant_signals_are_dropped_and_noise_makes_no_factor():
    fleet = machines(20)
    health = fit_health(fleet, [])
    assert (health.signals, health.loadings.shape[1]) == (["flow", "heat", "hum"], 1)
    assert follows_wear(health, fleet) > 0.98


@pytest.mark.parametrize(("loads", "regimes"), [(set_points, 3), (any_load, 1)])
def test_the_load_is_taken_out_of_the_signals(loads, regimes):
    health = fit_health(machines(20, loads=loads), ["load"])
    assert len(health.regimes.points) == regimes
    assert follows_wear(health, machines(20, seed=1, loads=loads)) > 0.98


def test_a_set_point_that_was_not_logged_is_told_from_the_signals():
    fleet = with_holes(machines(20, loads=set_points), 0.3)
    assert follows_wear(fit_health(fleet, ["load"]), fleet) > 0.97


def test_signals_that_wander_on_their_own_do_not_lead():
    assert follows_wear(fit_health(machines(30, drifting=15), []), machines(20, seed=1, drifting=15)) > 0.97


def test_a_second_way_of_failing_gets_a_second_factor():
    assert fit_health(machines(20, modes=2), []).loadings.shape[1] == 2


def test_the_other_signals_stand_in_for_an_absent_one():
    health, fleet = fit_health(machines(20), []), machines(5, seed=1)
    whole, partial = (
        health.factors(health.scaled(each)).values
        for each in (fleet, changed(fleet, lambda name, values: None if name == "heat" else values))
    )
    assert np.polyfit(whole[:, 0], partial[:, 0], 1)[0] == pytest.approx(1, abs=0.05)


def test_a_loggers_junk_value_does_not_become_the_scale():
    fleet = machines(20)
    junk = replace(fleet[0], signals=fleet[0].signals | {"heat": np.append(1e20, fleet[0].signals["heat"][1:])})
    assert follows_wear(fit_health([junk, *fleet[1:]], []), fleet) > 0.97


def test_an_undeclared_load_is_noticed_but_a_coarse_gauge_of_wear_is_not_taken_for_one():
    assert evident_conditions(machines(20, loads=set_points)) == ["load"]
    coarse = changed(machines(20), lambda name, values: np.round(values * 8) if name == "heat" else values)
    assert evident_conditions(coarse) == []
