"""The Wiener process: wear = drift * clock + diffusion * Brownian(clock), where the clock is age^exponent.

Each unit has a drift of its own, normal over the fleet and updated by Bayes' rule from that unit's readings.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg, special

from app.solvers.arrays import Array, Mask
from app.solvers.rul.data import Trace
from app.solvers.rul.model import Model, RemainingLife
from app.wire import Notice

# The level when new and the latest readings hold nearly all that the readings between say of the drift.
_READINGS_USED = 200
# A drift near zero may never reach the threshold, so lives are counted up to this many average ones.
LONGEST_IN_LIVES = 10
_BISECTIONS = 36


def whitened(clocks: Array, rises: Array, walk: float, noise_before: Array, noise: float, follows: Mask) -> Array:
    """Rows (clock, rise, deviation) of the steps made independent and of variance 1.

    A step's variance is walk * clock plus the noise of its two ends. One that `follows` another shares an end
    with it, so the covariance is tridiagonal, and its Cholesky factor does the work of a Kalman filter.
    """
    bands = np.array([walk * clocks + noise_before + noise, -noise * np.append(follows[1:], False)])
    factor = linalg.cholesky_banded(bands, lower=True, check_finite=False)
    return np.vstack([linalg.lapack.dtbtrs(factor, np.column_stack([clocks, rises]), uplo="L")[0].T, factor[0]])


class WienerModel(Model):
    """On a `log_linear` path the drift and all deviations are those of the signal's logarithm."""

    drift: float
    drift_deviation: float = 0.0
    diffusion: float
    noise: float = 0.0
    exponent: float = 1.0
    path: Literal["linear", "log_linear"] = "linear"
    signal: str
    failure_threshold: float
    new_level: float = 0.0
    new_deviation: float = 0.0

    @property
    def wear_limit(self) -> float:
        return float(self._wear(np.array(self.failure_threshold)))

    @property
    def longest_life(self) -> float:
        return float(LONGEST_IN_LIVES * np.power(self.wear_limit / self.drift, 1 / self.exponent))

    def signals_needed(self) -> list[str]:
        return [self.signal]

    def readings_needed(self) -> int:
        return _READINGS_USED

    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife:
        observed = [trace.observed(self.signal) for trace in traces]
        read = np.array([ages.size > 0 for ages, _ in observed], dtype=bool)
        # Columns as in WienerLife; a unit with no reading is known only as a new one.
        state = np.tile([0.0, self.drift, self.new_deviation**2, 0.0, self.drift_deviation**2], (len(traces), 1))
        if read.any():
            state[read] = self._posterior([path for path in observed if path[0].size])
        last = np.array([(ages[-1], values[-1]) if ages.size else (0.0, self.new_level) for ages, values in observed])
        read_at, last_value = last.reshape(-1, 2).T
        failed = np.array([trace.failed for trace in traces], dtype=bool)
        failed |= np.maximum(state[:, 0], self._wear(last_value)) >= self.wear_limit
        margin = np.where(failed, self.wear_limit, self.wear_limit - state[:, 0])
        ages = np.array([trace.end_age for trace in traces], dtype=float)
        columns = (column[:, None] for column in (ages, read_at, margin, *state.T[1:]))
        return WienerLife(self, failed, *columns)

    def warnings_for(self, trace: Trace) -> list[Notice]:
        if trace.failed or trace.observed(self.signal)[0].size:
            return []
        message = f"No reading of '{self.signal}' in this life: it is predicted from its age and the fleet's drift."
        return [Notice(code="no_readings", message=message)]

    def warnings_for_each(self, traces: Sequence[Trace]) -> list[list[Notice]]:
        found = super().warnings_for_each(traces)
        message = (
            "Its drift is so slow that it may never reach the threshold, and lives are counted up to "
            f"{self.longest_life:.3g}. Go by the median and the probabilities, not the mean."
        )
        reached = self.remaining_life(traces).failure_probability(np.array([self.longest_life]))[:, 0]
        for row in np.flatnonzero(reached < 0.95):
            found[row].append(Notice(code="may_not_wear_out", message=message))
        return found

    def _wear(self, values: Array) -> Array:
        """Wear since new, which rises whichever way the signal runs."""
        direction = 1.0 if self.failure_threshold > self.new_level else -1.0
        if self.path == "linear":
            return direction * (values - self.new_level)
        floor = 1e-3 * min(self.new_level, self.failure_threshold)
        return direction * np.log(np.maximum(values, floor) / self.new_level)

    def _posterior(self, observed: list[tuple[Array, Array]]) -> Array:
        """For each unit the mean wear and drift at its last reading, and their covariance."""
        counts = np.array([min(ages.size, _READINGS_USED) for ages, _ in observed])
        ages = np.concatenate([ages[-_READINGS_USED:] for ages, _ in observed])
        wear = self._wear(np.concatenate([values[-_READINGS_USED:] for _, values in observed]))
        lasts = np.cumsum(counts) - 1
        firsts = lasts - counts + 1
        follows = np.ones(ages.size, dtype=bool)
        follows[firsts] = False
        # A unit's first step leads from the fleet's level when new to its own first reading.
        clocks = ages**self.exponent - follows * np.roll(ages**self.exponent, 1)
        rises = wear - follows * np.roll(wear, 1)
        noise = self.noise**2
        start_variance = self.new_deviation**2 + (1e-9 * self.wear_limit) ** 2
        noise_before = np.where(follows, noise, start_variance)
        clocks, rises, deviations = whitened(clocks, rises, self.diffusion**2, noise_before, noise, follows)
        shrinking = 1 + self.drift_deviation**2 * np.add.reduceat(clocks**2, firsts)
        drift = (self.drift + self.drift_deviation**2 * np.add.reduceat(clocks * rises, firsts)) / shrinking
        drift_variance = self.drift_deviation**2 / shrinking
        # The last reading's own error, as far as the surprise of the last step reveals it.
        gain = noise / deviations[lasts]
        level = wear[lasts] - gain * (rises[lasts] - drift * clocks[lasts])
        covariance = gain * clocks[lasts] * drift_variance
        variance = np.maximum(noise - gain**2, 0.0) + gain * clocks[lasts] * covariance
        return np.column_stack([level, drift, variance, covariance, drift_variance])


@dataclass(frozen=True)
class WienerLife(RemainingLife):
    """First passage over `margin`. With s the deviation of the level after a clock t, and M Mills' ratio,

        survival = Phi(-a) - phi(a) * M(a + 2 * margin * s / (diffusion^2 * t)),  a = (drift * t - margin) / s.

    That is exact for a normal drift and a known level; doubt about the level only widens s. Fields are columns.
    """

    model: WienerModel
    failed: Mask
    ages: Array
    read_at: Array
    margin: Array
    drift: Array
    level_variance: Array
    covariance: Array
    drift_variance: Array

    def failure_probability(self, spans: Array) -> Array:
        added = np.minimum(self._log_survival(spans) - self._log_survival(np.zeros(1)), 0.0)
        return np.where(self.failed[:, None], 1.0, np.abs(np.expm1(added)))

    def quantiles(self, levels: Array) -> Array:
        """By bisection on the logarithm of the span, down from the longest life."""
        wanted = self._log_survival(np.zeros(1)) + np.log1p(-levels)
        high, step = np.zeros_like(wanted), 32.0
        for _ in range(_BISECTIONS):
            step /= 2
            high -= step * (self._log_survival(self.model.longest_life * np.exp(high - step)) <= wanted)
        return np.where(self.failed[:, None], 0.0, self.model.longest_life * np.exp(high))

    def mean(self) -> Array:
        return self.mean_up_to(self.model.longest_life)

    def _log_survival(self, spans: Array) -> Array:
        model = self.model
        clock = (self.ages + spans) ** model.exponent - self.read_at**model.exponent
        clock = np.maximum(clock, 1e-18 * model.wear_limit / model.drift)
        walk = model.diffusion**2 * clock
        deviation = np.sqrt(self.level_variance + clock * (2 * self.covariance + clock * self.drift_variance) + walk)
        score = (self.drift * clock - self.margin) / deviation
        returned = _log_mills(score + 2 * self.margin * deviation / walk) - _log_mills(score)
        return special.log_ndtr(-score) + np.log(-np.expm1(np.minimum(returned, -1e-16)))


def _log_mills(scores: Array) -> Array:
    """log(Phi(-x) / phi(x)) up to a constant. Far below zero it grows as x^2 / 2, where erfcx would overflow."""
    floor = np.maximum(scores, -30.0)
    return np.log(special.erfcx(np.minimum(floor, 1e150) / np.sqrt(2))) + (np.minimum(scores, -30.0) ** 2 - 900) / 2
