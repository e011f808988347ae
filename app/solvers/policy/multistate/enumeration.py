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

_NUMBERS_AT_ONCE = 500_000
_MOST_NUMBERS_KEPT = 12_000_000
_MOST_PLANS = 20_000


@dataclass(frozen=True)
class Findings:
    """A group's plans. If they are complete, they match every plan of interest, and are their own ceiling."""

    plans: Plans
    ceiling: Ceiling
    is_complete: bool


@dataclass(frozen=True)
class _Branches:
    """Choices for the first components, with the distribution of what the group then still needs."""

    choices: Integers
    cost: Array
    needs: Array  # need, branch, time

    def take(self, index: Mask | slice) -> "_Branches":
        return _Branches(self.choices[index], self.cost[index], self.needs[:, index])


def enumerate_group(
    group: Group, prospects: Prospects, known: Plans, needed: Callable[[Array], Array], work: float, run: Run
) -> Findings:
    """Follows each branch that may beat the known plans and give what is `needed` for its cost, while work lasts."""
    if any(menu.ideal is not None for menu in group.menus):
        return Findings(known, prospects.ceiling, False)
    sieve = _Sieve(prospects, known, needed)
    branches = _Branches(np.empty((1, 0), dtype=np.int32), np.zeros(1), np.ones((1, 1, group.times)))
    ceiling = prospects.ceiling
    for place, (menu, step) in enumerate(zip(group.menus, group.lattice.steps, strict=True)):
        is_last = place == len(group.menus) - 1
        numbers_a_branch = menu.size * group.times * (step.successors.size + (8 if is_last else sieve.levels))
        work -= len(branches.cost) * numbers_a_branch
        if work < 0:
            break
        batches = _children(group, place, branches, max(_NUMBERS_AT_ONCE // numbers_a_branch, 1), run)
        if is_last:
            plans, is_complete = _finished(group, batches, known, needed)
            return Findings(plans, plans.ceiling if is_complete else ceiling, is_complete)
        kept, ceiling = sieve.sift(place + 1, batches)
        if kept is None:
            break
        if not len(kept.cost):
            return Findings(known, known.ceiling, True)
        branches = kept
    return Findings(known, ceiling, False)


def _children(group: Group, place: int, parents: _Branches, at_once: int, run: Run) -> Iterator[_Branches]:
    menu, step = group.menus[place], group.lattice.steps[place]
    # Alike components can swap options, so one order of them is enough.
    is_like_the_last = place > 0 and menu is group.menus[place - 1]
    for first in range(0, len(parents.cost), at_once):
        stop_if_due(run)
        some = parents.take(slice(first, first + at_once))
        lowest = some.choices[:, -1] if is_like_the_last else np.zeros(len(some.cost))
        parent, option = np.nonzero(np.arange(menu.size) >= lowest[:, None])
        yield _Branches(
            np.column_stack([some.choices[parent], option.astype(np.int32)]),
            some.cost[parent] + menu.costs[option],
            step.forward(some.needs[:, parent], menu.probabilities[:, option]),
        )


def _finished(
    group: Group, batches: Iterator[_Branches], known: Plans, needed: Callable[[Array], Array]
) -> tuple[Plans, bool]:
    plans, is_complete = known, True
    for batch in batches:
        found = Plans(batch.choices, batch.cost, np.tensordot(group.lattice.met, batch.needs, 1))
        plans = plans.plus(found.take((found.availability >= needed(found.cost)).all(axis=1)))
        kept, is_all = unbeaten(plans.cost, plans.availability, _MOST_PLANS)
        plans, is_complete = plans.take(kept), is_complete and is_all
    return plans, is_complete


class _Sieve:
    """Holds each branch's prospects, for each further allowance, against what would make it worth following."""

    def __init__(self, prospects: Prospects, known: Plans, needed: Callable[[Array], Array]) -> None:
        self._prospects, self._known = prospects, known
        self.levels = prospects.tables[0].shape[2]
        self._costs = prospects.step * np.arange(self.levels)
        leaders = pareto.front(known.cost, overall(known.availability))
        rivals = leaders[np.searchsorted(known.cost[leaders], self._costs, side="right") - 1]
        to_beat = known.availability[rivals] * (1 + pareto.ROUNDING)
        self._needed, self._to_beat = self._from_each_level(needed(self._costs)), self._from_each_level(to_beat)

    def _from_each_level(self, bar: Array) -> Array:
        """By time, level spent and further allowance; no plan lies beyond the last level."""
        padded = np.pad(bar.T, ((0, 0), (0, self.levels)), constant_values=np.inf)
        return sliding_window_view(padded, self.levels, axis=1)

    def sift(self, place: int, batches: Iterator[_Branches]) -> tuple[_Branches | None, Ceiling]:
        """The branches worth following, or None if they are too many to hold, and the ceiling that they leave."""
        table = self._prospects.tables[place]
        highest = np.zeros((len(table), 2 * self.levels))
        kept, numbers = [], 0
        for batch in batches:
            spent = np.minimum(batch.cost / self._prospects.step, self.levels).astype(np.int64)
            bound = batch.needs.transpose(2, 1, 0) @ table
            is_open = (bound >= self._needed[:, spent]).all(axis=0) & (bound > self._to_beat[:, spent]).any(axis=0)
            branch, further = np.divmod(np.flatnonzero(is_open), self.levels)
            for time, own in enumerate(highest):
                np.maximum.at(own, spent[branch] + further, bound[time][is_open])
            batch = batch.take(is_open.any(axis=1))
            if (numbers := numbers + batch.needs.size + batch.choices.size) <= _MOST_NUMBERS_KEPT:
                kept.append(batch)
        ceiling = Ceiling(
            np.append(self._known.cost, self._costs), np.vstack([self._known.availability, highest.T[: self.levels]])
        )
        if numbers > _MOST_NUMBERS_KEPT:
            return None, ceiling
        choices, cost = np.vstack([each.choices for each in kept]), np.concatenate([each.cost for each in kept])
        return _Branches(choices, cost, np.concatenate([each.needs for each in kept], axis=1)), ceiling
