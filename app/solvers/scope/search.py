"""What a search has found so far, whichever method is at work."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.run import Run
from app.solvers.scope.board import Board, Plan
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.knapsack import TOLERANCE
from app.solvers.scope.listing import make_menus
from app.solvers.scope.menu import Menu
from app.solvers.scope.objective import Objective

# Listing options may take this share of the time, so that some is left to choose among them.
_LISTING_SHARE = 0.6


@dataclass
class Search:
    menus: list[Menu]
    board: Board
    # Every plan seen that keeps all the limits, `min_cycles` among them.
    plans: set[Plan] = field(default_factory=set)
    best: Plan | None = None
    # A value that no scope can beat.
    bound: float = -np.inf
    on_better: Callable[[], None] = lambda: None
    listing_was_cut: bool = False

    @classmethod
    def begin(cls, pricer: Pricer, objective: Objective, run: Run) -> Self:
        listing = run.within(run.seconds_left() * _LISTING_SHARE)
        menus = make_menus(pricer, objective, listing)
        search = cls(menus, Board(menus), listing_was_cut=listing.stop_reason() is not None)
        search.offer(search.board.starts)
        return search

    @property
    def value(self) -> float:
        return self.best.value if self.best else np.inf

    @property
    def is_proved(self) -> bool:
        """That the best plan is the best there is, or that there is none."""
        return self.bound >= (self.value - 10 * TOLERANCE * abs(self.value) if self.best else np.inf)

    @property
    def has_floors(self) -> bool:
        """Whether `Board.of_floors` gives bounds. Floors leave out the debt of wear, so not on the long run."""
        return self.board.objective.runs_to_the_limit or not any(menu.floor for menu in self.menus)

    def idle(self) -> Plan:
        return self.board.plan(self.board.starts)

    def offer(self, rows: Integers) -> Plan:
        plan = self.board.plan(rows)
        if plan.keeps_limits and plan.run >= self.board.plant.min_cycles:
            self.plans.add(plan)
            if self.best is None or plan < self.best:
                self.best = plan
                self.on_better()
        return plan

    def refresh(self) -> None:
        self.board = Board(self.menus)
