"""Knapsacks with several limits that bite, by HiGHS."""

from typing import Any

import highspy
import numpy as np
from scipy import sparse

from app.solvers.arrays import Array, Integers
from app.solvers.highs import new_highs
from app.solvers.run import Run
from app.solvers.scope.knapsack import Knapsack

_INFEASIBLE = highspy.HighsModelStatus.kInfeasible


def limit_prices(knapsack: Knapsack, run: Run) -> Array | None:
    """The linear programme's price of each limit; None if even fractions of options do not fit."""
    model = _Model(knapsack, run, whole=False)
    model.highs.run()
    if model.highs.getModelStatus() == _INFEASIBLE:
        return None
    duals = np.array(model.highs.getSolution().row_dual[knapsack.starts.size :])
    return np.maximum(-duals, 0.0) * model.cost_unit / model.weight_units


def branch(knapsack: Knapsack, run: Run, most_nodes: int | None) -> tuple[Integers | None, float]:
    """The best choice found, and a cost that none can beat."""
    model = _Model(knapsack, run, whole=True)
    highs = model.highs
    if most_nodes is not None:
        highs.setOptionValue("mip_max_nodes", most_nodes)
    while True:
        highs.run()
        if highs.getModelStatus() == _INFEASIBLE:
            return None, np.inf
        bound = model.cost_offset + model.cost_unit * max(highs.getInfo().mip_dual_bound, 0.0)
        if not highs.getSolution().value_valid:
            return None, bound
        picks = knapsack.least(-np.array(highs.getSolution().col_value))
        if knapsack.fits(picks):
            is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
            return picks, float(knapsack.costs[picks].sum()) if is_optimal else bound
        if run.stop_reason():
            return None, bound
        # It fits only within HiGHS's tolerance, so rule it out.
        highs.addRow(-np.inf, picks.size - 1, picks.size, picks.astype(np.int32), np.ones(picks.size))


class _Model:
    """Costs and weights are shifted and scaled, so that tolerances mean the same in any unit of measure."""

    def __init__(self, knapsack: Knapsack, run: Run, *, whole: bool) -> None:
        groups, options = knapsack.starts.size, knapsack.costs.size
        cheapest = np.minimum.reduceat(knapsack.costs, knapsack.starts)
        lightest = np.minimum.reduceat(knapsack.weights, knapsack.starts)
        costs, weights = knapsack.costs - cheapest[knapsack.owners], knapsack.weights - lightest[knapsack.owners]
        self.cost_offset, self.cost_unit = float(cheapest.sum()), float(costs.max()) / 1e5 or 1.0
        room = knapsack.limits - lightest.sum(axis=0)
        self.weight_units = np.maximum(np.maximum(weights.max(axis=0), np.abs(room)), 1e-100) / 100
        one_each = sparse.csc_array((np.ones(options), (knapsack.owners, np.arange(options))))
        matrix = sparse.vstack([one_each, sparse.csc_array((weights / self.weight_units).T)], format="csc")

        programme = highspy.HighsLp()
        programme.num_row_, programme.num_col_ = matrix.shape
        programme.col_cost_ = (costs / self.cost_unit).astype(float)
        programme.col_lower_, programme.col_upper_ = np.zeros(options), np.ones(options)
        programme.row_lower_ = np.append(np.ones(groups), np.full(knapsack.limits.size, -np.inf))
        programme.row_upper_ = np.append(np.ones(groups), room / self.weight_units)
        columns = programme.a_matrix_
        columns.start_, columns.index_, columns.value_ = matrix.indptr, matrix.indices, matrix.data
        if whole:
            programme.integrality_ = [highspy.HighsVarType.kInteger] * options

        self.highs = new_highs(mip_rel_gap=0.0, presolve="off", time_limit=max(run.seconds_left(), 1e-3))
        self.highs.passModel(programme)

        def heed(event: Any) -> None:
            if run.stop_reason():
                event.interrupt()

        self.highs.cbMipInterrupt.subscribe(heed)
