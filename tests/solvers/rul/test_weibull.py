import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from app.errors import Invalid
from app.solvers.rul.data import Lifetime, Lifetimes, Trace
from app.solvers.rul.weibull import WeibullModel
from app.solvers.rul.weibull_fit import fit_weibull
from tests.cases import public_data


def rows(text, entries=None, unit=1.0):
    """'100 200+' is a failure at 100 and a unit still running at 200."""
    words = text.split()
    return [
        Lifetime(age=float(word.rstrip("+")) * unit, failed=not word.endswith("+"), entry_age=entry * unit)
        for word, entry in zip(words, entries or [0] * len(words), strict=True)
    ]


def fit(lifetimes, fixed_shape=None):
    return fit_weibull(Lifetimes.of_rows(lifetimes), fixed_shape).card


def shape_and_scale(card):
    return card.parameters["shape"], card.parameters["scale"]


def at_ages(*ages, failed=False):
    return [Trace("unit", np.empty(0), {}, age, failed) for age in ages]


def log_likelihood(lifetimes, shape, scale):
    data, law = Lifetimes.of_rows(lifetimes), stats.weibull_min(shape, scale=scale)
    terms = np.where(data.failed, law.logpdf(data.age), law.logsf(data.age))
    window = data.survived < data.age
    terms[window] = np.log(law.sf(data.survived[window]) - law.sf(data.age[window]))
    return data.count @ (terms - law.logsf(data.entry_age))


TRUNCATED = ("12 14 18+ 22 25 30+ 33 40", [0, 5, 10, 15, 20, 20, 25, 30])


@pytest.mark.parametrize(
    ("sample", "expected", "tolerance"),
    [
        (("100 200+ 300+",), (1.22845, 498.7105), 1e-5),
        (("0+ 10 20 30",), (2.738573, 22.58586), 1e-6),
        (TRUNCATED, (1.9055, 20.568), 1e-4),
    ],
)
@pytest.mark.parametrize("unit", [1, 1e6, 1e-9])
def test_awkward_samples_give_the_reference_fit_in_any_unit(sample, expected, tolerance, unit):
    fitted = shape_and_scale(fit(rows(*sample, unit=unit)))
    assert fitted == pytest.approx((expected[0], expected[1] * unit), rel=tolerance, abs=0)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("bearingcage", (2.035319, 11792.18)),
        ("fan", (1.058446, 26296.85)),
        ("lzbearing", (2.101847, 81.87456)),
        ("power_transformer", (3.465972, 81.44324)),
    ],
)
def test_public_lifetimes_agree_with_survreg_jmp_and_relife(name, expected):
    lifetimes = [
        Lifetime(
            age=next(iter(row.values())),
            failed=row.get("event") not in ("Censored", "0.0"),
            count=float(row.get("count", 1)),
            entry_age=row.get("entry", 0),
        )
        for row in csv.DictReader(public_data(f"lifetimes/{name}.csv").read_text().splitlines())
    ]
    assert shape_and_scale(fit(lifetimes)) == pytest.approx(expected, rel=2e-6)


def test_one_failure_comes_with_a_warning():
    assert [warning.code for warning in fit(rows("100 200+ 300+")).warnings] == ["few_failures"]


@pytest.mark.parametrize("sample", ["100+ 200+ 300+", "50 50 50", "40+ 70+ 90"])
def test_a_sample_with_no_finite_estimate_is_refused_and_fits_with_a_fixed_shape(sample):
    with pytest.raises(Invalid, match=r"No finite estimate.*fixed_shape"):
        fit(rows(sample))
    lifetimes = rows(sample)
    failures = max(sum(row.failed for row in lifetimes), 1)
    closed_form = (sum(row.age**2 for row in lifetimes) / failures) ** 0.5
    assert shape_and_scale(fit(lifetimes, fixed_shape=2)) == pytest.approx((2, closed_form))


def test_failures_that_may_all_lie_in_one_window_are_refused():
    windows = [Lifetime(age=20, failed_after=5), Lifetime(age=30, failed_after=15)]
    with pytest.raises(Invalid, match="No finite estimate"):
        fit(windows)


def test_late_entries_that_favour_an_ever_smaller_shape_are_refused():
    with pytest.raises(Invalid, match="shrinks to zero"):
        fit(rows("10.1 10.2 1000+", [10, 10, 10]))


@given(st.integers(0, 10**6), st.floats(0.6, 8))
def test_mixed_censoring_ends_on_the_peak_of_scipys_likelihood(seed, shape):
    random = np.random.default_rng(seed)
    lifetimes = []
    for life in 100 * random.weibull(shape, 12):
        entry, kind = life * random.random() * (random.random() < 0.2), random.integers(3)
        window = {"failed_after": max(entry, life * random.uniform(0.5, 1))} if kind == 2 else {}
        lifetimes.append(Lifetime(age=life, failed=kind > 0, entry_age=entry, count=random.integers(1, 4), **window))
    lifetimes += rows("30 150")
    card = fit(lifetimes)
    fitted = np.array(shape_and_scale(card))

    peak = log_likelihood(lifetimes, *fitted)
    assert card.metrics["log_likelihood"] == pytest.approx(peak, rel=1e-8)
    for nudge in ((1.001, 1), (0.999, 1), (1, 1.001), (1, 0.999)):
        assert log_likelihood(lifetimes, *fitted * nudge) < peak


def test_inspection_data_agree_with_scipy():
    ends = np.ceil(np.random.default_rng(1).weibull(2.2, 60) * 5) * 20
    card = fit([Lifetime(age=end, failed_after=end - 20) for end in ends])
    law = stats.weibull_min
    found = optimize.minimize(
        lambda point: (
            -np.log(law.cdf(ends, point[0], scale=point[1]) - law.cdf(ends - 20, point[0], scale=point[1])).sum()
        ),
        [2, 100],
        method="Nelder-Mead",
        options={"xatol": 1e-7, "fatol": 1e-11},
    )
    assert shape_and_scale(card) == pytest.approx(found.x, rel=1e-5)


def test_narrow_windows_give_the_fit_and_intervals_of_exact_failures():
    exact = rows("12 14 18+ 22 25 30+ 33 40")
    windows = [row.model_copy(update={"failed_after": row.age * (1 - 1e-6)}) if row.failed else row for row in exact]
    for name, interval in fit(exact).intervals.items():
        assert fit(windows).intervals[name] == pytest.approx(interval, rel=1e-4)


def test_intervals_cover_the_truth_about_95_times_in_100():
    random = np.random.default_rng(0)
    covered = []
    for _ in range(600):
        lives, seen_until = 100 * random.weibull(2, 80), random.uniform(0, 220, 80)
        ages = np.minimum(lives, seen_until)
        intervals = fit_weibull(Lifetimes(ages, lives < seen_until, 0 * ages, 1 + 0 * ages, ages)).card.intervals
        covered.append(
            [intervals[name][0] < true < intervals[name][1] for name, true in (("shape", 2), ("scale", 100))]
        )
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.025)


def test_mean_remaining_life_holds_far_into_the_tail():
    life = WeibullModel(shape=2.5, scale=1000).remaining_life(at_ages(0, 500, 1000, 20000))
    assert life.mean() == pytest.approx([887.2638, 490.7926, 288.1511, 4.470637], rel=1e-6)


@given(st.floats(0.4, 12), st.floats(0, 4))
def test_quantiles_probabilities_and_mean_describe_one_distribution(shape, age):
    life = WeibullModel(shape=shape, scale=1).remaining_life(at_ages(age))
    levels = np.array([0.05, 0.5, 0.95])
    assert life.failure_probability(life.quantiles(levels)[0])[0] == pytest.approx(levels, rel=1e-8)
    area, _ = integrate.quad(lambda hazard: life.quantiles(-np.expm1([-hazard]))[0, 0] * np.exp(-hazard), 0, 35)
    assert life.mean()[0] == pytest.approx(area, rel=1e-5, abs=0)


def test_a_failed_unit_has_no_life_left():
    life = WeibullModel(shape=2, scale=10).remaining_life(at_ages(3, failed=True))
    assert (life.mean()[0], life.failure_probability(np.zeros(1))[0, 0]) == (0, 1)
