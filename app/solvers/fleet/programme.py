"""One machine's cheapest path at given prices, by dynamic programming over (period, room). Compiled by Numba.

`prices` is [period, activity]. A table of values is [period, cell]; cell 0 stands for a machine that has failed.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from app.solvers.arrays import Array, Integers
from app.solvers.fleet.grid import Grid, planning_grid
from app.solvers.fleet.problem import Fleet
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, tabulate

# Wrappers that nothing calls would take as long to compile as the functions do.
_ENTRY: dict[str, Any] = {"no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
_inner = njit(**_INNER)


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return njit(cache=True, **_ENTRY)(function)
    except RuntimeError:  # No folder can be written to, so each process compiles for itself.
        return njit(**_ENTRY)(function)


@_inner
def _cell_of(room: float, failed_room: float) -> int:
    return max(math.floor(room) - math.floor(failed_room) + 1, 0)


@_inner
def _stay_value(grid: Grid, profile: int, prices: Array, values: Array, start: int, duration: int) -> float:
    """The price of a stay in the shop, and the value of the new machine after it."""
    end = min(start + duration, len(prices))
    total = values[end, _cell_of(grid.new_rooms[profile], grid.failed_rooms[profile])]
    for period in range(start, end):
        total += math.inf if grid.barred[profile, period, MAINTENANCE] else prices[period, MAINTENANCE]
    return total


@_inner
def _lower_to(values: Array, ceiling: float) -> None:
    for cell in range(len(values)):
        values[cell] = min(values[cell], ceiling)


@_inner
def _lower_to_shifted(values: Array, later: Array, price: float) -> None:
    for cell in range(len(values)):
        values[cell] = min(values[cell], later[cell] + price)


@_inner
def _fill_values(grid: Grid, profile: int, prices: Array, values: Array) -> None:
    """The least cost to the end from each period and cell. A cell has every choice that some room in it has."""
    failed_room, new_room = grid.failed_rooms[profile], grid.new_rooms[profile]
    no_room, size = _cell_of(0.0, failed_room), _cell_of(new_room, failed_room) + 1
    for cell in range(size):
        values[len(prices), cell] = grid.end_costs[profile] * max(new_room - max(cell - no_room + 1, 0), 0.0)
    values[len(prices), 0] += grid.end_failure_cost
    for period in range(len(prices) - 1, -1, -1):
        now, later = values[period, :size], values[period + 1, :size]
        barred, shifts = grid.barred[profile, period], grid.shifts[period]
        idling = grid.breach_cost if barred[IDLE] else 0.0
        for cell in range(size):
            now[cell] = math.inf
        _lower_to(now[: shifts[IDLE]], later[0] + idling)
        _lower_to_shifted(now[shifts[IDLE] :], later, idling)
        first = max(no_room, 1)
        for task in range(FIRST_TASK, len(shifts)):
            if not barred[task]:
                _lower_to_shifted(now[first + shifts[task] :], later[first:], prices[period, task])

        preventive = grid.preventive_cost + _stay_value(grid, profile, prices, values, period, grid.preventive_duration)
        corrective = grid.corrective_cost + _stay_value(grid, profile, prices, values, period, grid.corrective_duration)
        early = no_room + math.ceil(min(grid.early_rooms[profile, period], size))
        _lower_to(now[1:early], preventive)
        _lower_to(now[early:], preventive + grid.early_penalty)
        _lower_to(now[: _cell_of(failed_room + grid.doubt[period], failed_room) + 1], corrective)


@_inner
def _follow_values(grid: Grid, machine: int, prices: Array, values: Array, path: Integers) -> float:
    """Writes the path that the values point to, judging each step by the unrounded room. Returns its own cost."""
    profile, room, period = grid.profiles[machine], grid.rooms[machine], grid.first_free[machine]
    failed_room, cost = grid.failed_rooms[profile], 0.0
    for in_shop in range(period):
        path[in_shop] = MAINTENANCE
    while period < len(prices):
        barred, wear, later = grid.barred[profile, period], grid.wear[period], values[period + 1]
        step_cost = grid.breach_cost if barred[IDLE] else 0.0
        choice, duration, least = IDLE, 1, step_cost + later[_cell_of(room - wear[IDLE], failed_room)]
        for task in range(FIRST_TASK, len(wear)):
            if not barred[task] and room >= wear[task] and room > failed_room:
                value = prices[period, task] + later[_cell_of(room - wear[task], failed_room)]
                if value < least:
                    choice, step_cost, least = task, 0.0, value
        if room > failed_room:
            work = grid.preventive_cost + (grid.early_penalty if room >= grid.early_rooms[profile, period] else 0.0)
            value = work + _stay_value(grid, profile, prices, values, period, grid.preventive_duration)
            if value < least:
                choice, duration, step_cost, least = MAINTENANCE, grid.preventive_duration, work, value
        if room <= failed_room + grid.doubt[period]:
            value = grid.corrective_cost + _stay_value(grid, profile, prices, values, period, grid.corrective_duration)
            if value < least:
                choice, duration, step_cost = MAINTENANCE, grid.corrective_duration, grid.corrective_cost
        room = grid.new_rooms[profile] if choice == MAINTENANCE else room - wear[choice]
        cost += step_cost
        for _ in range(min(duration, len(prices) - period)):
            path[period] = choice
            period += 1
    if room <= failed_room:
        cost += grid.end_failure_cost
    return cost + grid.end_costs[profile] * (grid.new_rooms[profile] - max(room, 0.0))


@_compiled
def price_machines(
    grid: Grid, machines: Integers, prices: Array, values: Array, plan: Integers, own_costs: Array
) -> float:
    """Gives each machine its cheapest path, and returns a lower bound on their sum. Pass them in order of profile.

    `values` is left holding the table of the last one's profile.
    """
    total, filled = 0.0, -1
    for machine in machines:
        profile, first_free = grid.profiles[machine], grid.first_free[machine]
        if profile != filled:
            _fill_values(grid, profile, prices, values)
            filled = profile
        own_costs[machine] = _follow_values(grid, machine, prices, values, plan[machine])
        total += values[first_free, _cell_of(grid.rooms[machine], grid.failed_rooms[profile])]
        for period in range(first_free):
            total += prices[period, MAINTENANCE]
    return total


@_compiled
def respond_in_turn(
    grid: Grid,
    machines: Integers,
    base_prices: Array,
    stiffness: float,
    excess: Array,
    values: Array,
    plan: Integers,
    own_costs: Array,
) -> int:
    """Each machine in turn takes its cheapest path, given the others'. Returns how many changed.

    `excess` is [period, activity], the machines at it less the limit, and is kept up to date. A place costs its
    base price plus `stiffness` times the excess, but no less than minus its reward.
    """
    periods, activities = excess.shape
    prices, path, changed = np.empty((periods, activities)), np.empty(periods, np.int8), 0
    for machine in machines:
        held = plan[machine]
        for period in range(periods):
            excess[period, held[period]] -= 1
            for activity in range(activities):
                price = base_prices[period, activity] + stiffness * (excess[period, activity] + 0.5)
                prices[period, activity] = max(price, -grid.rewards[activity])
        _fill_values(grid, grid.profiles[machine], prices, values)
        own_cost = _follow_values(grid, machine, prices, values, path)
        saving = own_costs[machine] - own_cost
        for period in range(periods):
            saving += prices[period, held[period]] - prices[period, path[period]]
        takes_it = saving > -1e-9
        if takes_it:
            own_costs[machine] = own_cost
            changed += saving > 1e-9
        for period in range(periods):
            if takes_it:
                held[period] = path[period]
            excess[period, held[period]] += 1
    return changed


def compile_all() -> None:
    """Compiles both entry points, or loads them from Numba's cache, by running them on the smallest fleet."""
    work, task = (
        {"cost": 1, "duration": 1},
        {"id": "a", "wear": {"shape": 1, "scale": 1}, "lost_cost": 1, "demand": [1]},
    )
    fields = {"machines": [{"id": "a"}], "task_types": [task], "preventive": work, "corrective": work}
    grid = planning_grid(tabulate(Fleet.model_validate({"periods": 1, "failure_threshold": 1, **fields})), cells=1)
    prices, plan, costs = np.zeros(grid.wear.shape), np.zeros((1, 1), dtype=np.int8), np.zeros(1)
    price_machines(grid, np.arange(1), prices, grid.new_table(1), plan, costs)
    respond_in_turn(grid, np.arange(1), prices, 0.0, prices.copy(), grid.new_table(1), plan, costs)
