"""Fits a gamma process to wear paths, choosing the likelihood that suits the gauge."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy import optimize

from app.errors import Invalid, some
from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.gamma_likelihood import (
    CoarseLikelihood,
    ExactLikelihood,
    Likelihood,
    NoisyLikelihood,
    Paths,
)
from app.solvers.rul.intervals import WALD_ON_LOGS, curvature, wald_intervals
from app.solvers.rul.model import Card, Trained
from app.wire import Notice
from app.wording import counted

MIN_EXPONENT, MAX_EXPONENT = 0.1, 8.0
ENOUGH_STEPS, ENOUGH_UNITS = 30, 3


def wear_paths(traces: Sequence[Trace], signal: str, threshold: float) -> tuple[Paths, float, float]:
    """The paths made to rise over ages up to 1, the unit of age that does that, and the signal's direction.

    Refuses a signal that no gamma process could be fitted to.
    """
    observed = [path for trace in traces if (path := trace.observed(signal))[0].size > 1]
    if sum(ages.size - 1 for ages, _ in observed) < 2:
        known = sorted({name for trace in traces for name in trace.signals} - {signal})
        raise Invalid(
            f"signal: '{signal}' has too few readings; a fit needs two steps from one reading to the next."
            + (f" Other signals in the data: {some(known)}." if known else "")
        )
    ages, levels = (np.concatenate(column) for column in zip(*observed, strict=True))
    sizes = np.array([own.size for own, _ in observed])
    firsts = np.cumsum(sizes) - sizes
    starts = levels[firsts]
    change = (levels[firsts + sizes - 1] - starts).sum()
    if abs(change) <= 1e-12 * np.abs(levels).max():
        raise Invalid(f"signal: no wear seen in '{signal}', which ends where it began. Choose a signal that drifts.")
    direction = float(np.sign(change))
    if (direction * (threshold - starts) <= 0).all():
        raise Invalid(
            f"failure_threshold: '{signal}' starts near {np.median(starts):g} and "
            f"{'rises' if direction > 0 else 'falls'}, away from {threshold:g}. Give the value at which life ends."
        )
    place = np.arange(ages.size) - np.repeat(firsts, sizes)
    unit = float(ages.max())
    return Paths(ages / unit, direction * levels, place), unit, direction


def fit_gamma(
    traces: Sequence[Trace], signal: str, failure_threshold: float, exponent: float | Literal["fit"] = 1.0
) -> Trained:
    paths, unit, direction = wear_paths(traces, signal, failure_threshold)
    likelihood, warnings = _suited_likelihood(paths, signal)
    power = _best_exponent(likelihood) if exponent == "fit" else exponent
    point = likelihood.peak(power)
    rate, scale = np.exp(point[:2])
    model = GammaModel(
        shape=float(rate / scale / unit**power),
        scale=float(scale),
        exponent=power,
        signal=signal,
        failure_threshold=failure_threshold,
        new_level=direction * _new_level(paths, rate, power, direction * failure_threshold) + 0.0,
        noise=likelihood.noise(point),
    )
    units, steps = int((paths.place == 0).sum()), likelihood.rises.size
    card = gamma_card(model).model_copy(
        update={
            "intervals": _intervals(likelihood, point, model, unit, fitted_exponent=exponent == "fit"),
            "interval_method": f"{WALD_ON_LOGS} ({likelihood.method})",
            "metrics": {
                "units": float(units),
                "steps": float(steps),
                "log_likelihood": -likelihood.loss(point, power),
            },
            "warnings": warnings + _too_little(units, steps) + _unlike_units(paths, likelihood, point, power),
        }
    )
    return Trained(model, card)


def gamma_card(model: GammaModel) -> Card:
    parameters = model.model_dump(include={"shape", "scale", "exponent", "new_level", "noise"})
    return Card(kind="gamma", parameters=parameters, signal=model.signal, failure_threshold=model.failure_threshold)


def _suited_likelihood(paths: Paths, signal: str) -> tuple[Likelihood, list[Notice]]:
    rises = np.diff(paths.levels)[paths.place[1:] > 0]
    if dips := int((rises < 0).sum()):
        message = (
            f"'{signal}' moves back in {dips} of {rises.size} steps, which wear cannot do. That is modelled as "
            "measurement noise, and no reading is dropped. If the unit truly recovers, use kind `wiener`."
        )
        return NoisyLikelihood(paths), [Notice(code="signal_dips", message=message)]
    if ties := int((rises == 0).sum()):
        coarse = CoarseLikelihood(paths)
        message = (
            f"'{signal}' repeats its value in {ties} of {rises.size} steps. "
            f"Readings are taken as rounded to {coarse.resolution:.3g}."
        )
        return coarse, [Notice(code="coarse_gauge", message=message)]
    return ExactLikelihood(paths), []


def _best_exponent(likelihood: Likelihood) -> float:
    found = optimize.minimize_scalar(
        lambda log_power: likelihood.loss(likelihood.peak(np.exp(log_power)), np.exp(log_power)),
        bounds=np.log([MIN_EXPONENT, MAX_EXPONENT]),
        options={"xatol": 1e-6},
    )
    return float(np.exp(found.x))


def _new_level(paths: Paths, rate: float, exponent: float, threshold: float) -> float:
    """The level at age 0: as read where units were read new, else traced back along the mean rise."""
    firsts = (paths.place == 0) & (paths.levels < threshold)
    ages, levels = paths.ages[firsts], paths.levels[firsts]
    if (ages == 0).any():
        return float(levels[ages == 0].mean())
    traced = float(np.mean(levels - rate * ages**exponent))
    # A gauge of wear that never reads below zero did not start there either.
    return max(traced, 0.0) if paths.levels.min() >= 0 else traced


def _intervals(
    likelihood: Likelihood, point: Array, model: GammaModel, unit: float, *, fitted_exponent: bool
) -> dict[str, tuple[float, float]]:
    def loss(moved: Array) -> float:
        return likelihood.loss(moved[: point.size], np.exp(moved[-1]) if fitted_exponent else model.exponent)

    centre = np.append(point, np.log(model.exponent)) if fitted_exponent else point
    names = ["shape", "scale"] + ["noise"] * (point.size - 2) + ["exponent"] * fitted_exponent
    # log shape = log rate - log scale - exponent * log unit; the others are coordinates themselves.
    jacobian = np.eye(centre.size)
    jacobian[0, 1] = -1
    if fitted_exponent:
        jacobian[0, -1] = -model.exponent * np.log(unit)
    return wald_intervals(names, [getattr(model, name) for name in names], curvature(loss, centre), jacobian)


def _too_little(units: int, steps: int) -> list[Notice]:
    if units >= ENOUGH_UNITS and steps >= ENOUGH_STEPS:
        return []
    message = (
        f"The fit rests on {steps} steps of {counted(units, 'unit')}, and predictions take it as exact. "
        f"Train again with at least {ENOUGH_STEPS} steps of {ENOUGH_UNITS} units."
    )
    return [Notice(code="little_data", message=message)]


def _unlike_units(paths: Paths, likelihood: Likelihood, point: Array, exponent: float) -> list[Notice]:
    """Compares the scatter of whole-life rises between units with what one shared process allows."""
    firsts = np.flatnonzero(paths.place == 0)
    lasts = np.append(firsts[1:], paths.place.size) - 1
    means = np.exp(point[0]) * (paths.ages[lasts] ** exponent - paths.ages[firsts] ** exponent)
    variances = means * np.exp(point[1]) + 2 * likelihood.noise(point) ** 2
    freedom = firsts.size - 1
    ratio = ((paths.levels[lasts] - paths.levels[firsts] - means) ** 2 / variances).sum() / max(freedom, 1)
    if freedom < 2 or ratio < max(1 + 4 * np.sqrt(2 / freedom), 1.5):
        return []
    message = (
        f"Units differ {np.sqrt(ratio):.1f} times more than one shared wear rate explains, so intervals on "
        "remaining life are too narrow. Kind `wiener` learns each unit's own rate."
    )
    return [Notice(code="units_differ", message=message)]
