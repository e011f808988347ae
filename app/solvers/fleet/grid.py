"""A fleet in the units of the dynamic programme: a machine's state is its room, counted in cells.

Room is the wear that a machine may still take, over its wear rate. Where every wear is a whole number of cells the
programme is exact, whatever the levels and thresholds, since a task fits just when the room's whole cells suffice.
"""

from typing import NamedTuple

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, NOT_FIXED, Tables

# The most values in one table of the programme, periods times cells.
MAX_TABLE = 4_000_000
MIN_CELLS = 64
_WHOLE = 1e-9
_WEARS_FITTED = 200


class Grid(NamedTuple):
    """Machines that differ only in their state share a profile. Costs are in units of `cost_unit`."""

    # [period, activity]: the room used, and the cells that the programme moves by.
    wear: Array
    shifts: Integers
    # [period]: how far the room may have been overstated by then.
    doubt: Array
    # [machine]
    profiles: Integers
    rooms: Array
    first_free: Integers
    # [profile]: the room when new, the room at which it fails, and the cost of a cell used up at the end.
    new_rooms: Array
    failed_rooms: Array
    end_costs: Array
    # [profile, period]: with this much room, maintenance is early.
    early_rooms: Array
    # [profile, period, activity]. Barred idling is possible, at `breach_cost`, so that some path always exists.
    barred: Mask
    # [activity]: what one more machine at it saves while it is under its limit.
    rewards: Array
    preventive_cost: float
    corrective_cost: float
    early_penalty: float
    # What it costs to end failed, beyond the wear.
    end_failure_cost: float
    breach_cost: float
    preventive_duration: int
    corrective_duration: int
    cost_unit: float
    cell: float

    def new_table(self, periods: int) -> Array:
        cells = np.floor(self.new_rooms) - np.floor(self.failed_rooms) + 2
        return np.empty((periods + 1, int(cells.max())))

    def window(self, first: int, length: int) -> "Grid":
        part = slice(first, first + length)
        return self._replace(
            wear=self.wear[part],
            shifts=self.shifts[part],
            doubt=self.doubt[part],
            early_rooms=np.ascontiguousarray(self.early_rooms[:, part]),
            barred=np.ascontiguousarray(self.barred[:, part]),
        )

    def starting_from(self, tables: Tables, levels: Array, in_shop: Integers) -> "Grid":
        rooms = (tables.ceilings - levels) / (tables.rates * self.cell)
        rooms = np.where(levels >= tables.failing_level, self.failed_rooms[self.profiles] - 2, rooms)
        return self._replace(rooms=rooms, first_free=np.minimum(in_shop, len(self.wear)))


def slot_limits(crews: Integers, demand: Array) -> Array:
    """The most machines at each activity, [period, activity]."""
    return np.column_stack([np.full(len(crews), np.inf), crews, demand])


def planning_grid(tables: Tables, cells: int) -> Grid:
    """The true fleet. The programme rounds wear up, so whatever it counts on does fit."""
    cell = _best_cell(tables, cells, round_up=True)
    wear = _in_cells(tables, tables.rises, cell)
    return _grid(tables, cell, wear, np.ceil(wear), np.zeros(tables.periods))


def relaxed_grid(tables: Tables, cells: int) -> Grid:
    """A fleet whose wear is rounded down, and that has the benefit of any doubt: no true plan costs less on it."""
    cell = _best_cell(tables, cells, round_up=False)
    wear = _in_cells(tables, tables.rises, cell)
    whole = np.floor(wear)
    dropped = wear - whole
    most_by_period = np.cumsum(dropped.max(axis=1)) - dropped.max(axis=1)
    tasks_a_life = (tables.ceilings / tables.rates).max() / tables.means.min()
    most_a_life = tasks_a_life * dropped[:, FIRST_TASK:].max() + np.arange(tables.periods) * dropped[0, IDLE]
    return _grid(tables, cell, whole, whole, np.minimum(most_by_period, most_a_life))


def _in_cells(tables: Tables, wear: Array, cell: float) -> Array:
    """Wear beyond twice a whole life is as good as any more."""
    cells = np.minimum(wear, 2 * _longest_life(tables)) / cell
    return np.where(np.abs(cells - cells.round()) <= _WHOLE * np.minimum(cells, 1), cells.round(), cells)


def _longest_life(tables: Tables) -> float:
    return _top_level(tables) / float(tables.rates.min())


def _top_level(tables: Tables) -> float:
    """Where the grid ends: at failure, or sooner if no machine that works could get anywhere near it."""
    highest = max(tables.ceilings.max(), tables.levels[tables.levels < tables.failing_level].max(initial=0.0))
    return min(tables.failing_level, float(2 * highest + tables.periods * tables.idle_wear * tables.rates.max()))


def _best_cell(tables: Tables, cells: int, *, round_up: bool) -> float:
    """The widest cell that every wear is a multiple of; failing that, the one that rounds away least.

    `cells` is meant for a life of some 15 tasks: a life of more gets more, as it gathers more rounding.
    """
    life = _longest_life(tables)
    tasks_a_life = min(life / float(np.median(tables.means)), tables.periods * 2.0)
    most = min(cells * np.clip(tasks_a_life / 15, 1, 8), max(MAX_TABLE / tables.periods, MIN_CELLS))
    wears, counts = np.unique(tables.rises[(tables.rises > 0) & (tables.rises <= 2 * life)], return_counts=True)
    commonest = np.argsort(-counts, kind="stable")[:_WEARS_FITTED]
    wears, counts = wears[commonest], counts[commonest]
    # A cell that suits every wear divides the largest.
    tried = wears.max() / np.arange(1, int(most * wears.max() / life) + 1)
    if not tried.size:
        return life / most
    in_cells = _in_cells(tables, wears[None], tried[:, None])
    rounding = np.abs((np.ceil(in_cells) if round_up else np.floor(in_cells)) - in_cells) @ counts
    return float(tried[np.argmin(rounding * tried)])


def _grid(tables: Tables, cell: float, wear: Array, shifts: Array, doubt: Array) -> Grid:
    traits = [tables.rates, tables.thresholds, tables.earliest_maintenance, tables.capable, _pins(tables)]
    _, samples, profiles = np.unique(np.column_stack(traits), axis=0, return_index=True, return_inverse=True)
    level_a_cell = tables.rates[samples] * cell
    task_wear = _in_cells(tables, tables.means, cell)
    mildest = np.array([np.where(fit, task_wear, np.inf).min(axis=1) for fit in tables.capable[samples]])

    costs = np.array([tables.preventive.cost, tables.corrective.cost, tables.early_penalty, *tables.lost_costs])
    dearest = max(costs.max(), tables.end_wear_cost * tables.thresholds.max()) or 1.0
    unit = float(max(tables.preventive.cost or dearest, dearest * 1e-6))
    grid = Grid(
        wear=wear,
        shifts=shifts.astype(np.int64),
        doubt=doubt,
        profiles=profiles,
        rooms=tables.levels,
        first_free=tables.in_shop,
        new_rooms=tables.ceilings[samples] / level_a_cell,
        failed_rooms=(tables.ceilings[samples] - _top_level(tables)) / level_a_cell,
        end_costs=tables.end_wear_cost * level_a_cell / unit,
        early_rooms=mildest + doubt,
        barred=_barred(tables, samples),
        rewards=np.concatenate([[0.0, 0.0], tables.lost_costs / unit]),
        preventive_cost=tables.preventive.cost / unit,
        corrective_cost=tables.corrective.cost / unit,
        early_penalty=tables.early_penalty / unit,
        end_failure_cost=0.0,
        breach_cost=float(10 * (tables.periods + 1) * dearest / unit),
        preventive_duration=tables.preventive.duration,
        corrective_duration=tables.corrective.duration,
        cost_unit=unit,
        cell=cell,
    )
    return grid.starting_from(tables, tables.levels, tables.in_shop)


def _pins(tables: Tables) -> Integers:
    """What is fixed, less the present stay in the shop, which is part of the state."""
    return np.where(np.arange(tables.periods) < tables.in_shop[:, None], NOT_FIXED, tables.fixed)


def _barred(tables: Tables, machines: Integers) -> Mask:
    pins = _pins(tables)[machines, :, None]
    barred: Mask = (pins != NOT_FIXED) & (pins != np.arange(len(tables.activities)))
    barred[:, :, FIRST_TASK:] |= ~tables.capable[machines, None, :]
    barred[:, :, MAINTENANCE] |= np.arange(tables.periods) < tables.earliest_maintenance[machines, None]
    return barred
