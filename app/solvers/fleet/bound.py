"""A lower bound by column generation on the relaxed grid.

At any prices p for the places, no plan costs less than the sum of the machines' cheapest paths less p . limits,
if no price is under minus its reward. The linear programme only proposes prices, so its tolerances cannot spoil
the bound. Machines are priced one by one but enter it in groups, so that its size does not grow with the fleet.
"""

import highspy
import numpy as np
from scipy import sparse

from app.solvers.arrays import Array, Integers
from app.solvers.fleet.grid import Grid
from app.solvers.fleet.linear import add_columns, new_model
from app.solvers.fleet.pacing import Stopped, in_batches
from app.solvers.fleet.programme import price_machines
from app.solvers.fleet.tables import MAINTENANCE
from app.solvers.run import Run

MAX_GROUPS = 50
# Prices are tried between the best so far, with this weight, and the linear programme's, which swing widely.
SMOOTHING = 0.8
COLUMNS_A_ROW = 6
SECONDS_BETWEEN_CHECKS = 0.2
# New columns leave the last basis feasible.
PRIMAL_SIMPLEX = 4
PRECISION = 1e-7
ROUNDING_ERROR = 1e-12


class ColumnGeneration:
    """`lower` is the best bound so far, found at `prices`; no prices give more than `upper`. Both are in money."""

    def __init__(self, grid: Grid, limits: Array) -> None:
        self._grid, self._limits = grid, limits[:, MAINTENANCE:]
        self._values = grid.new_table(len(limits))
        self._machines = np.lexsort((grid.rooms, grid.profiles))
        self._group_count = min(len(grid.rooms), MAX_GROUPS)
        self._groups = np.argsort(np.argsort(grid.rooms)) * self._group_count // len(grid.rooms)
        self._is_spent = False
        self.prices: Array = np.zeros(limits.shape)
        self.lower, self.upper = -np.inf, np.inf
        self._master = self._empty_master()

    @property
    def has_converged(self) -> bool:
        return self._is_spent or self.upper - self.lower <= PRECISION * max(abs(self.lower), self._grid.cost_unit)

    def try_prices(self, prices: Array, run: Run) -> None:
        self._add(*self._columns(*self._cheapest_paths(prices, run)))

    def add_plan(self, plan: Integers, own_costs: Array) -> None:
        self._add(*self._columns(plan, own_costs))

    def step(self, run: Run) -> None:
        if not self._solve_master(run):
            self._is_spent = True
            return
        duals = np.array(self._master.getSolution().row_dual)
        self.upper = self._master.getObjectiveValue() * self._grid.cost_unit
        self._drop_idle_columns()
        proposed = np.zeros(self.prices.shape)
        proposed[:, MAINTENANCE:] = -duals[: self._limits.size].reshape(self._limits.shape)
        proposed = np.maximum(proposed, -self._grid.rewards)
        for smoothing in (SMOOTHING, SMOOTHING / 2, 0.0):
            costs, columns = self._columns(*self._cheapest_paths(proposed + smoothing * (self.prices - proposed), run))
            useful = costs - columns @ duals < -PRECISION
            if useful.any():
                self._add(costs[useful], columns[useful])
                return
        self._is_spent = True

    def _cheapest_paths(self, prices: Array, run: Run) -> tuple[Integers, Array]:
        grid = self._grid
        plan, own_costs = np.empty((len(grid.rooms), len(prices)), dtype=np.int8), np.empty(len(grid.rooms))
        work_each = self._values.size * prices.shape[1] * len(grid.new_rooms) / len(grid.rooms)
        total = sum(
            price_machines(grid, batch, prices, self._values, plan, own_costs)
            for batch in in_batches(self._machines, work_each, run)
        )
        charges = prices[:, MAINTENANCE:] * self._limits
        bound = float(total - charges.sum() - ROUNDING_ERROR * np.abs(charges).sum()) * grid.cost_unit
        if bound > self.lower:
            self.lower, self.prices = bound, prices
        return plan, own_costs

    def _columns(self, plan: Integers, own_costs: Array) -> tuple[Array, Array]:
        """Each group's cost, and its column: its use of each place, then a 1 in its own row."""
        periods, activities = self.prices.shape
        places = (self._groups[:, None] * periods + np.arange(periods)) * activities + plan
        usage = np.bincount(places.ravel(), minlength=self._group_count * periods * activities)
        usage = usage.reshape(-1, periods, activities)[:, :, MAINTENANCE:].reshape(self._group_count, -1)
        return np.bincount(self._groups, own_costs).astype(float), np.hstack([usage, np.eye(self._group_count)])

    def _add(self, costs: Array, columns: Array) -> None:
        add_columns(self._master, costs, sparse.csc_array(columns.T))

    def _empty_master(self) -> highspy.Highs:
        """A row a place and a row a group. Each place may fall short, for its reward, or be overrun, as a breach."""
        sides = np.append(self._limits, np.ones(self._group_count))
        master = new_model(sides, sides, presolve="off", simplex_strategy=PRIMAL_SIMPLEX)
        slacks = sparse.eye_array(len(sides), self._limits.size, format="csc")
        add_columns(master, np.tile(self._grid.rewards[MAINTENANCE:], len(self._limits)), slacks)
        add_columns(master, np.full(self._limits.size, self._grid.breach_cost), -slacks)
        return master

    def _solve_master(self, run: Run) -> bool:
        while not run.stop_reason():
            self._master.setOptionValue("time_limit", self._master.getRunTime() + SECONDS_BETWEEN_CHECKS)
            self._master.run()
            status = self._master.getModelStatus()
            if status != highspy.HighsModelStatus.kTimeLimit:
                return bool(status == highspy.HighsModelStatus.kOptimal)
        raise Stopped

    def _drop_idle_columns(self) -> None:
        slacks, most = 2 * self._limits.size, COLUMNS_A_ROW * self._master.getNumRow()
        if self._master.getNumCol() - slacks > most:
            reduced_costs = np.array(self._master.getSolution().col_dual[slacks:])
            idle = slacks + np.flatnonzero(reduced_costs > max(np.median(reduced_costs), PRECISION))
            self._master.deleteCols(len(idle), idle)
