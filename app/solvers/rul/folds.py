"""Divides a sample's units into folds, and picks the inspections at which held-out units are scored."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.rul.data import Trace, typical_life
from app.solvers.rul.model import Model
from app.solvers.rul.sample import Sample
from app.solvers.rul.scoring import Scores, score

FOLDS = 5
FEWEST_FAILURES_TO_VALIDATE = 2
# Of the failed units and of the others each: how many are scored, and at how many inspections in all.
# The quick kinds get less, so that the card does not cost many times the fit.
_THOROUGH, _QUICK = (500, 20_000), (100, 1500)
# A wear process has few parameters, which so many units and readings of each settle well enough for a fold.
_WEAR_UNITS, _WEAR_READINGS = 50, 200
_AGES_WITHOUT_READINGS = 20


@dataclass(frozen=True)
class Fold:
    training: Sample
    held_out: Integers
    # Those of the held-out units that are scored, at which ages, and how many inspections each age stands for.
    scored: Integers
    ages: list[Array]
    weights: Array

    @cached_property
    def thinned_training(self) -> Sample:
        signal, everyone = self.training.settings.signal or "", self.training.read
        paths = []
        for trace in everyone:
            ages, values = trace.observed(signal)
            if ages.size > 1:
                stride = -(-ages.size // _WEAR_READINGS)
                paths.append(replace(trace, ages=ages[::stride], signals={signal: values[::stride]}))
            if len(paths) == _WEAR_UNITS:
                break
        return Sample(self.training.settings, paths, paths)


@dataclass(frozen=True)
class Folds:
    sample: Sample
    folds: list[Fold]
    typical_life: float

    def scores(self, models: list[Model]) -> Scores:
        """Of each fold's model on the units that it was not trained on."""
        lives, horizon = self.sample.lives, self.sample.settings.horizon
        return Scores.joined(
            [
                score(model, lives, fold.scored, fold.ages, fold.weights, horizon, self.typical_life)
                for model, fold in zip(models, self.folds, strict=True)
            ]
        )

    def failures_of(self, fold: Fold, most: int | None = None) -> tuple[list[Trace], list[Array]]:
        rows = [row for row, unit in enumerate(fold.scored) if self.sample.lives[unit].failed][:most]
        return [self.sample.lives[fold.scored[row]] for row in rows], [fold.ages[row] for row in rows]


def divide(sample: Sample, *, quick: bool) -> Folds | None:
    """None if too few units failed. Failures are dealt out first, so that every fold holds some."""
    random = np.random.default_rng(sample.settings.seed)
    lived = np.array([trace.end_age > trace.entry_age for trace in sample.lives], dtype=bool)
    failed = lived & np.array([trace.failed for trace in sample.lives], dtype=bool)
    if failed.sum() < FEWEST_FAILURES_TO_VALIDATE:
        return None
    groups = [random.permutation(np.flatnonzero(rows)) for rows in (failed, lived & ~failed, ~lived)]
    chosen = _inspections(sample, groups[0], quick, random) | _inspections(sample, groups[1], quick, random)
    dealt, count = np.concatenate(groups), min(FOLDS, int(failed.sum()))
    folds = []
    for index in range(count):
        held_out = dealt[index::count]
        scored = np.array([unit for unit in held_out.tolist() if unit in chosen])
        ages, weights = zip(*(chosen[unit] for unit in scored), strict=True)
        training = sample.part(random.permutation(np.setdiff1d(dealt, held_out)))
        folds.append(Fold(training, held_out, scored, list(ages), np.array(weights)))
    return Folds(sample, folds, typical_life(sample.lives))


def working_ages(trace: Trace) -> Array:
    """Its inspections before its end; for a life without any, evenly spaced ages."""
    ages = trace.ages[trace.ages < trace.end_age]
    return ages if ages.size else np.linspace(trace.entry_age, trace.end_age, _AGES_WITHOUT_READINGS, endpoint=False)


def _inspections(
    sample: Sample, units: Integers, quick: bool, random: np.random.Generator
) -> dict[int, tuple[Array, float]]:
    most_units, most_rows = _QUICK if quick else _THOROUGH
    ages = {unit: working_ages(sample.lives[unit]) for unit in units[:most_units].tolist()}
    stride = -(-sum(own.size for own in ages.values()) // most_rows)
    return {
        unit: (own[random.integers(min(stride, own.size)) :: stride], stride * units.size / len(ages))
        for unit, own in ages.items()
    }
