"""Algorithms 1 and 2 of Al Masry and others, run on many states of one fleet at once.

Arrays have a leading axis of states, so that a simulation plans all its repetitions in one pass.
"""

from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, NOT_FIXED, Tables
from app.solvers.run import Run

MAX_ROUNDS = 10


@dataclass(frozen=True)
class States:
    # [state, machine]
    levels: Array
    in_shop: Integers
    # [state, period, task type]
    demand: Array

    def __getitem__(self, chosen: Integers) -> "States":
        return States(self.levels[chosen], self.in_shop[chosen], self.demand[chosen])


@dataclass(frozen=True)
class _Rollout:
    # [period, state, machine]; `unfit` marks the machines too worn for any task, or in the shop.
    plans: Integers
    levels: Array
    unfit: Mask
    # [period, state] and [state]
    lost: Array
    lost_cost: Array


def plan_by_heuristic(tables: Tables, run: Run) -> Integers:
    return plan_states(tables, States(tables.levels[None], tables.in_shop[None], tables.demand[None]), run)[0]


def plan_states(tables: Tables, states: States, run: Run) -> Integers:
    """Algorithm 2: advance maintenance for as long as that saves lost tasks. Gives [state, machine, period]."""
    assigner = _Assigner(tables)
    advanced = np.zeros((tables.periods, *states.levels.shape), dtype=bool)
    rollout = assigner.roll_out(states, advanced)
    plans, active = rollout.plans.copy(), np.arange(len(states.levels))
    hopeful = rollout.lost_cost > 0
    for _ in range(MAX_ROUNDS):
        if not hopeful.any() or run.stop_reason():
            break
        more = _advances(tables, rollout)
        hopeful &= (more & ~advanced).any(axis=(0, 2))
        active, advanced, to_beat = active[hopeful], (advanced | more)[:, hopeful], rollout.lost_cost[hopeful]
        rollout = assigner.roll_out(states[active], advanced)
        hopeful = rollout.lost_cost < to_beat
        plans[:, active[hopeful]] = rollout.plans[:, hopeful]
    return plans.transpose(1, 2, 0)


def _advances(tables: Tables, rollout: _Rollout) -> Mask:
    """For each lost task, a machine that is unfit then goes to the shop in its last idle period that is in time."""
    advances = np.zeros(rollout.plans.shape, dtype=bool)
    last_idle = np.full(rollout.plans.shape[1:], -1)
    for start in range(tables.periods - tables.preventive.duration):
        last_idle = np.where(rollout.plans[start] == IDLE, start, last_idle)
        last_idle[rollout.plans[start] == MAINTENANCE] = -1
        period = start + tables.preventive.duration
        candidates = rollout.unfit[period] & (last_idle >= 0)
        chosen = _first(candidates, _queue(-rollout.levels[start]), rollout.lost[period])
        advances[last_idle[chosen], *np.nonzero(chosen)] = True
        last_idle[chosen] = -1
    return advances


def _queue(keys: Array) -> Integers:
    """Each state's machines in order of key, as indices into the flattened array."""
    return np.argsort(keys, axis=1, kind="stable") + keys.shape[1] * np.arange(len(keys))[:, None]


def _first(candidates: Mask, queue: Integers, counts: Array | Integers) -> Mask:
    """In each state, the first `counts` candidates of its queue."""
    in_order = candidates.take(queue)
    chosen = np.empty(candidates.shape, dtype=bool)
    chosen.put(queue, in_order & (in_order.cumsum(axis=1) <= counts[:, None]))
    return chosen


class _Assigner:
    """Algorithm 1, period after period."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._rises, self._ceilings = tables.rises, tables.ceilings
        self._mildest = [tables.mildest_wear(period) for period in range(tables.periods)]
        self._reserves = self._wear_reserved_for_pins()
        self._pinned_usage = tables.usage(np.maximum(tables.fixed, IDLE))
        # Machines this far apart in level come due no faster than the crews can take them.
        self._spacings = tables.preventive.duration * tables.means.mean(axis=1) / np.maximum(tables.crews, 1)

    def roll_out(self, states: States, advanced: Mask) -> _Rollout:
        tables = self._tables
        plans, unfit = np.empty(advanced.shape, dtype=np.int8), np.empty(advanced.shape, dtype=bool)
        levels, lost = np.empty(advanced.shape), np.empty(states.demand.shape)
        level, in_shop = states.levels, states.in_shop
        for period in range(tables.periods):
            levels[period] = level
            room = np.where(level < tables.failing_level, self._ceilings - level, -np.inf)
            spent = room - self._reserves[:, period] < self._mildest[period]
            queue = _queue(-level)
            due = advanced[period] | (spent & (level > 0) & np.isfinite(self._mildest[period]))
            in_shop = self._admit(period, level, in_shop, due, queue)
            plans[period] = np.where(in_shop > 0, MAINTENANCE, IDLE)
            unfit[period] = spent | (in_shop > 0)
            queue = self._staggered(period, level, queue)
            lost[:, period] = self._assign(period, plans[period], room, queue, states.demand[:, period])
            level = np.where(in_shop > 0, 0.0, level + tables.rates * self._rises[period].take(plans[period]))
            in_shop = np.maximum(in_shop - 1, 0)
        return _Rollout(plans, levels, unfit, lost.sum(axis=2).T, lost.sum(axis=1) @ tables.lost_costs)

    def _admit(self, period: int, level: Array, in_shop: Integers, due: Mask, queue: Integers) -> Integers:
        """Sends the due machines to the shop, the most worn first, while a crew is free for the whole stay."""
        tables = self._tables
        failed = level >= tables.failing_level
        durations = np.where(failed, tables.corrective.duration, tables.preventive.duration)
        in_shop = np.where((in_shop == 0) & (tables.fixed[:, period] == MAINTENANCE), durations, in_shop)
        due = due & (in_shop == 0) & (period >= tables.earliest_maintenance)
        for work, wanting in ((tables.corrective, due & failed), (tables.preventive, due & ~failed)):
            if wanting.any():
                stay = slice(period, period + work.duration)
                fixed = tables.fixed[:, stay]
                wanting &= np.all((fixed == NOT_FIXED) | (fixed == MAINTENANCE), axis=1)
                free = self._free_crews(period, in_shop, fixed.shape[1])
                in_shop = np.where(_first(wanting, queue, free), work.duration, in_shop)
        return in_shop

    def _free_crews(self, period: int, in_shop: Integers, length: int) -> Integers:
        """The fewest crews free in the coming periods, counting those that pinned maintenance will take."""
        tables, free = self._tables, []
        booked_until = np.zeros(in_shop.shape[1], dtype=int)
        for ahead in range(length):
            begins = (tables.fixed[:, period + ahead] == MAINTENANCE) & (booked_until <= ahead) & (ahead > 0)
            booked_until[begins] = ahead + tables.preventive.duration
            free.append(tables.crews[period + ahead] - ((in_shop > ahead) | (booked_until > ahead)).sum(axis=1))
        return np.min(free, axis=0)

    def _staggered(self, period: int, level: Array, queue: Integers) -> Integers:
        """A machine too close in level to the next more worn one goes to the back of the queue."""
        ordered = level.take(queue)
        crowded = np.zeros(queue.shape, dtype=bool)
        crowded[:, 1:] = ordered[:, :-1] - ordered[:, 1:] < self._spacings[period]
        return queue.take(_queue(crowded.astype(float)))

    def _assign(self, period: int, plan: Integers, room: Array, queue: Integers, demand: Array) -> Array:
        """Gives each machine in the queue the hardest task left that it can do. Returns the tasks lost."""
        tables, lost = self._tables, demand.copy()
        fixed, spare_room = tables.fixed[:, period], room - self._reserves[:, period]
        for task in np.argsort(-self._rises[period, FIRST_TASK:], kind="stable"):
            activity = FIRST_TASK + task
            wear = tables.rates * self._rises[period, activity]
            free = (plan == IDLE) & tables.capable[:, task]
            chosen = free & (fixed == activity) & (wear <= room)
            if self._pinned_usage[period, activity]:
                chosen = _first(chosen, queue, lost[:, task])
            wanted = lost[:, task] - chosen.sum(axis=1)
            chosen |= _first(free & (fixed == NOT_FIXED) & (wear <= spare_room), queue, wanted)
            plan[chosen] = activity
            lost[:, task] -= chosen.sum(axis=1)
        return lost

    def _wear_reserved_for_pins(self) -> Array:
        """The wear from the end of each period to a machine's last pinned task before any pinned maintenance."""
        tables = self._tables
        reserves = np.zeros(tables.fixed.shape)
        for period in range(tables.periods - 1, 0, -1):
            fixed = tables.fixed[:, period]
            needed = (fixed >= FIRST_TASK) | ((reserves[:, period] > 0) & (fixed != MAINTENANCE))
            rise = tables.rates * self._rises[period, np.maximum(fixed, IDLE)]
            reserves[:, period - 1] = np.where(needed, reserves[:, period] + rise, 0.0)
        return reserves
