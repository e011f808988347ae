"""All groups' menus side by side: prices a pick from each, and sets up the knapsack of a run length."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.scope.knapsack import Knapsack
from app.solvers.scope.menu import TOO_RISKY, Figures, Menu
from app.solvers.scope.outlook import Outlook
from app.solvers.scope.problem import MAX_CYCLES
from app.solvers.scope.result import ScopeEvaluation


@dataclass(frozen=True, order=True)
class Plan:
    """A row of each menu. Plans sort by value, then by how little they touch."""

    value: float
    units: int
    picks: tuple[int, ...]
    run: int = field(compare=False)
    # The cycles until the next stop; with the long-run objective it may come before the run ends.
    stop: int = field(compare=False)
    keeps_limits: bool = field(compare=False)


@dataclass(frozen=True)
class Prices:
    """The same of several plans, an entry each."""

    value: Array
    run: Integers
    stop: Integers
    keeps_limits: Mask


class Board:
    """A snapshot: make a new one when a menu has grown."""

    def __init__(self, menus: Sequence[Menu], figures: list[Figures] | None = None) -> None:
        self.menus, self.setting = menus, menus[0].setting
        self.plant, self.objective = self.setting.pricer.plant, self.setting.objective
        self._must_fall_short = self.objective.runs_to_the_limit and figures is None
        figures = figures or [menu.figures for menu in menus]
        sizes = np.array([len(each.allowed) for each in figures])
        self.figures, self.starts = Figures.stack(figures), np.cumsum(sizes) - sizes
        self.owners = np.repeat(np.arange(len(menus)), sizes)
        self._units = np.concatenate([menu.options.sum(axis=1) for menu in menus])

    @classmethod
    def of_floors(cls, menus: Sequence[Menu]) -> Self:
        """For bounds only: no real scope beats the best of its knapsacks, which let a run be cut short."""
        return cls(menus, [menu.floor or menu.figures for menu in menus])

    def run_lengths(self) -> range:
        return range(self.plant.min_cycles, self.setting.horizon)

    def knapsack(self, cycles: int) -> Knapsack | None:
        """The scopes that stop again after so many cycles; None if it is plain that there are none."""
        figures = self.figures
        weights = [np.where(figures.allowed, figures.risk[:, cycles - 1], TOO_RISKY), *figures.use.T]
        limits = [1.0, *self.setting.pricer.limits.shared]
        if self._must_fall_short and cycles < MAX_CYCLES:
            weights.append(-figures.risk[:, cycles])
            limits.append(-1 - 1e-14)
        names, costs = np.arange(self.owners.size), figures.charges[:, cycles - 1]
        return Knapsack(names, self.owners, costs, np.column_stack(weights), np.array(limits)).without_the_hopeless()

    def value(self, charges: float, cycles: int) -> float:
        return float(self.objective.value(charges + self.plant.setup_cost, cycles))

    def charges_at(self, value: float, cycles: int) -> float:
        return self.objective.total(value, cycles) - self.plant.setup_cost

    def plan(self, rows: Integers) -> Plan:
        """`rows` are the board's own, one a group."""
        found, units = self.prices(rows[None]), int(self._units[rows].sum())
        picks = tuple((rows - self.starts).tolist())
        run, stop = int(found.run[0]), int(found.stop[0])
        return Plan(float(found.value[0]), units, picks, run, stop, bool(found.keeps_limits[0]))

    def rows(self, plan: Plan) -> Integers:
        return self.starts + plan.picks

    def prices(self, rows: Integers) -> Prices:
        """Of several plans, a line of `rows` each."""
        return self._prices(*(column[rows].sum(axis=1) for column in self._columns()))

    def prices_beside(self, plan: Plan, others: Integers) -> Prices:
        """Of the plans that differ from this one in one group, where they take a row of `others`."""
        rows = self.rows(plan)
        replaced = rows[self.owners[others]]
        return self._prices(*(each[rows].sum(axis=0) - each[replaced] + each[others] for each in self._columns()))

    def value_if_stopping(self, plan: Plan, cycles: int) -> float:
        """Infinite unless the plan keeps the limits and may stop again after so many cycles."""
        if not plan.keeps_limits or cycles > plan.run or (self.objective.runs_to_the_limit and cycles < plan.run):
            return np.inf
        total = self.figures.charges[self.rows(plan), cycles - 1].sum() + (self.plant.setup_cost if plan.units else 0)
        return float(self.objective.value(total, cycles))

    def scope(self, plan: Plan) -> list[Mask]:
        return [menu.options[pick] for menu, pick in zip(self.menus, plan.picks, strict=True)]

    def describe(self, plan: Plan) -> ScopeEvaluation:
        rows = (menu.outlook.rows([pick]) for menu, pick in zip(self.menus, plan.picks, strict=True))
        return self.setting.pricer.describe(self.scope(plan), Outlook.stack(rows))

    def _columns(self) -> tuple[np.ndarray, ...]:
        figures = self.figures
        return figures.charges, figures.risk, figures.use, (~figures.allowed).astype(np.intp), self._units

    def _prices(self, *sums: np.ndarray) -> Prices:
        charges, risk, use, forbidden, units = sums
        run = (risk[:, :MAX_CYCLES] <= 1).sum(axis=1)
        cycles = np.arange(1, self.setting.horizon + 1)
        soonest = run if self.objective.runs_to_the_limit else np.minimum(run, self.plant.min_cycles)
        values = self.objective.value(charges + np.where(units > 0, self.plant.setup_cost, 0.0)[:, None], cycles)
        values = np.where((soonest[:, None] <= cycles) & (cycles <= run[:, None]), values, np.inf)
        within = (use <= self.setting.pricer.limits.shared).all(axis=1) | (units == 0)
        return Prices(values.min(axis=1), run, np.minimum(values.argmin(axis=1) + 1, run), within & (forbidden == 0))
