"""Algorithm 2 of Al Masry and others: maintenance is advanced for as long as that saves lost tasks."""

import numpy as np

from app.solvers.arrays import Integers, Mask
from app.solvers.fleet.assignment import Assigner, Rollout, States, first_of, queue_by
from app.solvers.fleet.tables import IDLE, MAINTENANCE, Tables
from app.solvers.run import Run

MAX_ROUNDS = 30


def plan_by_heuristic(tables: Tables, run: Run) -> Integers:
    states = States(tables.levels[None], tables.in_shop[None], tables.demand[None])
    return _plan(tables, states, tables.periods, run)[:, 0].T.copy()


def first_activities(tables: Tables, states: States, run: Run) -> Integers:
    """What each state's plan does in its first period, [state, machine]."""
    return _plan(tables, states, 1, run)[0]


def _plan(tables: Tables, states: States, wanted_periods: int, run: Run) -> Integers:
    """Gives [period, state, machine]. Each round tries to relieve the next period that loses tasks."""
    assigner = Assigner(tables)
    advanced = np.zeros((tables.periods, *states.levels.shape), dtype=bool)
    best = assigner.roll_out(states, advanced)
    active, tried_up_to = np.arange(len(states.levels)), np.full(len(states.levels), -1)
    for _ in range(MAX_ROUNDS):
        more, tried_up_to = _next_advances(tables, Rollout._make(each[:, active] for each in best), tried_up_to)
        # Only idle periods are ever changed, so a plan with none among those wanted is final.
        hopeful = more.any(axis=(0, 2)) & (best.plans[:wanted_periods, active] == IDLE).any(axis=(0, 2))
        if not hopeful.any() or run.stop_reason():
            break
        active, tried_up_to = active[hopeful], tried_up_to[hopeful]
        proposed = advanced[:, active] | more[:, hopeful]
        trial = assigner.roll_out(states[active], proposed)
        saves = trial.lost_costs.sum(axis=0) < best.lost_costs[:, active].sum(axis=0)
        for kept, tried in zip((advanced, *best), (proposed, *trial), strict=True):
            kept[:, active[saves]] = tried[:, saves]
    return best.plans[:wanted_periods]


def _next_advances(tables: Tables, rollout: Rollout, tried_up_to: Integers) -> tuple[Mask, Integers]:
    """For each task lost in the next period that allows it, a machine unfit then is sent to the shop earlier.

    It goes in its last idle period from which it is back in time, the most worn first. Also gives that period.
    """
    advances = np.zeros(rollout.plans.shape, dtype=bool)
    last_idle, relieved = np.full(rollout.plans.shape[1:], -1), np.full(len(tried_up_to), -1)
    for start, period in enumerate(range(tables.preventive.duration, tables.periods)):
        last_idle[rollout.plans[start] == IDLE] = start
        last_idle[rollout.plans[start] == MAINTENANCE] = -1
        wanted = rollout.lost[period] * ((period > tried_up_to) & (relieved < 0))
        if wanted.any():
            chosen = first_of(rollout.unfit[period] & (last_idle >= 0), queue_by(-rollout.levels[start]), wanted)
            advances[last_idle[chosen], *np.nonzero(chosen)] = True
            relieved[chosen.any(axis=1)] = period
    return advances, relieved
