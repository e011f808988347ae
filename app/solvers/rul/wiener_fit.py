"""Maximum likelihood for the Wiener model, with each unit's own drift integrated out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize

from app.errors import Invalid
from app.solvers.rul.card import Card
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma_fit import MAX_EXPONENT, MIN_EXPONENT, wear_paths
from app.solvers.rul.model import NORMAL_QUANTILE, Trained
from app.solvers.rul.wiener import WienerModel, whitened
from app.solvers.run import Run
from app.wire import Notice
from app.wording import counted

Path = Literal["linear", "log_linear"]
ENOUGH_UNITS = 5
# In log-likelihood; chance gives as much once in 600 times.
_CLEAR_GAIN = 5.0


@dataclass(frozen=True)
class _Estimate:
    """In the units of the steps. `walk` is the diffusion squared."""

    loss: float
    exponent: float
    drift: float
    drift_error: float
    drift_variance: float
    walk: float
    noise_variance: float


def possible_paths(traces: Sequence[Trace], signal: str, threshold: float, path: Path | None) -> list[Path]:
    """Refuses data that no Wiener process could be fitted to."""
    paths, _, direction = wear_paths(traces, signal, threshold)
    is_positive = threshold > 0 and (direction * paths.levels).min() > 0
    if path == "log_linear" and not is_positive:
        raise Invalid(f"path: log_linear needs '{signal}' and its threshold above zero; use linear")
    return [path] if path else ["linear", "log_linear"] if is_positive else ["linear"]


def fit_wiener(
    traces: Sequence[Trace],
    signal: str,
    threshold: float,
    exponent: float | Literal["fit"] | None,
    path: Path | None,
    run: Run,
) -> Trained:
    fits = []
    for possible in possible_paths(traces, signal, threshold, path):
        steps = _Steps(traces, signal, threshold, possible, run)
        found = _estimate(steps, exponent)
        if found.drift > 0:
            fits.append((found.loss + steps.log_jacobian, steps, found))
    if not fits:
        raise Invalid(f"signal: '{signal}' shows no steady drift towards {threshold:g}. Choose a signal that drifts.")
    loss, steps, found = min(fits, key=lambda fit: fit[0])
    model = steps.model(found)
    reach = NORMAL_QUANTILE * found.drift_error / found.drift
    units = steps.firsts.size
    card = wiener_card(model).model_copy(
        update={
            "intervals": {"drift": (model.drift * (1 - reach), model.drift * (1 + reach))},
            "interval_method": "Wald, from generalised least squares on the units' own drifts",
            "metrics": {"units": float(units), "steps": float(steps.rises.size), "log_likelihood": -loss},
            "warnings": _too_few(units),
        }
    )
    return Trained(model, card)


def wiener_card(model: WienerModel) -> Card:
    names = {"drift", "drift_deviation", "diffusion", "noise", "exponent", "new_level", "new_deviation"}
    parameters = model.model_dump(include=names) | {"log_linear": float(model.path == "log_linear")}
    return Card(kind="wiener", parameters=parameters, signal=model.signal, failure_threshold=model.failure_threshold)


class _Steps:
    """Every step of every unit, with ages and levels scaled to about 1."""

    def __init__(self, traces: Sequence[Trace], signal: str, threshold: float, path: Path, run: Run) -> None:
        self._signal, self._threshold, self._path, self._run = signal, threshold, path, run
        paths, self._age_unit, self._direction = wear_paths(traces, signal, threshold)
        levels, self._limit = paths.levels, self._direction * threshold
        ends = np.flatnonzero(paths.place)
        # Turns the density of the scaled steps into that of the readings, so that the two paths compare.
        self.log_jacobian = 0.0
        if path == "log_linear":
            levels, self._limit = self._direction * np.log(np.abs(levels)), self._direction * np.log(threshold)
            self.log_jacobian += float(self._direction * levels[ends].sum())
        self._level_unit = float(np.ptp(levels))
        self.log_jacobian += ends.size * float(np.log(self._level_unit))
        self._before, self._after = paths.ages[ends - 1], paths.ages[ends]
        self.rises = (levels[ends] - levels[ends - 1]) / self._level_unit
        self._follows = paths.place[ends] > 1
        self.firsts = np.flatnonzero(~self._follows)
        self._first_levels = levels[paths.place == 0]

    def estimate(self, exponent: float) -> _Estimate:
        """Searches the two variances as ratios to the walk's, which with the mean drift has a closed form."""
        clocks = np.maximum(self._after**exponent - self._before**exponent, 1e-100)

        def given_noise(noise: float) -> _Estimate:
            self._run.raise_if_cancelled()
            times, rises, deviations = whitened(clocks, self.rises, 1.0, np.array(noise), noise, self._follows)
            precisions = np.add.reduceat(times**2, self.firsts)
            drifts = np.add.reduceat(times * rises, self.firsts) / precisions
            within = ((rises - drifts[np.cumsum(~self._follows) - 1] * times) ** 2).sum()
            log_deviations = np.log(deviations).sum()

            def given_spread(spread: float) -> _Estimate:
                weights = 1 / (1 / precisions + spread)
                drift = weights @ drifts / weights.sum()
                walk = max((within + weights @ (drifts - drift) ** 2) / rises.size, 1e-20)
                loss = rises.size * (np.log(2 * np.pi * walk) + 1) + np.log1p(spread * precisions).sum()
                error = np.sqrt(walk / weights.sum())
                return _Estimate(loss / 2 + log_deviations, exponent, drift, error, spread * walk, walk, noise * walk)

            return _least(given_spread, 1e-5 / precisions.mean(), 1e12 / precisions.mean())

        return _least(given_noise, 1e-6 * clocks.mean(), 1e6 * clocks.mean())

    def model(self, found: _Estimate) -> WienerModel:
        level_unit, clock_unit = self._level_unit, self._age_unit**found.exponent
        # Maximum likelihood understates the spread of few units, and a new unit shares the doubt about the mean.
        units = self.firsts.size
        drift_variance = found.drift_variance * units / max(units - 1, 1) + found.drift_error**2
        new_level, new_variance = self._when_new(found)
        if new_level >= self._limit:
            raise Invalid(
                f"failure_threshold: new units start beyond {self._threshold:g}. Give the value at which life ends."
            )
        new_level *= self._direction
        return WienerModel(
            drift=found.drift * level_unit / clock_unit,
            drift_deviation=np.sqrt(drift_variance) * level_unit / clock_unit,
            diffusion=np.sqrt(found.walk / clock_unit) * level_unit,
            noise=np.sqrt(found.noise_variance) * level_unit,
            exponent=found.exponent,
            path=self._path,
            signal=self._signal,
            failure_threshold=self._threshold,
            new_level=np.exp(new_level) if self._path == "log_linear" else new_level + 0.0,
            new_deviation=np.sqrt(new_variance),
        )

    def _when_new(self, found: _Estimate) -> tuple[float, float]:
        """The mean and variance of the level at age 0, traced back from the units' first readings."""
        clocks = self._before[self.firsts] ** found.exponent
        traced = self._first_levels - found.drift * clocks * self._level_unit
        doubts = (found.noise_variance + clocks * (found.walk + clocks * found.drift_variance)) * self._level_unit**2
        spread = max(traced.var() - doubts.mean(), 0.0)
        weights = 1 / (doubts + spread)
        return float(weights @ traced / weights.sum()), float(spread + 1 / weights.sum())


def _estimate(steps: _Steps, exponent: float | Literal["fit"] | None) -> _Estimate:
    """Left open, the exponent is 1 unless the data clearly call for another."""
    if exponent is not None and exponent != "fit":
        return steps.estimate(exponent)
    fitted, straight = _least(steps.estimate, MIN_EXPONENT, MAX_EXPONENT), steps.estimate(1.0)
    return fitted if fitted.loss < straight.loss - (0 if exponent else _CLEAR_GAIN) else straight


def _least(estimate: Callable[[float], _Estimate], low: float, high: float) -> _Estimate:
    found = optimize.minimize_scalar(
        lambda log_value: estimate(np.exp(log_value)).loss,
        bounds=np.log([low, high]),
        options={"xatol": 1e-3 * np.log(high / low)},
    )
    return estimate(float(np.exp(found.x)))


def _too_few(units: int) -> list[Notice]:
    if units >= ENOUGH_UNITS:
        return []
    message = (
        f"How drifts differ between units is judged from {counted(units, 'unit')}, so intervals may be too narrow. "
        f"Train again with at least {ENOUGH_UNITS}."
    )
    return [Notice(code="little_data", message=message)]
