import numpy as np
import pytest
from scipy import stats

from app.errors import Invalid
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.gamma_fit import fit_gamma

AGES = np.array([0, 1, 3, 3.5, 7, 10])
LEVELS = np.array([0, 0.6, 1.4, 1.9, 3.2, 5])


def trace(ages, levels, end_age=None):
    ages = np.asarray(ages, dtype=float)
    return Trace("unit", ages, {"wear": np.asarray(levels, dtype=float)}, end_age or ages[-1])


def simulated(units, steps, shape=2.0, scale=0.5, exponent=1.0, gauge=lambda levels, random: levels, seed=0):
    random = np.random.default_rng(seed)
    traces = []
    for _ in range(units):
        ages = np.append(0, np.cumsum(random.uniform(0.5, 1.5, steps)))
        levels = np.append(0, np.cumsum(random.gamma(shape * np.diff(ages**exponent), scale)))
        traces.append(trace(ages, gauge(levels, random)))
    return traces


def codes(trained):
    return [warning.code for warning in trained.card.warnings]


def test_uneven_readings_give_the_reference_fit_and_median():
    trained = fit_gamma([trace(AGES, LEVELS)], "wear", 10)
    assert (trained.model.shape, 1 / trained.model.scale) == pytest.approx((6.219182, 12.438364), rel=1e-6)
    life = trained.model.remaining_life([trace(AGES, LEVELS)])
    assert life.quantiles(np.array([0.5]))[0, 0] == pytest.approx(10.05, abs=0.005)
    assert codes(trained) == ["little_data"]


def test_even_readings_agree_with_scipy():
    rises = np.random.default_rng(0).gamma(0.4, 3, 500)
    model = fit_gamma([trace(np.arange(501), np.append(0, np.cumsum(rises)))], "wear", 1e4).model
    shape, _, scale = stats.gamma.fit(rises, floc=0)
    assert (model.shape, model.scale) == pytest.approx((shape, scale), rel=1e-5)


@pytest.mark.parametrize(("start", "sign", "unit"), [(40, 1, 1), (40, -1, 1), (0, 1, 1e9), (-3, 1, 1e-9)])
def test_the_start_the_direction_and_the_unit_of_age_change_nothing(start, sign, unit):
    path = trace(AGES * unit, start + sign * LEVELS)
    model = fit_gamma([path], "wear", start + sign * 10).model
    assert (model.shape * unit, 1 / model.scale, model.new_level) == pytest.approx(
        (6.219182, 12.438364, start), rel=1e-6
    )
    assert model.remaining_life([path]).quantiles(np.array([0.5]))[0, 0] / unit == pytest.approx(10.05, abs=0.005)


@pytest.mark.parametrize(
    ("levels", "threshold", "cause"),
    [([2] * 6, 10, "no wear seen"), (LEVELS, -1, "rises, away from -1"), (5 - LEVELS, 9, "falls, away from 9")],
)
def test_a_signal_that_cannot_reach_the_threshold_is_refused(levels, threshold, cause):
    with pytest.raises(Invalid, match=cause):
        fit_gamma([trace(AGES, levels)], "wear", threshold)


def test_a_straight_line_predicts_its_own_crossing():
    line = trace(np.arange(10), np.arange(10) * 0.5)
    life = fit_gamma([line], "wear", 10).model.remaining_life([line])
    assert life.quantiles(np.array([0.05, 0.95]))[0] == pytest.approx(11, rel=1e-3)
    assert life.mean()[0] == pytest.approx(11, rel=1e-3)


def test_a_fitted_exponent_recovers_accelerating_wear():
    card = fit_gamma(simulated(40, 30, shape=0.5, exponent=1.6), "wear", 100, "fit").card
    for name, true in (("shape", 0.5), ("scale", 0.5), ("exponent", 1.6)):
        low, high = card.intervals[name]
        assert true * 0.75 < low < true < high < true / 0.75


@pytest.mark.parametrize("resolution", [0.5, 2, 8])
def test_a_coarse_gauge_recovers_the_process_behind_it(resolution):
    def gauge(levels, random):
        return np.round(levels / resolution + random.random()) * resolution

    trained = fit_gamma(simulated(60, 150, gauge=gauge), "wear", 500)
    assert codes(trained) == ["coarse_gauge"]
    assert (trained.model.shape, trained.model.scale) == pytest.approx((2, 0.5), rel=0.2)


def test_one_tie_among_fine_readings_hardly_moves_the_fit():
    traces = simulated(10, 50, shape=0.6, gauge=lambda levels, _: np.round(levels, 4))
    assert any((np.diff(each.signals["wear"]) == 0).any() for each in traces)
    exact = fit_gamma(simulated(10, 50, shape=0.6), "wear", 100).model
    assert fit_gamma(traces, "wear", 100).model.shape == pytest.approx(exact.shape, rel=0.02)


def test_dips_are_modelled_as_noise_and_the_intervals_on_life_hold():
    def noisy(levels, random):
        return levels + random.normal(0, 1.5, levels.size)

    trained = fit_gamma(simulated(60, 100, gauge=noisy), "wear", 50)
    model = trained.model
    assert codes(trained) == ["signal_dips"]
    assert (model.shape, model.scale, model.noise) == pytest.approx((2, 0.5, 1.5), rel=0.1)

    random = np.random.default_rng(1)
    ages = np.arange(0, 90, 0.05)
    paths = np.cumsum(random.gamma(2 * 0.05, 0.5, (1500, ages.size)), axis=1)
    paths = paths[paths[:, 700] < 50]
    seen = [trace(ages[:701:20], noisy(path[:701:20], random)) for path in paths]
    low, high = model.remaining_life(seen).quantiles(np.array([0.05, 0.95])).T
    left = ages[(paths >= 50).argmax(axis=1)] - 35
    assert np.mean((low <= left) & (left <= high)) == pytest.approx(0.9, abs=0.03)


def test_intervals_cover_the_truth_about_95_times_in_100():
    cards = [fit_gamma(simulated(5, 30, seed=seed), "wear", 100).card for seed in range(300)]
    assert np.mean([card.intervals["shape"][0] < 2 < card.intervals["shape"][1] for card in cards]) == pytest.approx(
        0.95, abs=0.035
    )


def test_units_that_wear_at_their_own_rates_are_pointed_out():
    unlike = simulated(20, 60, gauge=lambda levels, random: levels * random.uniform(0.5, 1.5))
    assert "units_differ" in codes(fit_gamma(unlike, "wear", 200))
    assert codes(fit_gamma(simulated(20, 60), "wear", 200)) == []


@pytest.mark.parametrize("exponent", [0.6, 1, 2])
def test_remaining_life_agrees_with_simulated_paths(exponent):
    model = GammaModel(shape=1.5, scale=0.8, exponent=exponent, signal="wear", failure_threshold=10)
    life = model.remaining_life([trace([4], [6])])
    spans = np.linspace(0, life.quantiles(np.array([1 - 1e-7]))[0, 0], 600)
    rises = np.random.default_rng(0).gamma(1.5 * np.diff((4 + spans) ** exponent), 0.8, (5000, 599))
    lives = spans[(np.cumsum(rises, axis=1) >= 4).argmax(axis=1)] + spans[1] / 2
    assert life.mean()[0] == pytest.approx(lives.mean(), rel=0.02)
    assert life.quantiles(np.array([0.5, 0.95]))[0] == pytest.approx(np.quantile(lives, [0.5, 0.95]), rel=0.03)


def test_age_gained_since_the_last_reading_shortens_the_life_as_conditioning_says():
    model = GammaModel(shape=2, scale=0.5, signal="wear", failure_threshold=10)
    risk = model.remaining_life([trace([4], [4], end_age=8)]).failure_probability(np.array([2.0]))[0, 0]
    assert risk == pytest.approx(1 - stats.gamma.cdf(6, 12, scale=0.5) / stats.gamma.cdf(6, 8, scale=0.5))


def test_a_unit_at_its_threshold_has_failed():
    life = GammaModel(shape=2, scale=0.5, signal="wear", failure_threshold=10).remaining_life([trace([4], [10])])
    assert (life.mean()[0], life.failure_probability(np.zeros(1))[0, 0]) == (0, 1)
