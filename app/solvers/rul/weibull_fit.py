"""Maximum likelihood for the Weibull model, with censoring, truncation and counts.

Ages are divided by the greatest that a unit survived, so no power overflows and the unit of time drops out.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from app.errors import Invalid
from app.solvers.arrays import Array
from app.solvers.rul.data import Lifetimes
from app.solvers.rul.intervals import WALD_ON_LOGS, curvature, wald_intervals
from app.solvers.rul.model import Card, Trained
from app.solvers.rul.weibull import WeibullModel
from app.wire import Notice

MIN_SHAPE, MAX_SHAPE = 0.02, 10_000.0
ENOUGH_FAILURES = 10
_OFFER = "Give `fixed_shape` (from like parts or the maker; wear-out is often 2 to 3) to fit the scale alone."


def check_weibull_data(data: Lifetimes, fixed_shape: float | None) -> None:
    """Refuse data whose likelihood has no finite peak."""
    if not data.failed.any():
        if fixed_shape is None:
            raise Invalid(f"No finite estimate: no unit has failed, so any long life fits. {_OFFER}")
        if not (data.age > data.entry_age).any():
            raise Invalid("No finite estimate: no unit has run for any time. Add lifetimes.")
    elif not (data.survived > data.entry_age).any():
        raise Invalid("No finite estimate: no unit is known to have worked at any age. Add the survivors.")
    elif fixed_shape is None and data.survived.max() <= data.age[data.failed].min():
        raise Invalid(
            f"No finite estimate: every failure may lie at age {data.age[data.failed].min():g} and no unit is "
            f"known to have outlived it, so the shape grows without end. {_OFFER}"
        )


def fit_weibull(data: Lifetimes, fixed_shape: float | None = None) -> Trained:
    check_weibull_data(data, fixed_shape)
    unit = float(data.survived[data.survived > data.entry_age].max())
    exposure = _Exposure(data, unit)
    metrics = {"units": float(data.count.sum()), "failures": float(data.failures)}
    if data.failures == 0:
        assert fixed_shape is not None
        return _lower_bound(fixed_shape, unit * exposure.moments(fixed_shape)[0] ** (1 / fixed_shape), metrics)

    has_unseen_failures = bool((data.survived < data.age).any())
    fit = _fit_windows if has_unseen_failures else _fit_exact
    shape, log_scale, information, log_likelihood = fit(data, exposure, unit, fixed_shape)
    if abs(log_scale) > 200:
        raise Invalid(f"No finite estimate: the data do not settle the scale. {_OFFER}")
    scale = unit * float(np.exp(log_scale))
    if fixed_shape is None:
        intervals = wald_intervals(("shape", "scale"), (shape, scale), information)
    else:
        intervals = wald_intervals(("scale",), (scale,), information[1:, 1:])
    seen_failures = data.count[data.failed & (data.survived == data.age)].sum()
    card = Card(
        kind="weibull",
        parameters={"shape": shape, "scale": scale},
        intervals=intervals,
        interval_method=WALD_ON_LOGS,
        metrics={**metrics, "log_likelihood": log_likelihood - seen_failures * np.log(unit)},
        warnings=_too_few(data.failures),
    )
    return Trained(WeibullModel(shape=shape, scale=scale), card)


class _Exposure:
    """The sum of count * (survived^shape - entry_age^shape): the cumulative hazard at scale 1."""

    def __init__(self, data: Lifetimes, unit: float) -> None:
        exposed = data.survived > data.entry_age
        late = exposed & (data.entry_age > 0)
        self._logs = np.log(np.concatenate([data.survived[exposed], data.entry_age[late]]) / unit)
        self._weights = np.concatenate([data.count[exposed], -data.count[late]])

    def moments(self, shape: float) -> tuple[float, float, float]:
        """The sum, and its first two derivatives by the shape."""
        terms = np.exp(shape * self._logs)
        terms *= self._weights
        total = terms.sum()
        terms *= self._logs
        first = terms.sum()
        terms *= self._logs
        return float(total), float(first), float(terms.sum())


# shape, log(scale / unit), information on (log shape, log scale), log-likelihood
_Fit = tuple[float, float, Array, float]


def _fit_exact(data: Lifetimes, exposure: _Exposure, unit: float, fixed_shape: float | None) -> _Fit:
    """Given the shape, scale^shape = exposure / failures; what is left is one root in one unknown."""
    failures = float(data.failures)
    mean_log = float((data.count[data.failed] * np.log(data.age[data.failed] / unit)).sum()) / failures
    shape = fixed_shape or _root_of_profile(exposure, mean_log)
    total, first, second = exposure.moments(shape)
    log_scale = float(np.log(total / failures)) / shape
    # Moments of shape * log(age / scale), weighted by each unit's hazard.
    mean = shape * (first / total - log_scale)
    square = shape**2 * (second / total - (first / total) ** 2) + mean**2
    information = failures * np.array([[1 + square, -shape * mean], [-shape * mean, shape**2]])
    log_likelihood = failures * (np.log(shape) + (shape - 1) * mean_log - shape * log_scale - 1)
    return shape, log_scale, information, float(log_likelihood)


def _root_of_profile(exposure: _Exposure, mean_log: float) -> float:
    """Newton's method on the profile score, which falls as the shape grows, kept inside a bracket."""
    low, high, shape = MIN_SHAPE, MAX_SHAPE, 1.5
    for _ in range(200):
        total, first, second = exposure.moments(shape)
        score = 1 + shape * (mean_log - first / total)
        slope = 1 + shape**2 * (second / total - (first / total) ** 2)
        step = score / max(slope, 1e-12)
        if abs(step) < 1e-9:
            return shape * (1 + step)
        low, high = (shape, high) if score > 0 else (low, shape)
        if high / low < 1 + 1e-9:
            break
        proposal = shape * float(np.exp(np.clip(step, -2, 2)))
        shape = proposal if low < proposal < high else float(np.sqrt(low * high))
    return _within_range(shape)


class _WindowLikelihood:
    """The negative log-likelihood where some failures are known only to lie in a window.

    It is convex in the logarithm of the rate, scale^-shape, so each shape has one best rate.
    """

    def __init__(self, data: Lifetimes, exposure: _Exposure, unit: float) -> None:
        unseen = data.survived < data.age
        seen = data.failed & ~unseen
        with np.errstate(divide="ignore"):
            self._log_opens = np.log(data.survived[unseen] / unit)
        self._log_closes = np.log(data.age[unseen] / unit)
        self._counts = data.count[unseen]
        self._seen = float(data.count[seen].sum())
        self._seen_logs = float((data.count[seen] * np.log(data.age[seen] / unit)).sum())
        self._exposure = exposure

    def loss(self, shape: float, log_rate: float) -> float:
        log_hazards = log_rate + self._log_widths(shape)
        in_window = np.where(log_hazards < -30, log_hazards, np.log(-np.expm1(-np.exp(np.clip(log_hazards, -30, 6)))))
        at_known_age = self._seen * (np.log(shape) + log_rate) + (shape - 1) * self._seen_logs
        survival = -self._exposure.moments(shape)[0] * np.exp(log_rate)
        return -float(survival + at_known_age + (self._counts * in_window).sum())

    def best_log_rate(self, shape: float) -> float:
        total, log_widths = self._exposure.moments(shape)[0], self._log_widths(shape)

        def score(log_rate: float) -> float:
            hazards = np.exp(np.clip(log_rate + log_widths, -700, 6))
            return float(self._seen + (self._counts * hazards / np.expm1(hazards)).sum() - total * np.exp(log_rate))

        highest = np.log((self._seen + self._counts.sum()) / total) + 0.1
        lowest = min(-log_widths.max(), -np.log(total)) - 1
        return float(optimize.brentq(score, lowest, highest, xtol=1e-11, maxiter=500))

    def profile(self, log_shape: float) -> float:
        shape = float(np.exp(log_shape))
        return self.loss(shape, self.best_log_rate(shape))

    def _log_widths(self, shape: float) -> Array:
        return shape * self._log_closes + np.log(-np.expm1(shape * (self._log_opens - self._log_closes)))


def _fit_windows(data: Lifetimes, exposure: _Exposure, unit: float, fixed_shape: float | None) -> _Fit:
    likelihood = _WindowLikelihood(data, exposure, unit)
    shape = fixed_shape or _peak_of_profile(likelihood.profile)
    log_rate = likelihood.best_log_rate(shape)
    log_scale = -log_rate / shape
    # The scale moves in steps of 1 / shape, which is how sharply the likelihood turns in it.
    steps = np.array([1.0, 1 / shape])

    def loss_nearby(move: Array) -> float:
        moved = shape * np.exp(move[0])
        return likelihood.loss(moved, -moved * (log_scale + move[1] * steps[1]))

    information = curvature(loss_nearby, np.zeros(2)) / np.outer(steps, steps)
    return shape, log_scale, information, -likelihood.loss(shape, log_rate)


def _peak_of_profile(loss: Callable[[float], float]) -> float:
    # A coarse scan first: far from the peak the profile is too flat to lead a search there.
    grid = np.linspace(np.log(MIN_SHAPE), np.log(MAX_SHAPE), 10)
    nearest = int(np.argmin([loss(point) for point in grid]))
    bounds = grid[max(nearest - 1, 0)], grid[min(nearest + 1, grid.size - 1)]
    return _within_range(float(np.exp(optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9}).x)))


def _within_range(shape: float) -> float:
    if not MIN_SHAPE * 1.001 < shape < MAX_SHAPE / 1.001:
        direction = "shrinks to zero" if shape < 1 else "grows without end"
        raise Invalid(f"No finite estimate: the likelihood keeps rising as the shape {direction}. {_OFFER}")
    return shape


def _lower_bound(shape: float, scale: float, metrics: dict[str, float]) -> Trained:
    """Weibayes: with no failure yet, the scale that a first failure now would give."""
    message = "No unit has failed, so the scale is a cautious bound: the true one is larger with 63% confidence."
    card = Card(
        kind="weibull",
        parameters={"shape": shape, "scale": scale},
        metrics=metrics,
        warnings=[Notice(code="no_failures", message=message)],
    )
    return Trained(WeibullModel(shape=shape, scale=scale), card)


def _too_few(failures: int) -> list[Notice]:
    if failures >= ENOUGH_FAILURES:
        return []
    counted = "One failure says" if failures == 1 else f"{failures} failures say"
    message = f"{counted} little about a lifetime law. Read the intervals, and train again as more come in."
    return [Notice(code="few_failures", message=message)]
