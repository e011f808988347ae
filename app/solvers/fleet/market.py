"""Finds plans by letting machines bid for tasks and crews: an augmented Lagrangian, minimised a machine at a time.

Each machine in turn takes its cheapest path at prices that rise with the others' use of each place; after each
round the base prices move towards those that clear the market. Raising the stiffness freezes it into a plan.
"""

import copy
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.fleet.grid import Grid
from app.solvers.fleet.pacing import in_batches
from app.solvers.fleet.programme import respond_in_turn
from app.solvers.fleet.tables import FIRST_TASK
from app.solvers.run import Run

PRICE_STEP = 0.5
SETTLING_ROUNDS = 4


@dataclass(frozen=True)
class Cooling:
    """The stiffness rises from `first` to `last` times the worth of a task, over `rounds`."""

    first: float
    last: float
    rounds: int


def _task_worth(grid: Grid) -> float:
    """About what a task costs in maintenance, which is the scale of the prices."""
    share_of_life = min(float(np.mean(grid.wear[:, FIRST_TASK:]) / np.mean(grid.new_rooms)), 1.0)
    reward = float(np.mean(grid.rewards[FIRST_TASK:]))
    return max(share_of_life, 0.02) * (grid.preventive_cost or grid.early_penalty or reward or 1.0)


def opening_prices(grid: Grid) -> Array:
    prices = -grid.preventive_cost * np.minimum(grid.wear / np.mean(grid.new_rooms), 1.0)
    prices[:, :FIRST_TASK] = 0
    return np.maximum(prices, -grid.rewards)


class Market:
    def __init__(self, grid: Grid, limits: Array, plan: Integers, prices: Array, random: np.random.Generator) -> None:
        self.grid, self.limits, self.prices, self._random = grid, limits, prices, random
        self.plan = np.array(plan, dtype=np.int8, order="C")
        # Infinite until a machine has had a turn, so that it drops whatever path it was given.
        self.own_costs = np.full(len(plan), np.inf)
        self.excess = -limits
        np.add.at(self.excess, (np.arange(len(limits)), self.plan), 1)
        self._values = grid.new_table(len(limits))
        self.work_each = self._values.size * limits.shape[1]
        self._worth = _task_worth(grid)
        self._floors = np.ascontiguousarray(np.broadcast_to(-grid.rewards, limits.shape))

    @property
    def cost(self) -> float:
        """In the grid's unit, with a heavy charge for each broken rule."""
        lost = np.maximum(-self.excess[:, FIRST_TASK:], 0).sum(axis=0) @ self.grid.rewards[FIRST_TASK:]
        return float(self.own_costs.sum() + lost + self.grid.breach_cost * np.maximum(self.excess, 0).sum())

    @property
    def loss_in_tasks(self) -> float:
        """The dearest lost task, over the worth of a task."""
        return float(self.grid.rewards.max() / self._worth)

    def reopened(self, prices: Array) -> "Market":
        """A copy that starts from this plan at these prices."""
        other = copy.copy(self)
        other.plan, other.own_costs, other.excess = self.plan.copy(), self.own_costs.copy(), self.excess.copy()
        other.prices = prices
        return other

    def bargain(self, machines: Integers, cooling: Cooling, run: Run) -> None:
        for stiffness in self._worth * np.geomspace(cooling.first, cooling.last, cooling.rounds):
            self._round(machines, self.prices, stiffness, run)
            self.prices = np.maximum(self.prices + PRICE_STEP * stiffness * self.excess, self._floors)
        self.settle(machines, run)

    def settle(self, machines: Integers, run: Run) -> None:
        """Rounds at the true costs, in which no machine takes a full place unless it is pinned to it."""
        for _ in range(SETTLING_ROUNDS):
            if not self._round(machines, self._floors, self.grid.breach_cost, run):
                return

    def _round(self, machines: Integers, prices: Array, stiffness: float, run: Run) -> int:
        return sum(
            respond_in_turn(self.grid, batch, prices, stiffness, self.excess, self._values, self.plan, self.own_costs)
            for batch in in_batches(self._random.permutation(machines), self.work_each, run)
        )
