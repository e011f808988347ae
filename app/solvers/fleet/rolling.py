"""Method `exact` as a planner in closed loop: each period's market opens from the plan of the period before."""

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.fleet.assignment import States
from app.solvers.fleet.grid import planning_grid, slot_limits
from app.solvers.fleet.market import Cooling, Market, opening_prices
from app.solvers.fleet.tables import IDLE, Tables
from app.solvers.run import Run

# The next inspection will move every level by far more than a cell of this grid.
CELLS = 400
COOLING = Cooling(first=1, last=30, rounds=25)


class RollingMarket:
    """Plans for one repetition, its periods in order."""

    def __init__(self, tables: Tables, horizon: int, random: np.random.Generator) -> None:
        self._tables, self._horizon, self._random = tables, horizon, random
        grid = planning_grid(tables, CELLS)
        # Otherwise a dear repair, whose benefit lies mostly past the horizon, would be put off for ever.
        self._grid = grid._replace(end_failure_cost=max(grid.corrective_cost - grid.preventive_cost, 0.0))
        self._everyone = np.arange(len(tables.levels))
        self._plan: Integers = np.full((len(tables.levels), horizon), IDLE)

    def __call__(self, period: int, states: States, run: Run) -> Integers:
        grid = self._grid.window(period, self._horizon).starting_from(self._tables, states.levels[0], states.in_shop[0])
        limits = slot_limits(self._tables.crews[period : period + self._horizon], states.demand[0])
        carried_on = np.pad(self._plan[:, 1:], ((0, 0), (0, 1)), constant_values=IDLE)
        mended = Market(grid, limits, carried_on, opening_prices(grid), self._random)
        mended.settle(self._everyone, run)
        fresh = mended.reopened(mended.prices)
        fresh.bargain(self._everyone, COOLING, run)
        self._plan = min(mended, fresh, key=lambda market: market.cost).plan
        return self._plan[None, :, 0]
