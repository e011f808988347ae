"""Confidence intervals for positive parameters, from the curvature of a log-likelihood."""

from collections.abc import Callable, Sequence

import numpy as np

from app.solvers.arrays import Array
from app.solvers.rul.model import NORMAL_QUANTILE

WALD_ON_LOGS = "Wald, on the logarithms of the parameters, from the observed information"
# An interval wider than this factor each way says only that the data do not settle the parameter.
_WIDEST_LOG = 50.0


def curvature(loss: Callable[[Array], float], point: Array, step: float = 1e-3) -> Array:
    """The matrix of second derivatives of `loss`, by central differences."""
    moves = np.eye(point.size) * step
    result = np.empty((point.size, point.size))
    for i, first in enumerate(moves):
        for j, second in enumerate(moves[: i + 1]):
            along = loss(point + first + second) + loss(point - first - second)
            across = loss(point + first - second) + loss(point - first + second)
            result[i, j] = result[j, i] = (along - across) / (4 * step**2)
    return result


def wald_intervals(
    names: Sequence[str], values: Sequence[float], information: Array, jacobian: Array | None = None
) -> dict[str, tuple[float, float]]:
    """`jacobian` leads from the coordinates of `information` to the parameters' logarithms, if they differ.

    Empty where the likelihood is flat in some direction, since no finite interval would be true.
    """
    if not np.isfinite(information).all() or np.linalg.eigvalsh(information).min() <= 0:
        return {}
    covariance = np.linalg.inv(information)
    if jacobian is not None:
        covariance = jacobian @ covariance @ jacobian.T
    reaches = NORMAL_QUANTILE * np.sqrt(np.abs(np.diag(covariance)))
    return {
        name: (float(value * np.exp(-reach)), float(value * np.exp(reach)))
        for name, value, reach in zip(names, values, reaches, strict=True)
        if reach < _WIDEST_LOG
    }
