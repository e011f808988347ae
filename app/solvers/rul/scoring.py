"""How good predictions for held-out units were, by the measures of the field (Saxena and others 2008, 2010)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.rul.card import HeldOutPoint
from app.solvers.rul.data import Trace
from app.solvers.rul.model import Model
from app.solvers.rul.predict import reported

# Shares of the typical life: the stretch before failure that counts as late, and how near a life must be
# predicted to count as foreseen.
LATE_SHARE, _FORESEEN_SHARE = 0.15, 0.02
# Keeps one wild miss from outweighing everything else.
_LEAST_CHANCE = 1e-3
ALPHA_OF_REMAINING_LIFE, ALPHA_OF_WHOLE_LIFE = 0.2, 0.1
_PERSISTENCE_LAG = 0.05
MOST_POINTS = 300


@dataclass(frozen=True)
class Scores:
    """A row a prediction, each unit's together and in order of age."""

    unit: Integers
    # How many inspections the row stands for, where only a sample was scored.
    weight: Array
    failed: Mask
    age: Array
    # The span to the unit's failure or suspension, and the mean predicted; neither is capped by the horizon.
    left: Array
    whole_mean: Array
    # As they are reported.
    actual: Array
    mean: Array
    lower: Array
    upper: Array
    # -log of the chance given to what happened: to fail about then, or to last at least so long.
    surprise: Array

    @classmethod
    def joined(cls, parts: Sequence["Scores"]) -> "Scores":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def rows(self, chosen: Mask | Integers) -> "Scores":
        return Scores(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def log_loss(self) -> float:
        return float(np.average(self.surprise, weights=self.weight))

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.mean - self.actual)[self.failed] ** 2)))

    def coverage(self, below: float | None) -> float | None:
        counted = self.failed & (self.left < (below or np.inf))
        inside = (self.lower <= self.actual) & (self.actual <= self.upper)
        return float(inside[counted].mean()) if counted.any() else None

    def beats(self, other: "Scores") -> bool:
        """Whether its lead in surprise is three standard errors over units, or one if it also errs clearly less.

        The error counts failed units alone, which flatters a model that is always early; surprise does not.
        """
        leads = np.bincount(
            np.unique(self.unit, return_inverse=True)[1], (other.surprise - self.surprise) * self.weight
        )
        needed = 1 if self.rmse < 0.95 * other.rmse else 3
        return bool(leads.mean() > needed * leads.std(ddof=1) / np.sqrt(leads.size))


def score(
    model: Model,
    lives: Sequence[Trace],
    units: Integers,
    ages: Sequence[Array],
    weights: Array,
    horizon: float | None,
    typical_life: float,
) -> Scores:
    """Of `model` on these `units` of `lives`, each at its own `ages`."""
    traces, counts = [lives[unit] for unit in units], [own.size for own in ages]
    age, failed = np.concatenate(ages), np.repeat([trace.failed for trace in traces], counts)
    left = np.repeat([trace.end_age for trace in traces], counts) - age
    actual = np.minimum(left, horizon or np.inf)
    life = model.remaining_life_at(traces, ages)
    mean, quantiles = reported(life, horizon)
    reach = _FORESEEN_SHARE * typical_life
    before, by_then, after = life.failure_probability(np.maximum(actual[:, None] + [-reach, 0, reach], 0.0)).T
    chance = np.where(failed & (left < (horizon or np.inf)), after - before, 1 - by_then)
    return Scores(
        unit=np.repeat(units, counts),
        weight=np.repeat(weights, counts),
        failed=failed,
        age=age,
        left=left,
        whole_mean=mean if horizon is None else life.mean(),
        actual=actual,
        mean=mean,
        lower=quantiles[:, 0],
        upper=quantiles[:, -1],
        surprise=-np.log(np.maximum(chance, 0.0) * (1 - _LEAST_CHANCE) + _LEAST_CHANCE),
    )


def metrics(scores: Scores, baseline: Scores, horizon: float | None, typical_life: float) -> dict[str, float]:
    known = scores.rows(scores.failed)
    units = [known.rows(rows) for rows in np.split(np.arange(known.unit.size), np.flatnonzero(np.diff(known.unit)) + 1)]
    errors = known.mean - known.actual
    late_span = min(LATE_SHARE * typical_life, horizon or np.inf)
    in_sight = known.left < (horizon or np.inf)
    found = {
        "held_out_units": len(units),
        "rmse": scores.rmse,
        "baseline_rmse": baseline.rmse,
        "gain": 1 - scores.rmse / baseline.rmse if baseline.rmse > 1e-9 * typical_life else 0.0,
        # Its constants are in cycles. The exponent is bounded, so that the score stays finite in any unit.
        "phm08_score": np.expm1(np.minimum(np.maximum(errors / 10, -errors / 13), 100)).mean(),
        "coverage": scores.coverage(horizon),
        "late_coverage": scores.coverage(late_span),
        "late_span": late_span,
        "interval_width": (known.upper - known.lower)[in_sight].mean() if in_sight.any() else None,
        "alpha_lambda": np.mean([_is_close_at_half_life(unit) for unit in units]),
        "prognostic_horizon": np.mean([_prognostic_horizon(unit) for unit in units]),
        **_relative_error(units),
    }
    return {name: float(value) for name, value in found.items() if value is not None}


def points(scores: Scores, lives: Sequence[Trace]) -> list[HeldOutPoint]:
    known = np.flatnonzero(scores.failed)
    sample = scores.rows(known[np.linspace(0, known.size - 1, min(known.size, MOST_POINTS)).astype(int)])
    table = np.column_stack([sample.age, sample.actual, sample.mean, sample.lower, sample.upper]).tolist()
    return [
        HeldOutPoint(id=lives[unit].id, age=age, actual=actual, predicted=mean, lower=lower, upper=upper)
        for unit, (age, actual, mean, lower, upper) in zip(sample.unit, table, strict=True)
    ]


def _is_close_at_half_life(unit: Scores) -> bool:
    row = np.abs(unit.age - unit.left).argmin()
    return bool(abs(unit.mean[row] - unit.actual[row]) <= ALPHA_OF_REMAINING_LIFE * unit.actual[row])


def _prognostic_horizon(unit: Scores) -> float:
    """How long before failure the predictions come near the truth for good; at most the horizon."""
    off = np.flatnonzero(np.abs(unit.mean - unit.actual) > ALPHA_OF_WHOLE_LIFE * (unit.age + unit.left))
    return float(np.append(unit.actual, 0.0)[off[-1] + 1 if off.size else 0])


def _relative_error(units: Sequence[Scores]) -> dict[str, float]:
    """Of predicted over true whole life, less 1, in the second half of each life, where decisions fall.

    If a share r of its variance is one draw a life, any two of a unit's errors correlate r. Real errors drift
    apart slowly, so r is measured a twentieth of a life apart, the time over which a replacement is decided.
    """
    errors, pairs = [], []
    for unit in units:
        whole_life = unit.age + unit.left
        late = unit.age >= min(whole_life[0] / 2, unit.age[max(unit.age.size - 2, 0)])
        ages, own = unit.age[late], ((unit.whole_mean - unit.left) / whole_life)[late]
        later = np.searchsorted(ages, ages + _PERSISTENCE_LAG * whole_life[0])
        errors.append(own)
        pairs.append([own[later < ages.size], own[later[later < ages.size]]])
    error, (first, second) = np.concatenate(errors), np.concatenate(pairs, axis=1)
    scale = np.sqrt((first @ first) * (second @ second))
    return {
        "error_bias": error.mean(),
        "error_deviation": np.sqrt(np.mean(error**2)),
        # With no pair to go by, the cautious reading is that errors never average out.
        "error_persistence": np.clip(first @ second / scale, 0, 1) if scale > 0 else 1.0,
    }
