"""Puts what cross-validation found on a model's card."""

from collections import Counter

import numpy as np

from app.solvers.arrays import Array
from app.solvers.rul.card import Card
from app.solvers.rul.folds import Folds
from app.solvers.rul.learned import LearnedModel
from app.solvers.rul.scoring import metrics, points
from app.solvers.rul.selection import Selection, Trial
from app.solvers.run import Run
from app.wire import Notice

ENOUGH_HELD_OUT = 10
LEAST_COVERAGE = 0.8
_UNITS_A_FOLD_FOR_IMPORTANCE = 12
_LEAST_IMPORTANCE = 0.005


def with_findings(card: Card, selection: Selection, folds: Folds, run: Run) -> Card:
    chosen, baseline, settings = selection.chosen, selection.baseline, folds.sample.settings
    assert chosen is not None
    found = metrics(chosen.scores, baseline.scores, settings.horizon, folds.typical_life)
    signals_help = chosen.scores.beats(baseline.scores)
    warnings = _doubts(found)
    summary = f"On {found['held_out_units']:.0f} held-out failures its RMSE was {found['rmse']:.3g}"
    if chosen is not baseline:
        summary += f", against {found['baseline_rmse']:.3g} by age alone"
    if "coverage" in found:
        summary += f", and its 90% intervals held {found['coverage']:.0%} of the true lives"
    summary += "."
    if not signals_help and any(each.kind != "weibull" and each.rmse is not None for each in selection.candidates):
        message = "The sensors add nothing that these data can show: on held-out units, age alone does about as well."
        remedy = " So this model goes by age." if chosen is baseline else " Try kind `auto`, or other signals."
        warnings.append(Notice(code="sensors_add_nothing", message=message + remedy))
        summary += f" {message}"
    return card.model_copy(
        update={
            "metrics": card.metrics | found,
            "summary": summary,
            "signal_importance": _importance(chosen, folds, run) if signals_help else {},
            "held_out": points(chosen.scores, folds.sample.lives),
            "warnings": [*card.warnings, *warnings],
        }
    )


def _doubts(found: dict[str, float]) -> list[Notice]:
    doubts = []
    if found["held_out_units"] < ENOUGH_HELD_OUT:
        message = (
            f"The held-out figures rest on {found['held_out_units']:.0f} failures, so they are rough. "
            "Train again as more come in."
        )
        doubts.append(Notice(code="few_held_out", message=message))
    if found.get("coverage", 1) < LEAST_COVERAGE:
        message = (
            f"Its 90% intervals held only {found['coverage']:.0%} of the held-out lives. Allow a wider margin; "
            "kind `neural` widens its intervals until they hold."
        )
        doubts.append(Notice(code="intervals_too_narrow", message=message))
    return doubts


def _importance(trial: Trial, folds: Folds, run: Run) -> dict[str, float]:
    shares: Counter[str] = Counter()
    for member in trial.members or [trial]:
        if isinstance(member.models[0], LearnedModel):
            losses = _losses_without_each(member, folds, run)
            total = sum(losses.values())
            shares.update({name: loss / total for name, loss in losses.items()})
        else:
            shares.update(member.models[0].signals_needed())
    total = shares.total()
    return {name: share / total for name, share in shares.most_common() if share > _LEAST_IMPORTANCE * total}


def _losses_without_each(trial: Trial, folds: Folds, run: Run) -> dict[str, float]:
    """How much the held-out squared error grows when a signal is held at its usual value."""
    horizon = folds.sample.settings.horizon or np.inf
    losses: Counter[str] = Counter()
    for model, fold in zip(trial.models, folds.folds, strict=True):
        assert isinstance(model, LearnedModel)
        traces, ages = folds.failures_of(fold, _UNITS_A_FOLD_FOR_IMPORTANCE)
        ages = [own[:: own.size // 50 + 1] for own in ages]
        actual = np.minimum(np.concatenate([t.end_age - own for t, own in zip(traces, ages, strict=True)]), horizon)
        scaled = model.health.scaled(traces)
        errors: list[Array] = []
        for column in range(-1, len(model.health.signals)):
            run.raise_if_cancelled()
            muted = scaled.holding(np.where(np.arange(scaled.values.shape[1]) == column, 0.0, scaled.values))
            errors.append(((model.life_from(muted, ages).mean_up_to(horizon) - actual) ** 2).sum())
        losses.update(dict(zip(model.health.signals, np.subtract(errors[1:], errors[0]).tolist(), strict=True)))
    return {name: loss for name, loss in losses.items() if loss > 0}
