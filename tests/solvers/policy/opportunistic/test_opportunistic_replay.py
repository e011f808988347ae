"""Replay on lives small enough to follow by hand, and on NASA's C-MAPSS engines."""

import numpy as np
import pytest

from app.errors import Invalid
from app.solvers.policy.opportunistic.records import archive_of, records_of
from app.solvers.policy.opportunistic.replay import replay
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplayRequest
from app.solvers.rul.data import Trace
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.replay import held_out_lives
from app.solvers.run import Run
from benchmarks.rul_data import engines
from tests.cases import public_data


def life(name, risks, failed=True):
    """Read at ages 10, 20, ...; it ends 5 after the last."""
    ages = 10.0 * np.arange(1, len(risks) + 1)
    return Trace(name, ages, {"risk": np.array(risks, dtype=float)}, ages[-1] + 5, failed)


def archive(traces, settings=None, **fields):
    fields = {"asset_class": "part", "preventive_cost": 1, "failure_cost": 10, **fields}
    return archive_of(OpportunisticReplayRequest(risk_signal=None if settings else "risk", **fields), traces, settings)


LIVES = [life("a", [0, 0.3, 0.9]), life("b", [0, 0, 0, 0.1]), life("c", [0, 0, 0, 0, 0.1, 0.6])]


def test_given_thresholds_and_every_baseline_cost_what_a_hand_count_gives():
    result = replay(archive([*LIVES, life("d", [0.9], failed=False)], policy={"replace_above": 0.2}, folds=2), Run())
    assert [(each.replaced_at, each.failure_share) for each in result.lives] == [(20, 0), (50, 1), (60, 0)]
    assert (result.total_cost, result.cost_rate) == pytest.approx((12, 12 / 130))
    assert result.baselines.run_to_failure.cost_rate == pytest.approx(30 / 160)
    assert result.baselines.perfect_foresight.cost_rate == pytest.approx(3 / 130)
    assert (result.baselines.fixed_age.replacement_age, result.baselines.fixed_age.cost_rate) == (30, 3 / 90)
    assert [warning.code for warning in result.warnings] == ["unfailed_lives_left_out", "few_failures"]


def test_a_life_is_scored_with_thresholds_that_it_had_no_part_in():
    loud = [life(f"loud-{i}", [0.02] * (8 + i) + [0.5]) for i in range(4)]
    result = replay(archive([*loud, life("faint", [0.001] * 8 + [0.01])], failure_cost=1000), Run())
    assert [each.id for each in result.lives if each.failure_share] == ["faint"]
    assert result.policy.replace_above < 0.01


def test_caution_is_bought_where_failures_are_dear_and_not_where_they_are_cheap():
    lives = [life(str(length), 0.5 ** np.arange(length, 0, -1)) for length in range(40, 200, 10)]
    dear, cheap = (replay(archive(lives, failure_cost=cost, folds=2), Run()) for cost in (100, 1.05))
    assert dear.policy.replace_above < 0.01 < cheap.policy.replace_above
    assert cheap.above_perfect_foresight < 0.01 < dear.above_perfect_foresight < 0.15


def test_parts_in_one_plant_share_their_stops():
    random = np.random.default_rng(0)
    lives = [life(str(i), 1 / np.arange(length, 0, -1)) for i, length in enumerate(random.integers(10, 30, 30))]
    result = replay(archive(lives, components=4, setup_cost=5, failure_cost=50, folds=2), Run())
    assert result.counts.joined > 10
    assert result.baselines.single_threshold.saving > 0.3
    assert 0 <= result.above_perfect_foresight < 0.1


@pytest.mark.parametrize("interval", [3, 10, 25])
def test_between_readings_risk_comes_from_the_latest_one_given_survival_since(interval):
    random, ages = np.random.default_rng(0), 10.0 * np.arange(1, 40)
    traces = [Trace(str(i), ages, {"wear": random.gamma(2, 0.25, 39).cumsum()}, 390) for i in range(4)]
    settings = ModelSettings(kind="gamma", signal="wear", failure_threshold=10)
    held = held_out_lives(settings, traces, Run())[0]
    expected = []
    for age in np.arange(interval, held.trace.end_age, interval):
        row = int(age // 10) - 1
        now, later = (
            held.life.failure_probability(age - ages[row] + np.array([0.0, interval]))[row] if row >= 0 else (0, 0)
        )
        expected.append((later - now) / (1 - now))
    records = records_of(archive(traces, settings, inspection_interval=interval), Run())
    assert records[0].risks == pytest.approx(expected)


@pytest.mark.parametrize(
    ("traces", "fields", "named"),
    [
        (LIVES[:2], {}, "2 units ran to failure"),
        (LIVES, {"inspection_interval": 1e-9}, "too large to finish"),
        ([*LIVES, life("e", [0, 7])], {}, "risk_signal: 'e'"),
    ],
)
def test_what_cannot_be_replayed_is_refused_before_any_work(traces, fields, named):
    with pytest.raises(Invalid, match=named):
        archive(traces, **fields)


def test_on_the_cmapss_engines_the_policy_is_far_nearer_perfect_foresight_than_the_best_fixed_age():
    public_data("cmapss")
    result = replay(archive(engines("FD001", "train"), ModelSettings(kind="neural")), Run())
    rivals = result.baselines
    # One failure among the hundred engines costs 9%.
    assert result.counts.failures <= 1
    assert result.above_perfect_foresight <= 0.05 + 0.095 * result.counts.failures
    assert rivals.fixed_age.cost_rate / rivals.perfect_foresight.cost_rate == pytest.approx(1.62, abs=0.005)
