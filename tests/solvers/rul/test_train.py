"""Cross-validation, the choice among kinds, and what happens with too little data."""

from dataclasses import replace

import numpy as np
import pytest

from app.errors import Invalid
from app.solvers.rul.data import Trace
from app.solvers.rul.folds import divide
from app.solvers.rul.predict import predict
from app.solvers.rul.problem import ModelSettings, Training
from app.solvers.rul.replay import held_out_lives
from app.solvers.rul.sample import Sample
from app.solvers.rul.train import train, training_set
from app.solvers.run import Cancelled, Run
from benchmarks import rul_data
from tests.cases import public_data
from tests.solvers.rul.fleets import changed, cut_short, machines, trained, wiener_paths

WEAR = {"signal": "level", "failure_threshold": 10}


def codes(card):
    return {notice.code for notice in card.warnings}


def test_no_unit_is_on_both_sides_of_a_fold_and_each_fold_holds_failures():
    fleet = machines(23)
    fleet = fleet[:7] + cut_short(fleet[7:])[0]
    folds = divide(Sample.of(ModelSettings(kind="neural"), fleet), quick=False).folds
    assert sorted(np.concatenate([fold.held_out for fold in folds])) == list(range(23))
    for fold in folds:
        held_out = {fleet[unit].id for unit in fold.held_out}
        assert {trace.id for trace in fold.training.lives} == {trace.id for trace in fleet} - held_out
        assert any(fleet[unit].failed for unit in fold.held_out)


def test_a_life_ends_where_its_signal_crosses_the_threshold():
    falling = Trace("a", np.array([0.0, 10, 20, 30]), {"level": np.array([16.0, 11, 7, 12])}, 30)
    (life,) = Sample.of(ModelSettings(kind="auto", **WEAR), [falling]).lives
    assert (life.failed, life.end_age, life.ages.tolist()) == (True, 12.5, [0, 10])


@pytest.mark.parametrize("suspended", [0, 30])
def test_auto_goes_by_age_and_says_so_when_the_sensors_add_nothing(suspended):
    fleet = machines(15 + suspended, telling=0)
    # Watched to one age only, so that the failures on record are the early ones.
    last_age = sorted(trace.end_age for trace in fleet)[14]
    card = trained([trace if trace.end_age <= last_age else trace.until(last_age) for trace in fleet], "auto").card
    assert (card.kind, card.signal_importance) == ("weibull", {})
    assert "sensors_add_nothing" in codes(card)
    assert "sensors add nothing" in card.summary


def test_auto_shows_its_table_and_heeds_the_threshold_whatever_it_picks():
    fleet = wiener_paths(12, spread=0.03, readings=70)
    found = trained(fleet, "auto", exponent=1, **WEAR)
    table = {each.name: each for each in found.card.candidates}
    assert {"weibull", "gamma", "wiener", "life_percentage", "neural, firm"} <= table.keys()
    (chosen,) = (each for each in table.values() if each.chosen)
    assert chosen.kind == found.card.kind != "weibull"
    assert chosen.log_loss < table["weibull"].log_loss
    assert predict(found.model, [max(fleet, key=lambda trace: trace.signals["level"][-1])])[0].failed


def test_a_learned_kind_takes_a_unit_past_the_threshold_as_failed():
    fleet = wiener_paths(8, readings=70)
    model = trained(fleet, "life_percentage", **WEAR).model
    worn = max(fleet, key=lambda trace: trace.signals["level"][-1])
    assert [each.failed for each in predict(model, [worn, worn.until(20)])] == [True, False]


def test_the_card_of_a_true_wiener_model_shows_intervals_that_hold():
    card = trained(wiener_paths(150, readings=90), "wiener", exponent=1, **WEAR).card
    assert 0.86 < card.metrics["coverage"] < 0.94
    assert card.signal_importance == {"level": 1}
    assert len(card.held_out) == 300
    assert card.lifetime.scale == pytest.approx(112, rel=0.1)


def test_intervals_that_do_not_hold_are_warned_of():
    unlike = wiener_paths(30, spread=0.03, diffusion=0.01, noise=0, readings=90)
    assert "intervals_too_narrow" in codes(trained(unlike, "gamma", **WEAR).card)


def test_a_weibull_model_of_histories_is_its_own_baseline():
    card = trained(machines(30), "weibull").card
    assert card.metrics["gain"] == 0 < card.metrics["error_deviation"]
    assert card.metrics["error_persistence"] > 0.8
    assert "sensors_add_nothing" not in codes(card)


def test_auto_on_lifetimes_alone_is_a_quick_weibull_fit_that_heeds_the_horizon():
    data = training_set(Training(kind="auto", horizon=5, lifetimes=[{"age": age} for age in (10, 20, 30)]))
    found = train(data, Run())
    assert data.is_quick
    assert found.card.parameters == pytest.approx({"shape": 2.738573, "scale": 22.58586}, rel=1e-5)
    (new,) = predict(found.model, [Trace.new()])
    assert (new.median, new.mean) == pytest.approx((5, 4.97859), rel=1e-5)


def test_with_too_few_failures_a_learned_kind_refuses_and_auto_falls_back():
    fleet = machines(6)
    fleet = fleet[:2] + cut_short(fleet[2:])[0]
    with pytest.raises(Invalid, match=r"needs 3 failed histories .* there are 2"):
        trained(fleet, "neural")
    card = trained(fleet, "auto").card
    assert card.kind == "weibull"
    assert {"fell_back", "few_held_out"} <= codes(card)


def test_auto_falls_back_when_the_signals_follow_the_load_and_nothing_else():
    fleet = machines(6, loads=lambda random, size: random.integers(3, size=size) * 1.0)
    fleet = [
        replace(trace, signals={"load": trace.signals["load"], "rpm": 9 * trace.signals["load"]}) for trace in fleet
    ]
    card = trained(fleet, "auto", operating_conditions=["load"]).card
    assert card.kind == "weibull"
    assert "fell_back" in codes(card)


def test_a_condition_that_was_never_read_is_harmless():
    fleet = changed(machines(4), lambda name, values: values * np.nan if name == "hum" else values)
    model = trained(fleet, "life_percentage", operating_conditions=["hum"]).model
    assert model.signal_ranges.keys() == {"heat", "flow"}


@pytest.mark.parametrize("kind", ["weibull", "gamma", "wiener", "life_percentage"])
def test_under_every_kind_a_unit_past_the_threshold_has_failed(kind):
    rises = np.random.default_rng(0).gamma(4, 0.25, (5, 30))
    fleet = [Trace(str(n), np.arange(30.0), {"wear": np.cumsum(own)}, 29.0) for n, own in enumerate(rises)]
    model = trained(fleet, kind, signal="wear", failure_threshold=20).model
    assert (model.remaining_life([fleet[0], fleet[0].until(5)]).mean() > 0).tolist() == [False, True]


def test_one_short_history_gets_the_kind_that_does_not_need_units_to_compare():
    assert trained(wiener_paths(1, readings=6), "auto", **WEAR).card.kind == "gamma"


def test_with_no_failure_yet_auto_follows_the_wear():
    card = trained(wiener_paths(5, readings=20), "auto", **WEAR).card
    assert card.kind == "wiener"
    assert "fell_back" in codes(card)
    assert "rmse" not in card.metrics


@pytest.mark.parametrize(
    ("fleet", "settings", "message"),
    [
        (changed(machines(4), lambda _, values: values * 0), {}, "signals: none varies"),
        (machines(4), {"operating_conditions": ["speed"]}, "operating_conditions: no history has 'speed'"),
        ([replace(trace, failed=False) for trace in machines(4)], {}, "there are 0"),
    ],
    ids=["constant", "unknown condition", "no failure"],
)
def test_data_that_nothing_can_be_learned_from_is_refused_before_training(fleet, settings, message):
    with pytest.raises(Invalid, match=message):
        training_set(Training(kind="neural", asset_class="any", **settings), fleet)


def test_training_reports_rising_progress_and_stops_when_cancelled():
    shares = []
    run = Run((lambda: "cancelled" if shares and shares[-1] > 0.2 else None,), lambda share, _: shares.append(share))
    with pytest.raises(Cancelled):
        trained(machines(8), "neural", run)
    assert shares == sorted(shares)
    assert 0.2 < shares[-1] < 0.3


def test_a_replay_predicts_each_unit_without_having_seen_it():
    fleet = machines(10)
    before = held_out_lives(ModelSettings(kind="weibull"), fleet, Run())
    after = held_out_lives(ModelSettings(kind="weibull"), [replace(fleet[0], end_age=900), *fleet[1:]], Run())
    assert [each.trace.id for each in before] == [trace.id for trace in fleet]
    assert before[0].ages.tolist() == fleet[0].ages[:-1].tolist()
    moved = [old.life.mean()[0] != new.life.mean()[0] for old, new in zip(before, after, strict=True)]
    assert not moved[0]
    assert sum(moved) == 8


def test_on_nasas_turbofans_auto_beats_the_published_record_with_intervals_that_hold():
    public_data("cmapss")
    found = trained(rul_data.engines("FD001", "train"), "auto", horizon=125)
    means = found.model.remaining_life(rul_data.engines("FD001", "test")).mean_up_to(125)
    assert np.sqrt(np.mean((means - np.minimum(rul_data.true_lives("FD001"), 125)) ** 2)) < 10.3
    assert 0.87 <= found.card.metrics["coverage"] <= 0.93
    assert 0.87 <= found.card.metrics["late_coverage"] <= 0.93
