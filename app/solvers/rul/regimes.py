"""Takes the load out of the signals: each is scaled within its operating regime.

A condition that sits on a few set points divides the readings into regimes. Any other shifts each signal by a
quadratic, fitted within each regime.
"""

from itertools import combinations_with_replacement

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.rul.inspections import Inspections
from app.solvers.rul.model import StoredArray
from app.wire import Frozen

MOST_SET_POINTS, MOST_REGIMES = 12, 32
FEWEST_ROWS_A_REGIME = 20
# Set points lie at least this share of the condition's range apart, and none is wider.
_SET_POINT_GAP = 0.02
_MOST_INTERACTING = 4
# What a reading must gain in log-likelihood to be put in another regime than the one last logged.
_COST_OF_A_CHANGE = 5.0


class Regimes(Frozen):
    centre: StoredArray
    spread: StoredArray
    # Which conditions have set points, and each regime's place among those, standardised.
    stepped: list[bool]
    points: StoredArray
    # (regimes, terms, signals) and (regimes, signals); the factor is 0 where a signal never varied.
    coefficients: StoredArray
    factors: StoredArray

    def scaled(self, conditions: Inspections, signals: Array) -> Array:
        """Each reading's distance from the usual one under its conditions, in standard deviations."""
        stepped = np.array(self.stepped, dtype=bool)
        standard = (conditions.carried_forward() - self.centre) / self.spread
        regime, terms = _nearest(standard[:, stepped], self.points), _terms(standard[:, ~stepped])
        if (unlogged := np.isnan(conditions.values[:, stepped]).any(axis=1)).any():
            regime[unlogged] = self._likeliest(regime[unlogged], terms[unlogged], signals[unlogged])
        if len(self.points) == 1:
            return self._scaled_in(0, terms, signals)
        result = np.empty(signals.shape)
        for index in range(len(self.points)):
            rows = regime == index
            result[rows] = self._scaled_in(index, terms[rows], signals[rows])
        return result

    def _scaled_in(self, regime: int, terms: Array, signals: Array) -> Array:
        return (signals - terms @ self.coefficients[regime]) * self.factors[regime]

    def _likeliest(self, last_logged: Integers, terms: Array, signals: Array) -> Integers:
        """Where the set point was not logged, the signals themselves tell it."""
        varying = (self.factors > 0).all(axis=0)
        costs = [
            np.nansum(
                self._scaled_in(index, terms, signals)[:, varying] ** 2 / 2 - np.log(self.factors[index, varying]),
                axis=1,
            )
            + _COST_OF_A_CHANGE * (last_logged != index)
            for index in range(len(self.points))
        ]
        return np.argmin(costs, axis=0)


def fit_regimes(conditions: Inspections, signals: Array) -> Regimes:
    logged = np.isnan(conditions.values).sum(axis=1) == 0
    # Conditions carried forward may be out of date, so they serve only if few readings come with their own.
    if np.isfinite(signals[logged]).sum() < 0.2 * np.isfinite(signals).sum():
        logged[:] = True
    values, signals = conditions.carried_forward()[logged], signals[logged]
    centre, spread = _moments(values)
    spread = np.where(spread > 1e-9 * np.abs(centre), spread, 1e100)
    standard = (values - centre) / spread
    levels = np.array([set_points(column) for column in standard.T], dtype=int).reshape(-1, len(standard))
    stepped = np.array([_divides(level, signals) for level in levels], dtype=bool)
    points = _regime_points(levels[stepped], standard[:, stepped])
    regime, terms = _nearest(standard[:, stepped], points), _terms(standard[:, ~stepped])
    fits = np.array(
        [
            [_fit(terms[regime == index], column) for column in signals[regime == index].T]
            for index in range(len(points))
        ]
    )
    return Regimes(
        centre=centre,
        spread=spread,
        stepped=stepped.tolist(),
        points=points,
        coefficients=fits[..., 1:].transpose(0, 2, 1),
        factors=fits[..., 0],
    )


def set_points(values: Array) -> Integers:
    """The number of the set point that each value sits on; -1 for NaN, and for all if there are no set points."""
    ordered = np.sort(values[~np.isnan(values)])
    gap = _SET_POINT_GAP * np.ptp(ordered) if ordered.size else 0.0
    breaks = np.flatnonzero(np.diff(ordered) > gap)
    if 0 < breaks.size < MOST_SET_POINTS:
        lows, highs = ordered[np.append(0, breaks + 1)], ordered[np.append(breaks, -1)]
        if (highs - lows).max() <= 3 * gap:
            return np.where(np.isnan(values), -1, np.searchsorted(lows, values, side="right") - 1)
    return np.full(values.size, -1)


def about_set_points(levels: Integers, signals: Array) -> Array:
    """Each reading less the mean of its signal at that set point."""
    means = np.array([_moments(signals[levels == level])[0] for level in range(-1, levels.max() + 1)])
    return signals - means[levels + 1]


def share_removed(before: Array, after: Array) -> Array:
    """Of each column's variance; 0 for one that had none."""
    centre, spread = _moments(before)
    varies = spread > np.maximum(1e-9 * np.abs(centre), 1e-100)
    return np.where(varies, 1 - (_moments(after)[1] / np.where(varies, spread, 1.0)) ** 2, 0.0)


def _divides(levels: Integers, signals: Array) -> bool:
    return bool(levels.max() > 0 and share_removed(signals, about_set_points(levels, signals)).max() > 0.1)


def _moments(values: Array) -> tuple[Array, Array]:
    """Each column's mean and deviation, both 0 for one that was never read."""
    counts = np.maximum(np.isfinite(values).sum(axis=0), 1)
    centre = np.nansum(values, axis=0) / counts
    return centre, np.sqrt(np.nansum((values - centre) ** 2, axis=0) / counts)


def _regime_points(levels: Integers, standard: Array) -> Array:
    """The centres of the commonest combinations of set points."""
    complete = (levels >= 0).all(axis=0)
    if not len(levels) or not complete.any():
        return np.zeros((1, len(levels)))
    combination = np.zeros(complete.sum(), dtype=int)
    for level in levels[:, complete]:
        combination = np.unique(combination * MOST_SET_POINTS + level, return_inverse=True)[1]
    counts = np.bincount(combination)
    commonest = np.argsort(-counts, kind="stable")[: np.clip((counts >= FEWEST_ROWS_A_REGIME).sum(), 1, MOST_REGIMES)]
    return np.array([standard[complete][combination == index].mean(axis=0) for index in commonest])


def _nearest(standard: Array, points: Array) -> Integers:
    return np.argmin([np.nansum((standard - point) ** 2, axis=1) for point in points], axis=0)


def _terms(standard: Array) -> Array:
    columns = list(np.clip(np.nan_to_num(standard), -5, 5).T)
    if len(columns) <= _MOST_INTERACTING:
        products = [first * second for first, second in combinations_with_replacement(columns, 2)]
    else:
        products = [column**2 for column in columns]
    return np.column_stack([np.ones(len(standard)), *columns, *products])


def _fit(terms: Array, values: Array) -> Array:
    """1 / deviation, then the coefficients, of one signal in one regime."""
    read = ~np.isnan(values)
    if not read.any():
        return np.zeros(terms.shape[1] + 1)
    # Clipped, so that a logger's junk value does not become the scale.
    low, middle, high = np.quantile(values[read], [0.01, 0.5, 0.99], method="nearest")
    terms, values = terms[read], np.clip(values[read], low - 2 * (high - low), high + 2 * (high - low)) - middle
    ridge = np.diag([0.0] + [0.1] * (terms.shape[1] - 1))
    coefficients = np.linalg.solve(terms.T @ terms + ridge, terms.T @ values)
    deviation = np.std(values - terms @ coefficients)
    coefficients[0] += middle
    return np.append(1 / deviation if deviation > max(1e-9 * abs(middle), 1e-100) else 0.0, coefficients)
