"""The states and moves, at unrounded wear, that a plan cheaper than a given cost could use.

A plan costs at least the bound plus what each machine's path costs, at the bound's prices, beyond its cheapest one.
So a move that alone overspends the gap between the bound and that cost can be left out.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.fleet.grid import Grid
from app.solvers.fleet.pacing import Stopped
from app.solvers.fleet.problem import TOLERANCE
from app.solvers.fleet.programme import price_machines
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, Tables
from app.solvers.run import Run


class State(NamedTuple):
    profile: int
    period: int
    # In steps so fine that only sums of the same wear in another order fall together.
    level: int


class Move(NamedTuple):
    origin: State
    target: State
    activity: int
    cost: float


@dataclass
class Network:
    # Each machine's first state; at the last period if it is in the shop throughout.
    starts: dict[int, State] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)

    def plan_of(self, flows: Integers, periods: int) -> Integers:
        """Splits the flows on the moves into one path a machine."""
        left = Counter(dict(zip(self.moves, flows.tolist(), strict=True)))
        leaving: dict[State, list[Move]] = {}
        for move in left.elements():
            leaving.setdefault(move.origin, []).append(move)
        plan = np.full((len(self.starts), periods), MAINTENANCE, dtype=np.int8)
        for machine, state in self.starts.items():
            while leaving.get(state):
                move = leaving[state].pop()
                plan[machine, state.period : move.target.period] = move.activity
                state = move.target
        return plan


def build_network(
    tables: Tables, relaxed: Grid, prices: Array, gap: float, most_moves: int, run: Run
) -> Network | None:
    """None if it would have more than `most_moves`."""
    network = Network()
    for profile in range(len(relaxed.new_rooms)):
        for move in _Explorer(tables, relaxed, prices, profile).moves_within(gap, network.starts):
            network.moves.append(move)
            if len(network.moves) > most_moves:
                return None
        if run.stop_reason():
            raise Stopped
    return network


class _Explorer:
    """Walks forward from the machines of one profile. Costs and prices are in money."""

    def __init__(self, tables: Tables, relaxed: Grid, prices: Array, profile: int) -> None:
        self._tables, self._grid, self._profile = tables, relaxed, profile
        self._machines = np.flatnonzero(relaxed.profiles == profile)
        sample, self._values = self._machines[0], relaxed.new_table(tables.periods)
        unused_plan, unused_costs = np.empty(tables.fixed.shape, dtype=np.int8), np.empty(len(tables.levels))
        price_machines(relaxed, self._machines[:1], prices, self._values, unused_plan, unused_costs)
        self._prices, self._barred = prices * relaxed.cost_unit, relaxed.barred[profile]
        self._rate, self._ceiling = float(tables.rates[sample]), float(tables.ceilings[sample])
        self._threshold = float(tables.thresholds[sample])
        self._rises = (self._rate * tables.rises).tolist()
        self._mildest = self._rate * np.where(tables.capable[sample], tables.means, np.inf).min(axis=1)

    def moves_within(self, gap: float, starts: dict[int, State]) -> Iterator[Move]:
        """Also enters the machines in `starts`."""
        periods = self._tables.periods
        # By period, the least cost of reaching each state, less the cheapest path's whole cost; and its level.
        reached: list[dict[State, tuple[float, float]]] = [{} for _ in range(periods + 1)]

        def reach(period: int, level: float, spent: float) -> State:
            state = State(self._profile, period, round(level / (self._ceiling * TOLERANCE / 100)))
            reached[period][state] = min(reached[period].get(state, (math.inf, level)), (spent, level))
            return state

        for machine in self._machines.tolist():
            period, level = int(self._grid.first_free[machine]), float(self._tables.levels[machine])
            starts[machine] = reach(period, level, -self._least_to_go(period, level))
        for period in range(periods):
            for state, (spent, level) in reached[period].items():
                for activity, end, new_level, cost in self._choices(period, level):
                    spent_then = spent + cost + self._prices[period:end, activity].sum()
                    if spent_then + self._least_to_go(end, new_level) <= gap:
                        end_cost = self._end_cost(new_level) if end == periods else 0.0
                        yield Move(state, reach(end, new_level, spent_then), activity, cost + end_cost)

    def _choices(self, period: int, level: float) -> Iterator[tuple[int, int, float, float]]:
        """Each activity allowed, with the period and level that it leads to, and its cost."""
        tables, failed = self._tables, level >= self._tables.failing_level
        for activity, rise in enumerate(self._rises[period]):
            fits = activity == IDLE or (activity >= FIRST_TASK and not failed and level + rise <= self._ceiling)
            if fits and not self._barred[period, activity]:
                yield activity, period + 1, level + rise, 0.0
        work = tables.corrective if failed else tables.preventive
        end = min(period + work.duration, tables.periods)
        if not self._barred[period:end, MAINTENANCE].any():
            is_early = not failed and level + self._mildest[period] <= self._ceiling
            yield MAINTENANCE, end, 0.0, work.cost + is_early * tables.early_penalty

    def _end_cost(self, level: float) -> float:
        return self._tables.end_wear_cost * min(level, self._threshold)

    def _least_to_go(self, period: int, level: float) -> float:
        grid, cell = self._grid, 0
        if level < self._tables.failing_level:
            room = (self._ceiling - level) / (self._rate * grid.cell)
            cell = math.floor(room) - math.floor(grid.failed_rooms[self._profile]) + 1
        return float(self._values[period, cell]) * grid.cost_unit
