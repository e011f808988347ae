import numpy as np
import pytest

from app.solvers.rul.scoring import Scores, metrics


def scores(whole_means, horizon=np.inf, reach=10.0):
    """Of units that all fail at age 100 and are inspected evenly; a row of `whole_means` is a unit."""
    units, inspections = np.shape(whole_means)
    age, mean = np.tile(np.arange(inspections) * 100 / inspections, units), np.ravel(whole_means).astype(float)
    capped = [np.minimum(each, horizon) for each in (100 - age, mean, mean - reach, mean + reach)]
    ones = np.ones(age.size)
    return Scores(np.repeat(np.arange(units), inspections), ones, ones > 0, age, 100 - age, mean, *capped, ones)


def test_each_measure_of_one_unit_by_hand():
    # The true lives left are 100, 75, 50 and 25.
    found = metrics(scores([[87, 95, 55, 25]]), scores([[70, 45, 20, 55]]), None, 200)
    rmse = np.sqrt((13**2 + 20**2 + 5**2) / 4)
    assert found["rmse"] == pytest.approx(rmse)
    assert found["gain"] == pytest.approx(1 - rmse / 30)
    assert found["phm08_score"] == pytest.approx((np.e - 1 + np.e**2 - 1 + np.e**0.5 - 1) / 4)
    assert (found["coverage"], found["late_coverage"], found["interval_width"]) == (0.5, 1, 20)
    assert (found["alpha_lambda"], found["prognostic_horizon"]) == (1, 50)
    assert (found["error_bias"], found["error_deviation"]) == pytest.approx((0.025, 0.05 / np.sqrt(2)))


def test_lives_beyond_the_horizon_do_not_flatter_the_coverage():
    capped = scores([[200, 200, 10, 25]], horizon=60)
    assert metrics(capped, capped, 60, 100)["coverage"] == 0.5


@pytest.mark.parametrize("persistence", [0, 0.6, 1])
def test_the_deviation_and_persistence_of_simulated_errors_are_recovered(persistence):
    random = np.random.default_rng(0)
    own, passing = random.normal(size=(600, 1)), random.normal(size=(600, 20))
    errors = 0.1 * (np.sqrt(persistence) * own + np.sqrt(1 - persistence) * passing)
    simulated = scores(100 * (1 + errors) - 5 * np.arange(20))
    found = metrics(simulated, simulated, None, 100)
    assert found["error_deviation"] == pytest.approx(0.1, rel=0.06)
    assert found["error_persistence"] == pytest.approx(persistence, abs=0.05)
