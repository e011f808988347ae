"""Where simulated lives come from. Time is counted in inspections throughout."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Integers
from app.solvers.policy.opportunistic.lives import Lives, inspection_numbers
from app.solvers.policy.opportunistic.problem import Spread

# Lives rarer than this are cut short, which moves no cost by a visible amount.
_RAREST = 1e-9
_GOLDEN_RATIO = (5**0.5 - 1) / 2
# A deviation of zero would divide by zero; with this one, in inspections, risk is still 0 or 1.
_LEAST_DEVIATION = 1e-9
_LIVES_AT_ONCE = 1024


class Population(ABC):
    @abstractmethod
    def longest(self) -> float:
        """The age that next to no part reaches."""

    @abstractmethod
    def survival_at(self, ages: Array) -> Array: ...

    @abstractmethod
    def draw(self, random: np.random.Generator, count: int) -> Lives: ...

    @cached_property
    def survival(self) -> Array:
        """The chance of working at inspection 0, 1, 2, ..., down to zero."""
        return np.concatenate([[1.0], self.survival_at(np.arange(1.0, np.ceil(self.longest()))), [0.0]])

    @property
    def mean_length(self) -> float:
        """The mean number of inspections until a part is found failed."""
        return float(self.survival.sum())


@dataclass(frozen=True)
class AgeAlone(Population):
    """Weibull lives of which nothing is known but their age."""

    shape: float
    scale: float

    def longest(self) -> float:
        return float(self.scale * (-np.log(_RAREST)) ** (1 / self.shape))

    def survival_at(self, ages: Array) -> Array:
        return np.exp(-((ages / self.scale) ** self.shape))

    def draw(self, random: np.random.Generator, count: int) -> Lives:
        lengths = _found_failed_at(self._lifetimes(_lattice(random, count)[0]))
        # The inspection at which the part is found failed gets no risk of its own, so it may lie past the table.
        risk_by_age = np.append(1 - self.survival[1:] / self.survival[:-1], 1.0)
        return Lives.of(lengths, risk_by_age[inspection_numbers(lengths)])

    def _lifetimes(self, survivals: Array) -> Array:
        return np.minimum(self.scale * (-np.log(survivals)) ** (1 / self.shape), self.longest())


@dataclass(frozen=True)
class NoisyPredictions(AgeAlone):
    """Weibull lives T, predicted at each inspection as T * (1 + std * e)."""

    std: float
    persistence: float
    spread: Spread

    def draw(self, random: np.random.Generator, count: int) -> Lives:
        survivals, error_levels = _lattice(random, count)
        lifetimes, lasting_errors = self._lifetimes(survivals), special.ndtri(error_levels)
        blocks = [slice(first, first + _LIVES_AT_ONCE) for first in range(0, count, _LIVES_AT_ONCE)]
        risks = [self._risks(random, lifetimes[block], lasting_errors[block]) for block in blocks]
        return Lives.of(_found_failed_at(lifetimes), np.concatenate(risks))

    def _risks(self, random: np.random.Generator, lifetimes: Array, lasting_errors: Array) -> Array:
        lengths = _found_failed_at(lifetimes)
        truth = np.repeat(lifetimes, lengths)
        errors = np.repeat(self.persistence**0.5 * lasting_errors, lengths)
        errors += (1 - self.persistence) ** 0.5 * random.standard_normal(truth.size)
        predicted = truth * (1 + self.std * errors)
        deviations = self.std * (np.abs(predicted) if self.spread == "prediction" else truth)
        return normal_risk(inspection_numbers(lengths), predicted, np.maximum(deviations, _LEAST_DEVIATION))


@dataclass(frozen=True)
class GammaWear(Population):
    """By inspection k the wear is Gamma(shape * k^exponent, 1). It is read exactly, and life ends at `limit`."""

    shape: float
    exponent: float
    limit: float

    def longest(self) -> float:
        with np.errstate(over="ignore"):
            return float((special.gdtrib(1.0, _RAREST, self.limit) / self.shape) ** (1 / self.exponent))

    def survival_at(self, ages: Array) -> Array:
        return special.gammainc(self.shape * ages**self.exponent, self.limit)

    def draw(self, random: np.random.Generator, count: int) -> Lives:
        rises = self.shape * np.diff(np.arange(self.survival.size) ** float(self.exponent))
        working, wear = np.arange(count), np.zeros(count)
        lengths, seen = np.ones(count, dtype=int), []
        for rise, next_rise in pairwise(rises):
            wear = wear + random.standard_gamma(rise, wear.size)
            working, wear = working[wear < self.limit], wear[wear < self.limit]
            if not working.size:
                break
            lengths[working] += 1
            seen.append((working, special.gammaincc(next_rise, self.limit - wear)))
        starts, risks = np.cumsum(lengths) - lengths, np.ones(lengths.sum())
        for inspection, (lives, their_risks) in enumerate(seen):
            risks[starts[lives] + inspection] = their_risks
        return Lives.of(lengths, risks)


def normal_risk(ages: Integers, predicted: Array, deviations: Array) -> Array:
    """P(life <= age + 1 | life > age) for a normal life, by logarithms, which hold far into both tails."""
    ahead = (predicted - ages) / deviations
    return -np.expm1(special.log_ndtr(ahead - 1 / deviations) - special.log_ndtr(ahead))


def _found_failed_at(lifetimes: Array) -> Integers:
    return np.maximum(np.ceil(lifetimes), 1).astype(int)


def _lattice(random: np.random.Generator, count: int) -> Array:
    """Two rows of uniform draws that cover the unit square evenly, in random order.

    Each point alone is uniform, so means stay unbiased, while the luck of long or short lives all but cancels.
    """
    steps = random.permutation(count)
    points = (np.outer([1 / count, _GOLDEN_RATIO], steps) + random.random((2, 1))) % 1
    return np.maximum(points, _RAREST)
