"""Condenses many noisy signals into a few health factors.

Wear moves slowly and noise does not, so the factors are the mixtures of signals whose variance is greatest
against that of their steps from one inspection to the next (maximum autocorrelation factors).
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from app.errors import Invalid
from app.solvers.arrays import Array, Integers
from app.solvers.rul.data import Trace, typical_life
from app.solvers.rul.inspections import Inspections
from app.solvers.rul.model import StoredArray
from app.solvers.rul.regimes import Regimes, about_set_points, fit_regimes, set_points, share_removed
from app.wire import Frozen

MOST_SIGNALS, MOST_FACTORS = 100, 6
# In standard deviations: beyond this a reading says no more, and may well be a fault of the sensor.
FARTHEST = 12.0
_LEAST_SLOWNESS = 1.25
_ROWS_TO_DETECT_CONDITIONS = 5000
_FEWEST_HOPS = 20


class Health(Frozen):
    signals: list[str]
    conditions: list[str]
    regimes: Regimes
    # Of the scaled signals: their covariance, which stands in for an absent one, and their training range.
    covariance: StoredArray
    lowest: StoredArray
    highest: StoredArray
    # (signals, factors); the first factor is the one that follows the approach of failure best.
    loadings: StoredArray

    def scaled(self, traces: Sequence[Trace]) -> Inspections:
        """The signals free of the load, at the inspections that read any of them."""
        return _scaled(self.regimes, Inspections.of(traces, self.conditions), Inspections.of(traces, self.signals))

    def factors(self, scaled: Inspections) -> Inspections:
        return scaled.holding(_completed(np.clip(scaled.values, -FARTHEST, FARTHEST), self.covariance) @ self.loadings)

    def first(self, count: int) -> "Health":
        return self.model_copy(update={"loadings": self.loadings[:, :count]})


def fit_health(traces: Sequence[Trace], conditions: Sequence[str]) -> Health:
    names = sorted({name for trace in traces for name in trace.signals} - set(conditions))
    loads, readings = Inspections.of(traces, conditions), Inspections.of(traces, names)
    regimes = fit_regimes(loads, readings.values)
    kept = np.flatnonzero(regimes.factors.any(axis=0))
    if not kept.size:
        raise Invalid("signals: none varies, apart from the operating conditions. Add signals, or use kind `weibull`.")
    scaled = _scaled(regimes, loads, readings)
    values = np.nan_to_num(np.clip(scaled.values, -FARTHEST, FARTHEST))
    nearness = _nearness_of_failure(scaled, traces)
    kept = np.sort(kept[np.argsort(-np.abs(nearness @ values)[kept])[:MOST_SIGNALS]])
    values = values[:, kept]
    covariance = values.T @ values / len(values)
    table = scaled.holding(_completed(np.clip(scaled.values[:, kept], -FARTHEST, FARTHEST), covariance))
    unread = float(np.median(np.isnan(readings.values[:, kept]).mean(axis=0)))
    return Health(
        signals=[names[column] for column in kept],
        conditions=list(conditions),
        regimes=regimes.model_copy(
            update={"coefficients": regimes.coefficients[..., kept], "factors": regimes.factors[:, kept]}
        ),
        covariance=covariance,
        lowest=values.min(axis=0),
        highest=values.max(axis=0),
        loadings=_loadings(table, nearness, unread),
    )


def evident_conditions(traces: Sequence[Trace]) -> list[str]:
    """The signal, if any, that hops between set points and takes other signals with it as it does."""
    enough = int(np.searchsorted(np.cumsum([trace.ages.size for trace in traces]), _ROWS_TO_DETECT_CONDITIONS)) + 1
    names = sorted({name for trace in traces for name in trace.signals})
    table = Inspections.of(traces[:enough], names).rows(slice(_ROWS_TO_DETECT_CONDITIONS))
    best, most = [], 0.0
    for column, name in enumerate(names):
        levels = set_points(table.values[:, column])
        read = table.rows(levels >= 0)
        levels, follows = levels[levels >= 0], ~read.is_first[1:]
        # A coarse gauge of wear has set points too. But it follows age, and its flicker moves no other signal.
        if np.count_nonzero(np.diff(levels)[follows]) > _FEWEST_HOPS and not _follows_age(levels, read.ages):
            steps = [np.diff(own, axis=0)[follows] for own in (read.values, about_set_points(levels, read.values))]
            shares = np.delete(share_removed(*steps), column).clip(0)
            if shares.size and shares.max() > 0.5 and shares.sum() > most:
                best, most = [name], shares.sum()
    return best


def _follows_age(levels: Integers, ages: Array) -> bool:
    return bool(abs(np.corrcoef(levels, ages)[0, 1]) > 0.3)


def _scaled(regimes: Regimes, conditions: Inspections, readings: Inspections) -> Inspections:
    table = readings.holding(regimes.scaled(conditions, readings.values))
    read = np.isfinite(readings.values).sum(axis=1) > 0
    table = table if read.all() else table.rows(read)
    return table.holding(table.carried_forward())


def _completed(values: Array, covariance: Array) -> Array:
    """Fills in each signal not yet read, in place, with what the others lead one to expect of it."""
    gaps = np.isnan(values)
    rows = np.flatnonzero(gaps.any(axis=1))
    # A unit's gaps only close as it goes on, so rows with the same gaps come in runs.
    runs = np.split(rows, np.flatnonzero((gaps[rows[1:]] != gaps[rows[:-1]]).any(axis=1)) + 1) if rows.size else []
    for run in runs:
        absent, read = gaps[run[0]], ~gaps[run[0]]
        known = covariance[np.ix_(read, read)] + 0.01 * np.eye(read.sum())
        slopes = np.linalg.solve(known, covariance[np.ix_(read, absent)])
        values[np.ix_(run, absent)] = values[np.ix_(run, read)] @ slopes
    return values


def _nearness_of_failure(table: Inspections, traces: Sequence[Trace]) -> Array:
    """Rises towards each failure, about a mean of 0 for each unit; 0 throughout for a unit that did not fail."""
    left, failed = table.spans_left(traces)
    return _within_units(table, np.exp(-3 * left / typical_life(traces))[:, None])[:, 0] * failed


def _within_units(table: Inspections, values: Array) -> Array:
    firsts = np.flatnonzero(table.is_first)
    counts = np.diff(firsts, append=len(values))
    return values - np.repeat(np.add.reduceat(values, firsts) / counts[:, None], counts, axis=0)


def _loadings(table: Inspections, nearness: Array, unread: float) -> Array:
    slowness, mixtures = _slow_mixtures(table, unread)
    changes = _within_units(table, table.values @ mixtures)[nearness != 0]
    ridge = 0.01 * max(len(changes), 1) * np.eye(slowness.size)
    leading = np.linalg.solve(changes.T @ changes + ridge, changes.T @ nearness[nearness != 0])
    if not leading.any():
        return mixtures[:, :MOST_FACTORS]
    # The slowest of what is left may tell one way of failing from another.
    others = linalg.null_space(leading[None])
    others = others @ np.linalg.eigh((others.T / slowness) @ others)[1]
    return mixtures @ np.column_stack([leading / np.linalg.norm(leading), others])[:, :MOST_FACTORS]


def _slow_mixtures(table: Inspections, unread: float) -> tuple[Array, Array]:
    """The mixtures, each of variance 1, that are slower than noise could seem by chance; the slowest first."""
    # A value carried over a gap looks slow, so steps are taken over enough rows to close most gaps.
    lag = 1 if unread < 0.05 else int(np.ceil(np.log(0.05) / np.log(min(unread, 0.99))))
    steps = (table.values[lag:] - table.values[:-lag])[table.unit[lag:] == table.unit[:-lag]]
    rows, signals = table.values.shape
    ridge = np.eye(signals) * (1e-3 + signals / rows)
    total = np.atleast_2d(np.cov(table.values, rowvar=False, bias=True)) + ridge
    slowness, mixtures = linalg.eigh(total, steps.T @ steps / max(2 * len(steps), 1) + ridge)
    count = max(int((slowness > max(_LEAST_SLOWNESS, 1 + 3 * np.sqrt(signals / rows))).sum()), 1)
    return slowness[::-1][:count], (mixtures / np.sqrt(slowness))[:, ::-1][:, :count]
