"""What a Weibull component goes through in an interval that begins at some effective age."""

import numpy as np
from scipy import special

from app.solvers.arrays import Array
from app.solvers.policy.imperfect.problem import ImperfectLifetime
from app.solvers.rul.weibull import WeibullLife

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_LOG_OF_HUGE = 600.0
_NEGLIGIBLE_HAZARD = 1e-15


def hazard_gained(lifetime: ImperfectLifetime, start: Array, length: Array) -> Array:
    """H(start + length) - H(start), without taking one large number from another."""
    end = start + length
    with np.errstate(divide="ignore"):
        return _hazard(lifetime, end) * -np.expm1(lifetime.shape * np.log1p(-length / end))


def time_in_control(lifetime: ImperfectLifetime, start: Array, length: Array) -> Array:
    """The integral of exp(H(start) - H(u)) over the interval, each time by the form that keeps its digits."""
    is_smooth = (length * max(lifetime.shape, 2) <= start) & (hazard_gained(lifetime, start, length) <= 2)
    is_young = ~is_smooth & (_hazard(lifetime, start) <= 1)
    time = np.empty_like(length)
    for where, form in ((is_smooth, _by_quadrature), (is_young, _from_new), (~is_smooth & ~is_young, _to_failure)):
        if where.any():
            time[where] = form(lifetime, start[where], length[where])
    return np.clip(time, 0, length)


def _hazard(lifetime: ImperfectLifetime, age: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.exp(np.minimum(lifetime.shape * np.log(age / lifetime.scale), _LOG_OF_HUGE))


def _by_quadrature(lifetime: ImperfectLifetime, start: Array, length: Array) -> Array:
    survival = np.exp(-hazard_gained(lifetime, start[:, None], length[:, None] * (_NODES + 1) / 2))
    return length * (survival @ _WEIGHTS) / 2


def _from_new(lifetime: ImperfectLifetime, start: Array, length: Array) -> Array:
    def lived_by(age: Array) -> Array:
        hazard, power = _hazard(lifetime, age), 1 / lifetime.shape
        lived = lifetime.scale * special.gamma(1 + power) * special.gammainc(power, hazard)
        return np.where(hazard < _NEGLIGIBLE_HAZARD, age, lived)

    return np.exp(_hazard(lifetime, start)) * (lived_by(start + length) - lived_by(start))


def _to_failure(lifetime: ImperfectLifetime, start: Array, length: Array) -> Array:
    def life_left(age: Array) -> Array:
        return WeibullLife(lifetime.shape, lifetime.scale, age, np.zeros(len(age), dtype=bool)).mean()

    return life_left(start) - np.exp(-hazard_gained(lifetime, start, length)) * life_left(start + length)
