"""Branch and bound within one group, a component at a time, for every budget at once."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.policy import pareto
from app.solvers.policy.multistate.bounds import Prospects
from app.solvers.policy.multistate.local import Group
from app.solvers.policy.multistate.plans import Ceiling, Plans, overall, unbeaten
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

# Branches are first held against this many blocks of allowances, and then against single ones within those open.
_BLOCKS = 40
_NUMBERS_AT_ONCE = 1_500_000
_MOST_NUMBERS_KEPT = 12_000_000
_MOST_PLANS = 20_000


@dataclass(frozen=True)
class Findings:
    """A group's plans, and its ceiling once it has one. Complete plans match every plan of interest."""

    plans: Plans
    ceiling: Ceiling | None = None
    is_complete: bool = False


@dataclass(frozen=True)
class _Branches:
    """Choices for the first components, with the distribution of what the group then still needs."""

    choices: Integers
    cost: Array
    needs: Array  # need, branch, time

    def take(self, index: Mask | slice) -> "_Branches":
        return _Branches(self.choices[index], self.cost[index], self.needs[:, index])


class Enumeration:
    """Follows each branch that may beat the known plans and give what is `needed` for its cost."""

    def __init__(
        self, group: Group, prospects: Prospects, known: Findings, needed: Callable[[Array], Array], run: Run
    ) -> None:
        self._group, self._prospects, self._known, self._run = group, prospects, known, run
        self.work_done = 0.0
        self._levels = prospects.tables[0].shape[2]
        self._stride = -(-self._levels // _BLOCKS)
        self._costs = prospects.step * np.arange(self._levels)
        plans = known.plans
        leaders = pareto.front(plans.cost, overall(plans.availability), 0)
        rivals = leaders[np.searchsorted(plans.cost[leaders], self._costs, side="right") - 1]
        self._to_reach = self._from_each_level(needed(self._costs))
        self._to_beat = self._from_each_level(plans.availability[rivals] * (1 + pareto.ROUNDING))

    def findings(self, work: float) -> Findings:
        """Goes a component deeper for as long as the work allows."""
        group, plans = self._group, self._known.plans
        ceiling = self._known.ceiling or self._prospects.ceiling
        if any(menu.ideal is not None for menu in group.menus):
            return Findings(plans, ceiling)
        branches = _Branches(np.empty((1, 0), dtype=np.int32), np.zeros(1), np.ones((1, 1, group.times)))
        for place in range(len(group.menus)):
            is_last = place == len(group.menus) - 1
            own_work = len(branches.cost) * self._numbers_a_branch(place, 4 if is_last else _BLOCKS)
            # The branches at least double with each component, and a start that cannot be finished gains little.
            if self.work_done + own_work * 2.0 ** (len(group.menus) - 1 - place) > work:
                break
            self.work_done += own_work
            if is_last:
                plans, is_complete = self._finished(branches)
                return Findings(plans, plans.ceiling if is_complete else ceiling, is_complete)
            kept, ceiling = self._sifted(place, branches)
            if kept is None:
                break
            if not len(kept.cost):
                return Findings(plans, plans.ceiling, True)
            branches = kept
        return Findings(plans, ceiling)

    def _from_each_level(self, bar: Array) -> Array:
        """By time, level spent and further allowance; no plan lies beyond the last level."""
        padded = np.pad(bar.T, ((0, 0), (0, self._levels)), constant_values=np.inf)
        return sliding_window_view(padded, self._levels, axis=1)

    def _numbers_a_branch(self, place: int, allowances: int) -> int:
        group = self._group
        return group.times * allowances * (group.menus[place].size + group.lattice.steps[place].successors.size // 16)

    def _outlooks(self, place: int, parents: _Branches, table: Array) -> Iterator[tuple[_Branches, Mask, Array]]:
        """Parents in batches, with the options open to each and their chances by time, parent, option and allowance."""
        group = self._group
        menu, successors = group.menus[place], group.lattice.steps[place].successors
        ahead = table[:, successors.T].reshape(group.times, successors.shape[1], -1)
        at_once = max(_NUMBERS_AT_ONCE // self._numbers_a_branch(place, max(table.shape[2], 8)), 1)
        # Alike components can swap options, so one order of them is enough.
        is_like_the_last = place > 0 and menu is group.menus[place - 1]
        for first in range(0, len(parents.cost), at_once):
            stop_if_due(self._run)
            some = parents.take(slice(first, first + at_once))
            lowest = some.choices[:, -1] if is_like_the_last else np.zeros(len(some.cost))
            by_state = (some.needs.T @ ahead).reshape(group.times, len(some.cost), len(successors), -1)
            yield some, np.arange(menu.size) >= lowest[:, None], menu.probabilities.T[:, None] @ by_state

    def _finished(self, parents: _Branches) -> tuple[Plans, bool]:
        group, plans, is_complete = self._group, self._known.plans, True
        met = np.tile(group.lattice.met[None, :, None], (group.times, 1, 1))
        for some, is_open, chances in self._outlooks(len(group.menus) - 1, parents, met):
            cost = some.cost[:, None] + group.menus[-1].costs
            is_open &= self._is_worth(chances, self._level(cost), slice(1))[..., 0]
            parent, option = np.nonzero(is_open)
            choices = np.column_stack([some.choices[parent], option.astype(np.int32)])
            plans = plans.plus(Plans(choices, cost[is_open], np.minimum(chances[:, parent, option, 0].T, 1)))
            kept, is_all = unbeaten(plans.cost, plans.availability, _MOST_PLANS)
            plans, is_complete = plans.take(kept), is_complete and is_all
        return plans, is_complete

    def _sifted(self, place: int, parents: _Branches) -> tuple[_Branches | None, Ceiling]:
        """The children worth following, or None if they are too many to hold, and the ceiling that they leave."""
        menu, step, table = (
            self._group.menus[place],
            self._group.lattice.steps[place],
            self._prospects.tables[place + 1],
        )
        block_ends = np.minimum(np.arange(self._stride, self._levels + self._stride, self._stride), self._levels) - 1
        highest = np.zeros((self._group.times, self._levels))
        kept, numbers = [], 0
        for some, is_open, chances in self._outlooks(place, parents, table[:, :, block_ends]):
            cost = some.cost[:, None] + menu.costs
            open_blocks = self._is_worth(chances, self._level(cost), slice(None, None, self._stride))
            parent, option = np.nonzero(is_open & open_blocks.any(axis=2))
            children = _Branches(
                np.column_stack([some.choices[parent], option.astype(np.int32)]),
                cost[parent, option],
                step.forward(some.needs[:, parent], menu.probabilities[:, option]),
            )
            self.work_done += len(parent) * self._group.times * step.successors.size
            children = children.take(self._look_closer(children, open_blocks[parent, option], table, highest))
            if (numbers := numbers + children.needs.size + children.choices.size) <= _MOST_NUMBERS_KEPT:
                kept.append(children)
        known = self._known.plans
        ceiling = Ceiling(np.append(known.cost, self._costs), np.vstack([known.availability, highest.T]))
        if numbers > _MOST_NUMBERS_KEPT:
            return None, ceiling
        choices, cost = np.vstack([each.choices for each in kept]), np.concatenate([each.cost for each in kept])
        return _Branches(choices, cost, np.concatenate([each.needs for each in kept], axis=1)), ceiling

    def _look_closer(self, branches: _Branches, open_blocks: Mask, table: Array, highest: Array) -> Mask:
        """Which branches are worth following. `highest` is raised to what they may reach, by time and level."""
        is_kept = np.zeros(len(branches.cost), dtype=bool)
        spent, needs = self._level(branches.cost), np.ascontiguousarray(branches.needs.T)
        for block in np.flatnonzero(open_blocks.any(axis=0)):
            own = np.flatnonzero(open_blocks[:, block])
            allowances = slice(block * self._stride, (block + 1) * self._stride)
            chances = needs[:, own] @ table[:, :, allowances]
            self.work_done += 2 * chances.size
            is_worth = self._is_worth(chances, spent[own], allowances)
            is_kept[own] |= is_worth.any(axis=1)
            levels = (spent[own, None] + allowances.start + np.arange(chances.shape[2]))[is_worth]
            for at_time, reached in zip(highest, chances, strict=True):
                np.maximum.at(at_time, levels, reached[is_worth])
        return is_kept

    def _level(self, cost: Array) -> Integers:
        return np.minimum(cost / self._prospects.step, self._levels).astype(np.int64)

    def _is_worth(self, chances: Array, spent: Integers, allowances: slice) -> Mask:
        """Whether these chances, time first, reach what is needed at every time and beat the known plan at some."""
        is_enough = (chances >= self._to_reach[:, spent, allowances]).all(axis=0)
        return np.asarray(is_enough & (chances > self._to_beat[:, spent, allowances]).any(axis=0))
