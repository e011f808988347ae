"""The learned kinds, judged on fresh simulated units."""

from dataclasses import replace

import numpy as np
import orjson
import pytest
from scipy import stats

from app.solvers.rul.blend import BlendModel
from app.solvers.rul.data import Trace
from app.solvers.rul.predict import predict
from app.solvers.rul.stored import restore
from app.solvers.rul.wiener import WienerModel
from tests.solvers.rul.fleets import changed, cut_short, machines, trained

HORIZON = 60
FRESH = machines(400, seed=1)
RUNNING, LEFT = cut_short(FRESH, low=0.1)
LEVELS = np.array([0.05, 0.5, 0.95])


@pytest.fixture(scope="module")
def neural():
    return trained(machines(60), "neural", horizon=HORIZON)


def judged(model, running=RUNNING):
    """The RMSE and the 90% coverage of lives below the horizon."""
    life = model.remaining_life(running)
    lower, _, upper = life.quantiles(LEVELS).T
    inside = (lower <= LEFT) & (upper >= LEFT)
    return np.sqrt(np.mean((life.mean_up_to(HORIZON) - np.minimum(LEFT, HORIZON)) ** 2)), inside[LEFT < HORIZON].mean()


def codes(model, trace):
    return [notice.code for notice in predict(model, [trace])[0].warnings]


def test_the_card_says_what_fresh_units_then_show(neural):
    rmse, coverage = judged(neural.model)
    metrics = neural.card.metrics
    assert rmse == pytest.approx(metrics["rmse"], rel=0.25)
    assert metrics["gain"] > 0.7
    assert 0.87 <= metrics["coverage"] <= 0.93
    assert 0.85 <= coverage <= 0.96
    assert set(list(neural.card.signal_importance)[:2]) == {"heat", "flow"}
    assert neural.card.signal_importance.get("hum", 0) < 0.05


def test_a_prediction_uses_nothing_from_later_and_nothing_from_other_units(neural):
    ages = FRESH[0].ages[[0, 9, 20]]
    together = neural.model.remaining_life_at(FRESH[:2], [ages, ages]).quantiles(LEVELS)[:3]
    alone = [neural.model.remaining_life([FRESH[0].until(age)]).quantiles(LEVELS)[0] for age in ages]
    assert together == pytest.approx(np.array(alone))


@pytest.mark.parametrize("rows", [slice(-1, None), slice(-5, None), slice(None, None, -6)], ids=str)
def test_short_and_sparse_histories_get_wider_intervals_that_still_hold(neural, rows):
    thinned = [trace.rows(rows).rows(slice(None, None, -1 if rows.step else 1)) for trace in RUNNING]
    rmse, coverage = judged(neural.model, thinned)
    assert rmse < 0.5 * neural.card.metrics["baseline_rmse"]
    assert coverage > 0.75


def test_the_horizon_caps_the_report_but_is_no_certain_failure(neural):
    young = max(FRESH, key=lambda trace: trace.end_age).until(20)
    (found,) = predict(neural.model, [young], [HORIZON, HORIZON + 1, 1000])
    assert found.median == HORIZON and 55 < found.mean <= HORIZON
    assert found.within["60"] <= found.within["61"] < 0.3
    assert found.within["1000"] == 1


def test_a_new_unit_has_the_life_of_the_fleet(neural):
    law = neural.card.lifetime
    expected = stats.weibull_min.ppf(LEVELS, law.shape, scale=law.scale)
    assert neural.model.remaining_life([Trace.new()]).quantiles(LEVELS)[0] == pytest.approx(expected)
    assert codes(neural.model, Trace.new()) == ["no_readings"]


def test_running_on_unread_uses_up_life(neural):
    read = FRESH[0].until(FRESH[0].end_age - 30)
    now, later = neural.model.remaining_life([read, replace(read, end_age=read.end_age + 15)]).mean()
    assert later == pytest.approx(now - 15, abs=1)


def test_what_training_did_not_see_is_warned_of(neural):
    usual = RUNNING[0]
    assert codes(neural.model, usual) == []
    (hot,) = changed([usual], lambda name, values: values + 50 * (name == "heat"))
    assert "'heat' lies outside" in predict(neural.model, [hot])[0].warnings[0].message
    assert codes(neural.model, replace(usual, ages=usual.ages * 24, end_age=usual.end_age * 24)) == [
        "outside_training_range"
    ]
    (partial,) = changed([usual], lambda name, values: values * np.nan if name == "flow" else values)
    assert codes(neural.model, partial) == ["missing_signals"]


def test_a_reading_is_judged_against_its_own_regime():
    fleet = machines(12, loads=lambda random, size: random.integers(3, size=size) * 1.0)
    found = trained(fleet, "life_percentage")
    assert "operating_conditions_found" in [notice.code for notice in found.card.warnings]
    usual = fleet[0].until(20)
    (mislabelled,) = changed([usual], lambda name, values: (values + 1) % 3 if name == "load" else values)
    assert (codes(found.model, usual), codes(found.model, mislabelled)) == ([], ["outside_training_range"])


def test_a_model_and_a_blend_survive_json(neural):
    wear = WienerModel(drift=0.01, diffusion=0.02, signal="heat", failure_threshold=61.5, new_level=60)
    blend = BlendModel.of([("neural", neural.model), ("wiener", wear)])
    own, other = (model.remaining_life(RUNNING[:5]).quantiles(LEVELS) for model in (neural.model, wear))
    assert sorted(blend.signals_needed()) == neural.model.signals_needed()
    for kind, model, expected in (("neural", neural.model, own), ("auto", blend, (own + other) / 2)):
        restored = restore(kind, orjson.loads(orjson.dumps(model.model_dump(mode="json"))))
        assert restored.remaining_life(RUNNING[:5]).quantiles(LEVELS) == pytest.approx(expected, rel=1e-9)


def test_suspensions_help_and_are_not_taken_for_failures():
    fleet = machines(40, seed=2)
    suspended = cut_short(fleet[6:], low=0.4)[0]
    ignored, used = (trained(fleet[:6] + more, "neural", horizon=HORIZON).model for more in ([], suspended))
    assert judged(used)[0] < judged(ignored)[0]
    errors = used.remaining_life(RUNNING).mean_up_to(HORIZON) - np.minimum(LEFT, HORIZON)
    assert abs(errors.mean()) < 2


def test_life_percentage_gives_the_normal_law_of_the_thesis():
    fleet = machines(30)
    model = trained(fleet[:12] + cut_short(fleet[12:])[0], "life_percentage").model
    # An output of 0.1 stands for a share of 0.6.
    share, age = 0.6 - model.share_bias, 50
    law = stats.norm(age / share, model.share_deviation * age / share)
    spans = model.spans(np.full((1, 1, 1), 0.1), np.array([50.0]))[0, [12, 20, 28]]
    assert spans == pytest.approx(law.isf((1 - LEVELS) * law.sf(age)) - age)
    assert judged(model)[0] < 0.6 * judged(model.by_age)[0]


def test_the_units_of_age_and_signal_make_no_difference():
    def rescaled(fleet):
        fleet = changed(fleet, lambda _, values: values * 2.0**-40)
        return [replace(trace, ages=trace.ages * 2**30, end_age=trace.end_age * 2**30) for trace in fleet]

    plain, other = (trained(fleet, "neural").model for fleet in (machines(4), rescaled(machines(4))))
    lives = plain.remaining_life(RUNNING[:5]).mean()
    assert other.remaining_life(rescaled(RUNNING[:5])).mean() == pytest.approx(lives * 2**30, rel=1e-3)
