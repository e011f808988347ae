"""Banded differential equations on [0, 1], stiff or not."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.integrate import LSODA, OdeSolver, Radau

from app.errors import Invalid
from app.solvers.arrays import Array
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

_MOST_STEPS = 10_000


@dataclass(frozen=True)
class Equations:
    """y' = slope(t, y), where no unknown depends on one that is over `band` places away."""

    slope: Callable[[float, Array], Array]
    start: Array
    band: int
    fastest: float
    accuracy: float
    # In LAPACK's packed form: one row a diagonal, the highest first.
    jacobian: Callable[[float, Array], Array] | None = None


def integrate(equations: Equations, times: Array, run: Run) -> Array:
    """The solution at rising times, one column each. LSODA is quick, and Radau copes where it gives up."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "lsoda:")
        for method in (_lsoda, _radau):
            if (values := _follow(method(equations), times, run)) is not None:
                return values
    raise Invalid("rate: the fastest rates are too far from the slowest to follow; lower them, or merge those states")


def _follow(solver: OdeSolver, times: Array, run: Run) -> Array | None:
    values = np.empty((solver.n, len(times)))
    done = int(np.searchsorted(times, 0, side="right"))
    values[:, :done] = solver.y[:, None]
    for _ in range(_MOST_STEPS):
        stop_if_due(run)
        if solver.step():
            break
        if (reached := int(np.searchsorted(times, solver.t, side="right"))) > done:
            values[:, done:reached] = solver.dense_output()(times[done:reached])
            done = reached
        if done == len(times):
            return values
    return None


def _settings(equations: Equations, accuracy: float) -> dict[str, float]:
    return {"first_step": 1e-6 / max(equations.fastest, 1), "rtol": accuracy, "atol": accuracy / 1000}


def _lsoda(equations: Equations) -> OdeSolver:
    banded = {"jac": equations.jacobian, "lband": equations.band, "uband": equations.band}
    return LSODA(equations.slope, 0, equations.start, 1, **banded, **_settings(equations, equations.accuracy))


def _radau(equations: Equations) -> OdeSolver:
    offsets, size = np.arange(equations.band, -equations.band - 1, -1), len(equations.start)

    def unpacked(diagonals: Array) -> sparse.csc_array:
        return sparse.dia_array((diagonals, offsets), shape=(size, size)).tocsc()

    packed = equations.jacobian
    if packed is None:
        jacobian = {"jac_sparsity": unpacked(np.ones((len(offsets), size)))}
    else:
        jacobian = {"jac": lambda time, values: unpacked(packed(time, values))}
    # Radau's estimate of its error is of lower order than the method, and so far above the true error.
    return Radau(equations.slope, 0, equations.start, 1, **jacobian, **_settings(equations, 100 * equations.accuracy))
