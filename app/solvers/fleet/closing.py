"""Closes the gap of a small fleet: an integer flow through the network of moves, solved by HiGHS."""

import math
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from app.solvers.arrays import Array, Integers
from app.solvers.fleet.evaluate import score
from app.solvers.fleet.linear import add_columns, new_model
from app.solvers.fleet.network import Network, State
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, Tables
from app.solvers.run import Run

# The cost to beat is scaled to this, so that the solver's absolute tolerances mean the same in any currency.
SCALED_CUTOFF = 1000.0
SOLVER_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Closing:
    plan: Integers | None
    # Whether no plan but this one, if any, costs less than the cutoff.
    is_proved: bool


def close_gap(tables: Tables, network: Network, cutoff: float, run: Run) -> Closing:
    """Looks for the cheapest plan that costs `cutoff` at most."""
    move_costs = np.array([move.cost for move in network.moves])
    costs = np.concatenate([move_costs, np.tile(tables.lost_costs, tables.periods)])
    affordable = costs <= cutoff * (1 + SOLVER_TOLERANCE)
    scale = (cutoff if 0 < cutoff < math.inf else costs[affordable].max(initial=0) or 1.0) / SCALED_CUTOFF
    lower, upper, matrix = _constraints(tables, network)
    objective_bound, seconds = cutoff / scale + 10 * SOLVER_TOLERANCE, max(run.seconds_left(), 0.0)
    solver = new_model(lower, upper, mip_rel_gap=0.0, objective_bound=objective_bound, time_limit=seconds)
    add_columns(solver, np.where(affordable, costs, 0.0) / scale, matrix, np.where(affordable, np.inf, 0.0))
    solver.changeColsIntegrality(len(costs), np.arange(len(costs)), np.ones(len(costs), dtype=np.uint8))
    solver.cbMipInterrupt += lambda event: event.interrupt(run.stop_reason() is not None)
    solver.run()

    plan = None
    if solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
        flows = np.rint(solver.getSolution().col_value[: len(network.moves)]).astype(int)
        plan = network.plan_of(flows, tables.periods)
    settled = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
    is_sound = plan is None or not score(tables, plan).broken_rules
    return Closing(plan, is_sound and solver.getModelStatus() in settled)


def _constraints(tables: Tables, network: Network) -> tuple[Array, Array, sparse.csc_array]:
    """A column a move, then one a task type and period for what is lost. Rows: demand, crews, then one a state."""
    tasks, places = len(tables.scales), tables.demand.size + tables.periods
    row_of: dict[State, int] = {}
    entries = [(place, len(network.moves) + place, 1) for place in range(tables.demand.size)]
    for column, (origin, target, activity, _) in enumerate(network.moves):
        for state, sign in ((origin, 1), (target, -1)):
            if state.period < tables.periods:
                entries.append((row_of.setdefault(state, places + len(row_of)), column, sign))
        if activity == MAINTENANCE:
            entries += [(tables.demand.size + period, column, 1) for period in range(origin.period, target.period)]
        elif activity != IDLE:
            entries.append((origin.period * tasks + activity - FIRST_TASK, column, 1))
    begun = [
        row_of.setdefault(state, places + len(row_of))
        for state in network.starts.values()
        if state.period < tables.periods
    ]
    upper = np.bincount(np.array(begun, dtype=int), minlength=places + len(row_of)).astype(float)
    in_shop = (np.arange(tables.periods) < tables.in_shop[:, None]).sum(axis=0)
    upper[:places] = np.concatenate([tables.demand.ravel(), tables.crews - in_shop])
    lower = upper.copy()
    lower[tables.demand.size : places] = 0

    rows, columns, signs = np.array(entries).T
    size = (len(upper), len(network.moves) + tables.demand.size)
    return lower, upper, sparse.csc_array((signs, (rows, columns)), shape=size, dtype=float)
