from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from app.errors import Invalid
from app.solvers.rul.data import Trace
from app.solvers.rul.predict import predict
from app.solvers.rul.wiener import WienerModel
from app.solvers.rul.wiener_fit import fit_wiener
from app.solvers.run import Run
from tests.solvers.rul.fleets import changed, wiener_paths

LEVELS = np.array([0.05, 0.5, 0.95])


def model(**values):
    return WienerModel(**{"drift": 0.1, "diffusion": 0.2, "signal": "level", "failure_threshold": 10} | values)


def unit(ages, levels, end_age=None):
    return Trace("u", np.array(ages, float), {"level": np.array(levels, float)}, end_age or float(ages[-1]))


def fitted(fleet, threshold=10, exponent=1.0, path=None):
    return fit_wiener(fleet, "level", threshold, exponent, path, Run()).model


def test_a_known_drift_gives_the_inverse_gaussian_law():
    life = model().remaining_life([unit([0, 30], [0, 4])])
    law = stats.invgauss(60 / 900, scale=900)
    assert life.quantiles(LEVELS)[0] == pytest.approx(law.ppf(LEVELS), rel=1e-6)
    assert life.failure_probability(np.array([0, 30, 90.0]))[0] == pytest.approx(law.cdf([0, 30, 90]), rel=1e-8)
    assert life.mean() == pytest.approx([60], rel=1e-5)
    assert life.mean_up_to(55) == pytest.approx([law.expect(lambda span: min(span, 55), ub=500)], rel=1e-4)


def test_the_drift_is_updated_by_bayes_rule_and_its_doubt_is_integrated_out():
    life = model(drift_deviation=0.05).remaining_life([unit([0, 12, 30], [0, 1, 6])])
    precision = 1 / 0.05**2 + 30 / 0.2**2
    drifts = stats.norm((0.1 / 0.05**2 + 6 / 0.2**2) / precision, precision**-0.5)
    expected = drifts.expect(lambda drift: stats.invgauss.cdf(20, 4 / drift / 400, scale=400), lb=1e-3, ub=1)
    assert life.failure_probability(np.array([20.0]))[0, 0] == pytest.approx(expected, rel=1e-6)


def test_noisy_readings_give_the_posterior_of_the_joint_normal_law():
    ages, levels = np.array([3.0, 5, 11, 12]), np.array([0.9, 0.7, 2.4, 2.1])
    life = model(drift_deviation=0.05, noise=0.3, new_deviation=0.2).remaining_life([unit(ages, levels)])
    of_levels = 0.2**2 + 0.05**2 * np.outer(ages, ages) + 0.2**2 * np.minimum.outer(ages, ages)
    with_readings = np.array([of_levels[-1], 0.05**2 * ages])
    gain = with_readings @ np.linalg.inv(of_levels + 0.3**2 * np.eye(4))
    level, drift = [1.2, 0.1] + gain @ (levels - 0.1 * ages)
    covariance = [[of_levels[-1, -1], 0.05**2 * 12], [0.05**2 * 12, 0.05**2]] - gain @ with_readings.T
    found = np.ravel([life.margin, life.drift, life.level_variance, life.covariance, life.drift_variance])
    assert found == pytest.approx([10 - level, drift, *covariance[0], covariance[1, 1]])


def test_time_run_since_the_last_reading_counts_as_survived():
    law = stats.invgauss(60 / 900, scale=900)
    life = model().remaining_life([unit([0, 30], [0, 4], end_age=80)])
    assert life.failure_probability(np.array([10.0]))[0, 0] == pytest.approx(1 - law.sf(60) / law.sf(50))


def test_a_unit_past_the_threshold_has_failed_and_a_new_one_has_a_whole_life():
    worn, new = predict(model(), [unit([0, 5], [0, 11]), Trace.new()], [1])
    assert (worn.failed, worn.mean, worn.within) == (True, 0, {"1": 1})
    assert new.mean == pytest.approx(100, rel=1e-5)
    assert [notice.code for notice in new.warnings] == ["no_readings"]


def test_a_unit_that_does_not_wear_gets_a_finite_life_and_a_warning():
    (found,) = predict(model(drift_deviation=0.1), [unit([0, 500], [0, -3])])
    assert found.quantiles["0.95"] == pytest.approx(1000)
    assert [notice.code for notice in found.warnings] == ["may_not_wear_out"]


@given(st.floats(0, 0.1), st.floats(1e-4, 1), st.floats(0, 1), st.floats(-5, 9.9), st.floats(0.5, 3))
def test_the_chance_of_failure_rises_from_zero(spread, diffusion, noise, level, exponent):
    wear = model(drift_deviation=spread, diffusion=diffusion, noise=noise, exponent=exponent)
    life = wear.remaining_life([unit([0, 2, 4], [0, level / 2, level])])
    chances = life.failure_probability(np.append(0, np.geomspace(1e-3, 1e3, 50)))[0]
    assert chances[0] == 0 and chances[-1] <= 1
    assert np.diff(chances).min() > -1e-3


def test_the_fit_recovers_the_truth():
    found = fitted(wiener_paths(200), exponent=None)
    assert (found.exponent, found.path) == (1, "linear")
    estimates = [found.drift, found.drift_deviation, found.diffusion, found.noise]
    assert estimates == pytest.approx([0.1, 0.02, 0.1, 0.1], rel=0.1)


def test_a_falling_signal_in_other_units_gives_the_same_lives():
    fleet = wiener_paths(10)
    other = [replace(t, ages=t.ages * 1e6, end_age=t.end_age * 1e6) for t in changed(fleet, lambda _, v: -1e-9 * v)]
    lives = fitted(fleet).remaining_life([fleet[0].until(40)]).quantiles(LEVELS)
    assert fitted(other, -1e-8).remaining_life([other[0].until(4e7)]).quantiles(LEVELS) == pytest.approx(lives * 1e6)


def test_exponential_wear_is_seen_to_be_log_linear():
    found = fitted(changed(wiener_paths(30), lambda _, values: 2 * np.exp(values / 4)), threshold=25)
    assert found.path == "log_linear"
    assert [found.drift, found.new_level] == pytest.approx([0.025, 2], rel=0.1)


def test_wear_that_speeds_up_gets_its_exponent():
    bent = [replace(t, ages=np.sqrt(t.ages), end_age=np.sqrt(t.end_age)) for t in wiener_paths(30)]
    assert fitted(bent, exponent=None).exponent == pytest.approx(2, rel=0.05)


def test_a_straight_line_is_followed_to_the_threshold():
    line = unit(np.arange(6), np.arange(6))
    assert fitted([line]).remaining_life([line]).quantiles(LEVELS)[0] == pytest.approx([5, 5, 5], rel=1e-4)


def test_a_log_linear_path_through_zero_is_refused():
    with pytest.raises(Invalid, match="path: log_linear needs 'level' and its threshold above zero"):
        fitted([unit([0, 1, 2], [0, 1, 3])], path="log_linear")
