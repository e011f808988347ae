"""The gamma process: from age s to t wear rises by Gamma(shape * (t^exponent - s^exponent), scale)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Mask
from app.solvers.rul.data import Trace
from app.solvers.rul.model import Model, RemainingLife
from app.wire import Notice

# Older readings than these add next to nothing to the estimate of a noisy level.
_READINGS_FILTERED = 200
_LEGENDRE_NODES, _LEGENDRE_WEIGHTS = np.polynomial.legendre.leggauss(32)
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class WearState:
    """Each unit's wear since new at its `end_age`, in the signal's unit and rising whichever way it runs."""

    wear: Array
    deviation: Array
    failed: Mask


class GammaModel(Model):
    shape: float
    scale: float
    exponent: float = 1.0
    signal: str
    failure_threshold: float
    new_level: float = 0.0
    # The standard deviation of a reading around the true level.
    noise: float = 0.0

    @property
    def direction(self) -> float:
        return 1.0 if self.failure_threshold > self.new_level else -1.0

    @property
    def wear_limit(self) -> float:
        return abs(self.failure_threshold - self.new_level)

    def signals_needed(self) -> list[str]:
        return [self.signal]

    def readings_needed(self) -> int:
        return _READINGS_FILTERED if self.noise else 1

    def state(self, traces: Sequence[Trace]) -> WearState:
        wear, variance, read_at = np.array([self._last_known(trace) for trace in traces]).reshape(-1, 3).T
        failed = np.array([trace.failed for trace in traces], dtype=bool) | (wear >= self.wear_limit)
        # A unit has worn on, unseen, if it is known to have run since this signal was last read.
        ages = np.array([trace.end_age for trace in traces], dtype=float)
        unseen = self.shape * np.maximum(ages**self.exponent - read_at**self.exponent, 0.0)
        return WearState(wear + unseen * self.scale, np.sqrt(variance + unseen * self.scale**2), failed)

    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife:
        state = self.state(traces)
        doubt = (state.deviation / self.scale) ** 2
        margin = np.where(state.failed, 1.0, (self.wear_limit - state.wear) / self.scale + doubt)
        # A unit that still works, yet should long since have worn out unseen, is taken to be at its limit.
        doubt = np.minimum(doubt, margin + 5 * np.sqrt(margin) + 1)
        ages = np.array([trace.end_age for trace in traces], dtype=float)
        return GammaLife(self.shape, self.exponent, ages, margin, doubt, state.failed)

    def level_quantiles(self, trace: Trace, spans: Array, levels: Array) -> Array:
        """(levels, spans): the signal's true value after each span, were the unit left to wear on."""
        state = self.state([trace])
        doubt = (state.deviation[0] / self.scale) ** 2
        added = self.shape * ((trace.end_age + spans) ** self.exponent - trace.end_age**self.exponent)
        rise = special.gammaincinv(np.maximum(doubt + added, _NEGLIGIBLE), levels[:, None]) - doubt
        return self.new_level + self.direction * (state.wear[0] + self.scale * rise)

    def warnings_for(self, trace: Trace) -> list[Notice]:
        if trace.failed or trace.observed(self.signal)[0].size:
            return []
        message = f"No reading of '{self.signal}' in this life: the unit is taken to wear as an average new one."
        return [Notice(code="no_readings", message=message)]

    def _last_known(self, trace: Trace) -> tuple[float, float, float]:
        """The wear at the last reading, its variance, and the age then."""
        ages, values = trace.observed(self.signal)
        if not ages.size:
            return 0.0, 0.0, 0.0
        if not self.noise:
            return self.direction * (values[-1] - self.new_level), 0.0, ages[-1]
        # A Kalman filter: the best linear estimate, given the rise's mean and variance.
        seen = (self.direction * (values[-_READINGS_FILTERED:] - self.new_level)).tolist()
        rises = (self.shape * self.scale * np.diff(ages[-_READINGS_FILTERED:] ** self.exponent)).tolist()
        scale, noise_variance = self.scale, self.noise**2
        wear, variance = seen[0], noise_variance
        for rise, reading in zip(rises, seen[1:], strict=True):
            variance += rise * scale
            gain = variance / (variance + noise_variance)
            wear += rise + gain * (reading - wear - rise)
            variance *= 1 - gain
        return wear, variance, ages[-1]


@dataclass(frozen=True)
class GammaLife(RemainingLife):
    """A unit lives while Gamma(doubt + the shape added since, 1) stays under `margin`.

    `doubt` is wear that is not known exactly, held as a gamma variable of the same mean and variance: that
    keeps every formula closed, and is exact for wear gained since the last reading.
    """

    shape: float
    exponent: float
    ages: Array
    margin: Array
    doubt: Array
    failed: Mask

    def failure_probability(self, spans: Array) -> Array:
        return np.where(self.failed[:, None], 1.0, np.clip(1 - self._survival(spans), 0.0, 1.0))

    def quantiles(self, levels: Array) -> Array:
        total = special.gdtrib(1.0, (1 - levels) * self._alive(), self.margin[:, None])
        added = np.maximum(total - self.doubt[:, None], 0.0) / self.shape
        ages = self.ages[:, None]
        spans = added if self.exponent == 1 else (ages**self.exponent + added) ** (1 / self.exponent) - ages
        return np.where(self.failed[:, None], 0.0, np.maximum(spans, 0.0))

    def mean(self) -> Array:
        """The integral of survival, which is 1 before the first of these quantiles and 0 after the last."""
        first, last = self.quantiles(np.array([_NEGLIGIBLE, 1 - _NEGLIGIBLE])).T
        half = (last - first) / 2
        survival = self._survival(first[:, None] + half[:, None] * (_LEGENDRE_NODES + 1))
        return first + half * (survival @ _LEGENDRE_WEIGHTS)

    def _alive(self) -> Array:
        return special.gammainc(self.doubt, self.margin)[:, None]

    def _survival(self, spans: Array) -> Array:
        ages = self.ages[:, None]
        clock = spans if self.exponent == 1 else (ages + spans) ** self.exponent - ages**self.exponent
        return special.gammainc(self.doubt[:, None] + self.shape * clock, self.margin[:, None]) / self._alive()
