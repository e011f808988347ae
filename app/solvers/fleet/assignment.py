"""Algorithm 1 of Al Masry and others: the most worn machine takes the hardest task.

Arrays have an axis of states of the fleet, so that a simulation plans all its repetitions in one pass.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, NOT_FIXED, Tables


@dataclass(frozen=True)
class States:
    # [state, machine]
    levels: Array
    in_shop: Integers
    # [state, period, task type]
    demand: Array

    def __getitem__(self, chosen: Integers) -> "States":
        return States(self.levels[chosen], self.in_shop[chosen], self.demand[chosen])


class Rollout(NamedTuple):
    # [period, state, machine]; `unfit` marks the machines too worn for any task, or in the shop.
    plans: Integers
    levels: Array
    unfit: Mask
    # [period, state]
    lost: Array
    lost_costs: Array


def queue_by(keys: Array | Mask) -> Integers:
    """Each state's machines in order of key, as indices into the flattened array."""
    return np.argsort(keys, axis=1, kind="stable") + keys.shape[1] * np.arange(len(keys))[:, None]


def first_of(candidates: Mask, queue: Integers, counts: Array | Integers) -> Mask:
    """In each state, the first `counts` candidates of its queue."""
    in_order = candidates.take(queue)
    chosen = np.empty(candidates.shape, dtype=bool)
    chosen.put(queue, in_order & (in_order.cumsum(axis=1) <= counts[:, None]))
    return chosen


class Assigner:
    """Plans period after period, maintaining machines when they are spent or where `advanced` says so."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._rises, self._ceilings = tables.rises, tables.ceilings
        self._mildest = [tables.mildest_wear(period) for period in range(tables.periods)]
        self._reserves = self._wear_reserved_for_pins()
        self._bookings = self._pinned_stays()
        self._pinned_usage = tables.usage(np.maximum(tables.fixed, IDLE))
        # Machines this far apart in level come due no faster than the crews can take them.
        self._spacings = tables.preventive.duration * tables.means.mean(axis=1) / np.maximum(tables.crews, 1)

    def roll_out(self, states: States, advanced: Mask) -> Rollout:
        tables = self._tables
        plans, unfit = np.empty(advanced.shape, dtype=np.int8), np.empty(advanced.shape, dtype=bool)
        levels, lost = np.empty(advanced.shape), np.empty(states.demand.shape)
        level, in_shop = states.levels, states.in_shop
        for period in range(tables.periods):
            levels[period] = level
            room = np.where(level < tables.failing_level, self._ceilings - level, -np.inf)
            spent = room - self._reserves[:, period] < self._mildest[period]
            queue = queue_by(-level)
            due = advanced[period] | (spent & (level > 0) & np.isfinite(self._mildest[period]))
            in_shop = self._admit(period, level, in_shop, due, queue)
            plans[period] = np.where(in_shop > 0, MAINTENANCE, IDLE)
            unfit[period] = spent | (in_shop > 0)
            queue = self._staggered(period, level, queue)
            lost[:, period] = self._assign(period, plans[period], room, queue, states.demand[:, period])
            level = np.where(in_shop > 0, 0.0, level + tables.rates * self._rises[period].take(plans[period]))
            in_shop = np.maximum(in_shop - 1, 0)
        return Rollout(plans, levels, unfit, lost.sum(axis=2).T, (lost @ tables.lost_costs).T)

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
                in_shop = np.where(first_of(wanting, queue, free), work.duration, in_shop)
        return in_shop

    def _free_crews(self, period: int, in_shop: Integers, length: int) -> Integers:
        """The fewest crews free in the coming periods, counting those that pinned maintenance will take."""
        starts, ends = self._bookings
        booked = np.bincount(starts[starts > period] - period, minlength=length)[:length].cumsum()
        booked -= np.bincount(ends[starts > period] - period, minlength=length)[:length].cumsum()
        places = np.minimum(in_shop, length) + (length + 1) * np.arange(len(in_shop))[:, None]
        leaving = np.bincount(places.ravel(), minlength=len(in_shop) * (length + 1)).reshape(-1, length + 1)
        held = in_shop.shape[1] - leaving.cumsum(axis=1)[:, :length]
        return (self._tables.crews[period : period + length] - booked - held).min(axis=1)

    def _staggered(self, period: int, level: Array, queue: Integers) -> Integers:
        """A machine too close in level to the next more worn one goes to the back of the queue."""
        ordered = level.take(queue)
        crowded = np.zeros(queue.shape, dtype=bool)
        crowded[:, 1:] = ordered[:, :-1] - ordered[:, 1:] < self._spacings[period]
        return queue.take(queue_by(crowded))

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
                chosen = first_of(chosen, queue, lost[:, task])
            wanted = lost[:, task] - chosen.sum(axis=1)
            chosen |= first_of(free & (fixed == NOT_FIXED) & (wear <= spare_room), queue, wanted)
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

    def _pinned_stays(self) -> tuple[Integers, Integers]:
        """Where each run of pinned maintenance starts, and where whole pieces of preventive work would end it."""
        edges = np.diff((self._tables.fixed == MAINTENANCE).astype(int), axis=1, prepend=0, append=0)
        starts, ends = np.nonzero(edges > 0)[1], np.nonzero(edges < 0)[1]
        return starts, ends + (starts - ends) % self._tables.preventive.duration
