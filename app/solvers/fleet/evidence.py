"""What simulated wear paths say: the gamma process of each task type, and the failures to expect at a threshold."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from app.solvers.arrays import Array, Integers
from app.solvers.fleet.closed_loop import Batch
from app.solvers.fleet.problem import MAX_EXPONENT, MIN_EXPONENT, FleetWear
from app.solvers.fleet.tables import FIRST_TASK, Tables
from app.wire import LARGEST

FEWEST_RISES = 30
# Twice the gain in log-likelihood that an exponent other than 1 must bring: chi-squared at 0.1%.
EXPONENT_EVIDENCE = 10.83
# Rises that hardly vary have no finite shape.
_LEAST_SPREAD = 1e-9


@dataclass(frozen=True)
class Steps:
    """A random sample of the tasks done: each one's period, type and machine, the level before it and its rise."""

    periods: Integers
    tasks: Integers
    machines: Integers
    levels: Array
    rises: Array

    @classmethod
    def sampled(cls, batch: Batch, share: float, random: np.random.Generator) -> "Steps":
        kept = (batch.activities >= FIRST_TASK) & (random.random(batch.activities.shape) < share)
        periods, _, machines = np.nonzero(kept)
        return cls(periods, batch.activities[kept] - FIRST_TASK, machines, batch.levels[kept], batch.rises[kept])

    @classmethod
    def joined(cls, parts: list["Steps"]) -> "Steps":
        return cls(*(np.concatenate(columns) for columns in zip(*(vars(part).values() for part in parts), strict=True)))


def fit_wear(periods: Integers, rises: Array, elapsed: int) -> FleetWear | None:
    """Maximum likelihood, from each period's count, sum and sum of logarithms. None if there are too few rises."""
    if len(rises) < FEWEST_RISES or not rises.any():
        return None
    mean = float(rises.mean())
    counts = np.bincount(periods)
    log_sums = np.bincount(periods, np.log(np.maximum(rises / mean, np.finfo(float).tiny)) - _LEAST_SPREAD)

    def at_exponent(exponent: float) -> tuple[float, float, float]:
        """The least loss, with its shape and scale. The best scale matches the mean, so only the shape is sought."""
        clock = FleetWear(shape=1, scale=1, exponent=exponent).shapes(elapsed, len(counts))
        mean_clock = counts @ clock / len(rises)

        def loss(log_shape: float) -> float:
            shapes = np.exp(log_shape) * clock / mean_clock
            return float(counts @ (special.gammaln(shapes) - shapes * (log_shape - 1)) - shapes @ log_sums)

        found = optimize.minimize_scalar(loss, bounds=(-12, 20), options={"xatol": 1e-7})
        return found.fun, np.exp(found.x) / mean_clock, mean / np.exp(found.x)

    exponent = optimize.minimize_scalar(lambda each: at_exponent(each)[0], bounds=(MIN_EXPONENT, MAX_EXPONENT)).x
    if 2 * (at_exponent(1.0)[0] - at_exponent(exponent)[0]) < EXPONENT_EVIDENCE:
        exponent = 1.0
    shape, scale = np.clip(at_exponent(exponent)[1:], 1 / LARGEST, LARGEST)
    return FleetWear(shape=shape, scale=scale, exponent=exponent)


def expected_failures(steps: Steps, fitted: Tables, shifts: Array | float = 0.0) -> float:
    """The sum over the steps of Q(shape, (failure threshold - level - shift) / scale).

    Every task counts by its chance of ending in a failure, which is far steadier than counting the failures.
    """
    margins = np.maximum(fitted.failure_threshold - steps.levels - shifts, 0.0)
    scales = fitted.scales[steps.tasks] * fitted.rates[steps.machines]
    return float(special.gammaincc(fitted.shapes[steps.periods, steps.tasks], margins / scales).sum())
