"""The Weibull lifetime model: survival to age t is exp(-(t / scale)^shape)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Mask
from app.solvers.rul.data import Trace, WearLimit
from app.solvers.rul.model import Model, RemainingLife
from app.wire import Notice

# Beyond this cumulative hazard the closed form of the mean loses digits, and quadrature is exact to rounding.
_CLOSED_FORM_HAZARD = 30.0
_LAGUERRE_NODES, _LAGUERRE_WEIGHTS = np.polynomial.laguerre.laggauss(24)
_OUTLIVED_HAZARD = -np.log(0.001)


class WeibullModel(Model):
    shape: float
    scale: float
    # Age alone gives the life, but a unit that has reached the threshold of its training has failed.
    limit: WearLimit | None = None

    def readings_needed(self) -> int:
        return 1

    def remaining_life(self, traces: Sequence[Trace]) -> RemainingLife:
        ages = np.array([trace.end_age for trace in traces], dtype=float)
        return WeibullLife(
            self.shape, self.scale, ages, np.array([trace.has_failed(self.limit) for trace in traces], dtype=bool)
        )

    def warnings_for(self, trace: Trace) -> list[Notice]:
        if trace.failed or trace.end_age <= self.scale * _OUTLIVED_HAZARD ** (1 / self.shape):
            return []
        message = (
            f"Fewer than 1 in 1,000 units reach age {trace.end_age:g} under this model. Check that the ages "
            "are in the model's unit, and that every replacement is on record."
        )
        return [Notice(code="outside_training_range", message=message)]


@dataclass(frozen=True)
class WeibullLife(RemainingLife):
    """Works with the logarithm of the hazard so far, which stays finite at any age."""

    shape: float
    scale: float
    ages: Array
    failed: Mask

    def failure_probability(self, spans: Array) -> Array:
        ages = self.ages[:, None]
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            share_still_to_come = -np.expm1(-self.shape * np.log1p(spans / ages))
            added = np.exp(self._log_hazard(ages + spans) + np.log(share_still_to_come))
        return np.where(self.failed[:, None], 1.0, np.where(spans > 0, -np.expm1(-added), 0.0))

    def quantiles(self, levels: Array) -> Array:
        return np.where(self.failed[:, None], 0.0, self._span_adding(-np.log1p(-levels)))

    def mean(self) -> Array:
        with np.errstate(over="ignore"):
            hazard = np.exp(self._log_hazard(self.ages))
        moderate = np.minimum(hazard, _CLOSED_FORM_HAZARD)
        closed_form = (
            self.scale
            * special.gamma(1 + 1 / self.shape)
            * special.gammaincc(1 / self.shape, moderate)
            * np.exp(moderate)
        )
        quadrature = self._span_adding(_LAGUERRE_NODES) @ _LAGUERRE_WEIGHTS
        return np.where(self.failed, 0.0, np.where(hazard < _CLOSED_FORM_HAZARD, closed_form, quadrature))

    def _log_hazard(self, ages: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.shape * np.log(ages / self.scale)

    def _span_adding(self, hazards: Array) -> Array:
        """How long each unit takes to add each of these to its cumulative hazard."""
        so_far = self._log_hazard(self.ages)[:, None]
        end = self.scale * np.exp(np.logaddexp(so_far, np.log(hazards)) / self.shape)
        return -end * np.expm1(-np.logaddexp(0.0, np.log(hazards) - so_far) / self.shape)
