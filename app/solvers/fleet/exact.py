"""Method `exact`: plans from the market, a bound from column generation, and a proof where the gap allows one."""

from contextlib import suppress
from dataclasses import astuple, replace

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.fleet.bound import ColumnGeneration
from app.solvers.fleet.closing import close_gap
from app.solvers.fleet.grid import planning_grid, relaxed_grid, slot_limits
from app.solvers.fleet.incumbent import COST_TOLERANCE, Incumbent
from app.solvers.fleet.market import Cooling, Market, opening_prices
from app.solvers.fleet.network import build_network
from app.solvers.fleet.pacing import WORK_A_SECOND, Stopped
from app.solvers.fleet.problem import FleetProblem
from app.solvers.fleet.tables import Tables
from app.solvers.run import Run

PLANNING_CELLS, BOUNDING_CELLS, FEWEST_CELLS = 1000, 12_000, 128
FIRST_ROUNDS, FEWEST_ROUNDS = 30, 4
# Each attempt draws its cooling between these: a soft start packs wear tightly, a stiff one suits few machines.
SOFTEST, STIFFEST = Cooling(0.005, 10, 80), Cooling(0.4, 80, 400)
MOST_STIFFNESS = 1e4
# Shares of the time limit: for one bargain of the whole fleet, one pricing of it, the bound, and a try at a proof.
BARGAIN_SHARE, PRICING_SHARE, BOUND_SHARE, PROOF_SHARE = 0.2, 0.002, 0.4, 0.4
# In a larger fleet, most attempts replan this many machines and leave the others as they are.
NEIGHBOURHOOD = 60
# Attempts in a row without a better plan: before the first try at a proof, and for each second of the limit.
FIRST_PATIENCE, PATIENCE_A_SECOND = 12, 2
FEWEST_MOVES, MOVES_A_SECOND, MOST_MOVES = 3000, 50, 100_000


class ExactSearch:
    def __init__(self, problem: FleetProblem, tables: Tables, start: Integers, incumbent: Incumbent, run: Run) -> None:
        self._tables, self._incumbent, self._run, self._seconds = tables, incumbent, run, problem.time_limit
        self._random = np.random.default_rng(problem.seed)
        self._everyone = np.arange(len(tables.levels))
        self._work_a_cell = tables.periods * len(tables.activities)
        grid = planning_grid(tables, self._cells(BARGAIN_SHARE / FIRST_ROUNDS / len(tables.levels), PLANNING_CELLS))
        self._relaxed = relaxed_grid(tables, self._cells(PRICING_SHARE / len(grid.new_rooms), BOUNDING_CELLS))
        limits = slot_limits(tables.crews, tables.demand)
        self._best = Market(grid, limits, start, opening_prices(grid), self._random)
        self._bounder = ColumnGeneration(self._relaxed, limits)
        self._cost_at_last_proof: float | None = None

    def improve(self) -> None:
        """Until the gap is closed, the search stalls or the run stops."""
        with suppress(Stopped):
            self._best.bargain(self._everyone, Cooling(0.5, 10, self._rounds(FIRST_ROUNDS, self._everyone)), self._run)
            self._incumbent.offer(self._best.plan)
            self._bounder.add_plan(self._best.plan, self._best.own_costs)
            for prices in (opening_prices(self._relaxed), self._best.prices):
                self._bounder.try_prices(prices, self._run)
            for patience in (FIRST_PATIENCE, FIRST_PATIENCE + PATIENCE_A_SECOND * self._seconds):
                self._raise_bound()
                self._search(patience)
                self._try_to_prove()

    def _cells(self, share_each: float, most: int) -> int:
        return int(np.clip(share_each * self._seconds * WORK_A_SECOND / self._work_a_cell, FEWEST_CELLS, most))

    def _rounds(self, wanted: int, machines: Integers) -> int:
        affordable = BARGAIN_SHARE * self._seconds * WORK_A_SECOND / (self._best.work_each * len(machines))
        return max(min(wanted, int(affordable)), FEWEST_ROUNDS)

    def _raise_bound(self) -> None:
        bounder, run = self._bounder, self._run.within(BOUND_SHARE * self._seconds)
        with suppress(Stopped):
            self._incumbent.raise_bound(bounder.lower)
            while not (bounder.has_converged or self._incumbent.is_good_enough):
                self._incumbent.report()
                bounder.step(run)
                self._incumbent.raise_bound(bounder.lower)

    def _search(self, patience: float) -> None:
        attempts = stalled = 0
        while stalled < patience and not self._incumbent.is_good_enough:
            self._incumbent.report()
            # One attempt in so many replans the whole fleet, which gives both kinds about the same time.
            is_whole = attempts % max(len(self._everyone) // NEIGHBOURHOOD, 1) == 0
            machines = self._everyone if is_whole else self._random.choice(self._everyone, NEIGHBOURHOOD, replace=False)
            market = self._best.reopened(self._bounder.prices)
            market.bargain(machines, self._drawn_cooling(machines), self._run)
            attempts, stalled = attempts + 1, stalled + 1
            if market.cost <= self._best.cost * (1 + COST_TOLERANCE):
                self._best = market
                if self._incumbent.offer(market.plan):
                    stalled = 0

    def _drawn_cooling(self, machines: Integers) -> Cooling:
        # Where a lost task is very dear, prices must be able to climb to it.
        stiffest = replace(STIFFEST, last=float(np.clip(2 * self._best.loss_in_tasks, STIFFEST.last, MOST_STIFFNESS)))
        first, last, rounds = np.exp(self._random.uniform(*np.log([astuple(SOFTEST), astuple(stiffest)])))
        return Cooling(first, last, self._rounds(int(rounds), machines))

    def _try_to_prove(self) -> None:
        incumbent, bounder = self._incumbent, self._bounder
        if incumbent.is_good_enough or incumbent.cost == self._cost_at_last_proof:
            return
        self._cost_at_last_proof, cutoff = incumbent.cost, incumbent.next_better_cost
        gap = cutoff - bounder.lower + COST_TOLERANCE * incumbent.cost
        most_moves = int(np.clip(MOVES_A_SECOND * self._seconds, FEWEST_MOVES, MOST_MOVES))
        network = build_network(self._tables, self._relaxed, bounder.prices, gap, most_moves, self._run)
        if network is not None:
            closing = close_gap(self._tables, network, cutoff, self._run.within(PROOF_SHARE * self._seconds))
            if closing.plan is not None:
                incumbent.offer(closing.plan)
            if closing.is_proved:
                incumbent.accept_proof()
