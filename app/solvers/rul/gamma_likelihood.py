"""Three likelihoods of a gamma process: for exact readings, a coarse gauge and a noisy one.

Each takes paths whose ages are divided by the greatest and whose levels rise, and is a loss over
(log mean rise a unit of clock, log scale), where the clock is age^exponent.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize, special

from app.solvers.arrays import Array, Integers

# Rises this regular are as good as certain; a limit keeps a straight line from having an infinite shape.
MOST_REGULAR = 1e-8
# Pooling steps whose lengths agree to this share moves the fit by less than 1 in 10 million.
_POOL_WIDTH = 1e-3


@dataclass(frozen=True)
class Paths:
    """Every unit's readings end to end; `place` counts from 0 again at each unit's first."""

    ages: Array
    levels: Array
    place: Integers

    def steps(self, lag: int = 1) -> tuple[Array, Array, Array]:
        """(age before, age after, rise) over stretches of `lag` readings that do not overlap."""
        if lag == 1:
            within = self.place[1:] > 0
            return self.ages[:-1][within], self.ages[1:][within], np.diff(self.levels)[within]
        ends = np.flatnonzero((self.place > 0) & (self.place % lag == 0))
        return self.ages[ends - lag], self.ages[ends], self.levels[ends] - self.levels[ends - lag]


class Likelihood(ABC):
    method: str

    def __init__(self, paths: Paths) -> None:
        self.before, self.after, self.rises = paths.steps()

    def clock(self, exponent: float) -> Array:
        steps = self.after - self.before if exponent == 1 else self.after**exponent - self.before**exponent
        # A high power of a very early age can round to nothing.
        return np.maximum(steps, 1e-100)

    @abstractmethod
    def loss(self, point: Array, exponent: float) -> float: ...

    @abstractmethod
    def peak(self, exponent: float) -> Array: ...

    @abstractmethod
    def noise(self, point: Array) -> float:
        """The standard deviation of a reading around the true level."""

    def _log_mean_rate(self, exponent: float) -> float:
        return float(np.log(self.rises.sum() / self.clock(exponent).sum()))


@dataclass(frozen=True)
class _Sums:
    """All that the exact likelihood needs of the steps, under one exponent."""

    total_clock: float
    # The sum of clock * log(rise / clock).
    log_speeds: float
    # Steps of all but equal length, pooled, for the slowly varying terms that cost most to compute.
    clocks: Array
    counts: Integers


class ExactLikelihood(Likelihood):
    """The mean rate has a closed form, which leaves one root in one unknown."""

    method = "maximum likelihood"

    def __init__(self, paths: Paths) -> None:
        super().__init__(paths)
        self._log_rises = np.log(self.rises)
        self._total_rise, self._total_log_rise = self.rises.sum(), self._log_rises.sum()
        self._sums = lru_cache(maxsize=8)(self._summarise)

    def loss(self, point: Array, exponent: float) -> float:
        sums, log_shape = self._sums(exponent), point[0] - point[1]
        shapes = np.exp(log_shape) * sums.clocks
        stirling_rest = special.gammaln(shapes) - shapes * (np.log(shapes) - 1)
        return float(
            (sums.counts * stirling_rest).sum()
            + np.exp(log_shape) * (sums.total_clock * (point[0] - 1) - sums.log_speeds)
            + self._total_log_rise
            + self._total_rise * np.exp(-point[1])
        )

    def peak(self, exponent: float) -> Array:
        """Solves mean(log x - digamma x) = spread for x = shape * clock, the mean weighted by clock."""
        sums = self._sums(exponent)
        log_rate = float(np.log(self._total_rise / sums.total_clock))
        spread = max(log_rate - sums.log_speeds / sums.total_clock, MOST_REGULAR)
        weights = sums.counts * sums.clocks / sums.total_clock

        def excess(log_shape: float) -> float:
            shapes = np.exp(log_shape) * sums.clocks
            return float(np.log((weights * (np.log(shapes) - special.digamma(shapes))).sum() / spread))

        # log x - digamma x lies between 1 / 2x and 1 / x, which brackets the root.
        low = np.log(self.rises.size / sums.total_clock / spread / 2)
        log_shape = low if spread == MOST_REGULAR else optimize.brentq(excess, low - 1e-3, low + 0.7, xtol=1e-10)
        return np.array([log_rate, log_rate - log_shape])

    def noise(self, point: Array) -> float:
        return 0.0

    def _summarise(self, exponent: float) -> _Sums:
        clock = self.clock(exponent)
        log_clock = np.log(clock)
        pool = ((log_clock - log_clock.min()) / _POOL_WIDTH).astype(np.intp)
        counts = np.bincount(pool)
        used = counts > 0
        clocks = np.bincount(pool, clock)[used] / counts[used]
        return _Sums(clock.sum(), (clock * (self._log_rises - log_clock)).sum(), clocks, counts[used])


class CoarseLikelihood(Likelihood):
    """Readings rounded to a gauge's resolution, the true level lying anywhere between two marks.

    Single steps of mostly 0 or 1 mark say little of the variance, so rises over 1, 4, 16... readings are
    scored too. They share their data, so their mean is taken, not their sum: intervals err on the wide side.
    """

    method = "composite likelihood of rounded readings"

    def __init__(self, paths: Paths) -> None:
        super().__init__(paths)
        gaps = np.diff(np.unique(paths.levels))
        self.resolution = float(gaps[gaps > 1e-9 * np.abs(paths.levels).max()].min(initial=self.rises.max()))
        lags = [1]
        while 4 * lags[-1] <= paths.place.max() and lags[-1] * self.rises.mean() < 4 * self.resolution:
            lags.append(4 * lags[-1])
        stretches = np.concatenate([np.column_stack(paths.steps(lag)) for lag in lags])
        self._stretches, counts = np.unique(stretches, axis=0, return_counts=True)
        self._weights = counts / len(lags)

    def loss(self, point: Array, exponent: float) -> float:
        before, after, rises = self._stretches.T
        shapes = np.exp(point[0] - point[1]) * (after**exponent - before**exponent)
        mark, seen = self.resolution / np.exp(point[1]), rises / np.exp(point[1])
        # Seeing a rise has a triangular chance around the true one: a second difference of the integrated
        # distribution function, taken in the nearer tail, or the density where marks are too fine for that.
        upper = seen > shapes
        area = [_tail_area(shapes, seen + side * mark, upper) for side in (-1, 0, 1)]
        rounded = np.log(np.maximum((area[0] - 2 * area[1] + area[2]) / mark, 1e-300))
        density = special.xlogy(shapes - 1, np.maximum(seen, mark)) - seen - special.gammaln(shapes) + np.log(mark)
        fine = (seen > 100 * mark) & (np.sqrt(shapes) > 10 * mark)
        return -float((self._weights * np.where(fine, density, rounded)).sum())

    def peak(self, exponent: float) -> Array:
        log_rate = self._log_mean_rate(exponent)
        typical = np.log(self.rises.mean())
        found = optimize.minimize_scalar(
            lambda log_scale: self.loss(np.array([log_rate, log_scale]), exponent),
            bounds=(typical - 9, np.log(self.rises.sum()) + 3),
        )
        return np.array([log_rate, found.x])

    def noise(self, point: Array) -> float:
        return self.resolution / np.sqrt(12)


def _tail_area(shapes: Array, limits: Array, upper: Array) -> Array:
    """E[(X - limit)+] where `upper`, else E[(limit - X)+], for X ~ Gamma(shape, 1)."""
    x = np.maximum(limits, 0.0)
    above = shapes * special.gammaincc(shapes + 1, x) - limits * special.gammaincc(shapes, x)
    below = x * special.gammainc(shapes, x) - shapes * special.gammainc(shapes + 1, x)
    return np.where(upper, above, below)


class NoisyLikelihood(Likelihood):
    """Readings with independent noise; the third coordinate is the logarithm of its deviation.

    A step's variance is that of the wear plus twice the noise's, and neighbouring steps share one error.
    The normal law with that banded covariance gives consistent estimates though the wear is not normal.
    """

    method = "normal quasi-likelihood with measurement noise"

    def __init__(self, paths: Paths) -> None:
        super().__init__(paths)
        self._has_neighbour = np.append(paths.place[paths.place > 0][1:] > 1, False)

    def loss(self, point: Array, exponent: float) -> float:
        means = np.exp(point[0]) * self.clock(exponent)
        noise_variance = np.exp(2 * point[2])
        bands = np.array([means * np.exp(point[1]) + 2 * noise_variance, -noise_variance * self._has_neighbour])
        factor = linalg.cholesky_banded(bands, lower=True)
        errors = self.rises - means
        return float(np.log(factor[0]).sum() + (errors * linalg.cho_solve_banded((factor, True), errors)).sum() / 2)

    def peak(self, exponent: float) -> Array:
        log_rate = self._log_mean_rate(exponent)
        variance = np.mean((self.rises - np.exp(log_rate) * self.clock(exponent)) ** 2)
        start = np.array([log_rate, np.log(variance / 4 / self.rises.mean()), np.log(variance / 4) / 2])
        found = optimize.minimize(
            lambda point: self.loss(point, exponent) / self.rises.size,
            start,
            method="L-BFGS-B",
            bounds=[(value - 12, value + 6) for value in start],
            options={"ftol": 1e-13, "gtol": 1e-8},
        )
        return np.asarray(found.x)

    def noise(self, point: Array) -> float:
        return float(np.exp(point[2]))
