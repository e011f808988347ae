"""Upper bounds on availability for a cost. They hold at each key time, and so for the lowest availability too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from app.solvers.arrays import Array, Mask
from app.solvers.policy import pareto
from app.solvers.policy.multistate.local import Group
from app.solvers.policy.multistate.plans import Ceiling, logarithm
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

_LOOK_UP_LEVELS = 1024
_PRICES = 160


class Target(NamedTuple):
    """Only policies that cost no more, and are no less available, than this are of interest."""

    cost: float
    availability: float


@dataclass(frozen=True)
class Prospects:
    """For each component, the best chance that it and those after it meet each need on each allowance.

    Two relaxations make that a dynamic programme: an option may be chosen knowing the states of the components
    before it, and costs are rounded down to whole steps.
    """

    step: float
    tables: list[Array]  # time, need, allowance in steps

    @property
    def ceiling(self) -> Ceiling:
        return Ceiling(self.step * np.arange(self.tables[0].shape[2]), self.tables[0][:, 0].T)


def prospects_of(group: Group, most_cost: float, levels: int, run: Run) -> Prospects:
    """Allowances go up to `most_cost`, or to what the dearest plan costs if that is less."""
    dearest = sum(float(menu.for_bounds()[0].max()) for menu in group.menus)
    step = max(min(most_cost, dearest), 1e-100) / (levels - 1) * (1 + 1e-9)
    table = np.tile(group.lattice.met[None, :, None], (group.times, 1, levels))
    tables: list[Array] = []
    for menu, component in zip(group.menus[::-1], group.lattice.steps[::-1], strict=True):
        stop_if_due(run)
        costs, probabilities = menu.for_bounds()
        ahead = table[:, component.successors].reshape(group.times, len(probabilities), -1)
        table = np.zeros((group.times, component.successors.shape[1], levels))
        for option in np.flatnonzero(costs < step * levels):
            spent = int(costs[option] / step)
            chance = (probabilities[:, option].T[:, None] @ ahead).reshape(table.shape)
            np.maximum(table[:, :, spent:], chance[:, :, : levels - spent], out=table[:, :, spent:])
        tables.append(table)
    return Prospects(step, tables[::-1])


def price_range(dearest: float) -> Array:
    """Rising prices, in log availability for a unit of cost, that span all that matter to plans up to this cost."""
    return np.append(0, np.geomspace(1e-8, 1e4, _PRICES) / max(dearest, 1e-100))


class Relaxation:
    """Bounds on any set of groups together, by putting prices on cost (a Lagrangian relaxation).

    For any price, log availability <= price * allowance + the sum over the groups of max(log A - price * cost).
    """

    def __init__(self, ceilings: Sequence[Ceiling]) -> None:
        self._dearest = max(sum(float(ceiling.cost.max(initial=0)) for ceiling in ceilings), 1e-100)
        self._prices = price_range(self._dearest)
        self._fronts = [ceiling.fronts() for ceiling in ceilings]
        self._surplus = np.array([[self._surplus_of(front) for front in own] for own in self._fronts])

    def update(self, group: int, ceiling: Ceiling) -> None:
        self._fronts[group] = ceiling.fronts()
        self._surplus[group] = [self._surplus_of(front) for front in self._fronts[group]]

    def _surplus_of(self, front: Ceiling) -> Array:
        return (logarithm(front.availability) - self._prices[:, None] * front.cost).max(axis=1, initial=-1e4)

    def _most(self, groups: Mask | slice, allowances: Array) -> Array:
        """The logarithm of the bound on these groups, by allowance and time."""
        spent = np.minimum(allowances, self._dearest)[:, None] * self._prices
        return np.column_stack([(spent + surplus).min(axis=1) for surplus in self._surplus[groups].sum(axis=0)])

    def needed(self, target: Target, others: Mask | slice) -> Callable[[Array], Array]:
        """By cost and time, the availability without which the other groups cannot bring a plan to the target."""
        step = max(min(target.cost, self._dearest), 1e-100) / _LOOK_UP_LEVELS
        table = np.zeros((_LOOK_UP_LEVELS + 1, self._surplus.shape[1]))
        if target.availability > 0:
            most = self._most(others, step * np.arange(_LOOK_UP_LEVELS + 1))
            table = np.exp(np.minimum(np.log(target.availability) - most, 1)) * (1 - 1e-12)

        def look_up(cost: Array) -> Array:
            left = target.cost - cost
            levels = np.ceil(np.clip(left, 0, step * _LOOK_UP_LEVELS) / step).astype(np.int64)
            return np.where(left[:, None] < 0, np.inf, table[np.minimum(levels, _LOOK_UP_LEVELS)])

        return look_up

    def reach(self, budgets: Array) -> Array:
        """For each budget, a lowest availability that no policy of interest exceeds."""
        if len(self._fronts) == 1:
            return np.maximum(np.min([pareto.value_within(*front, budgets) for front in self._fronts[0]], axis=0), 0)
        return np.exp(self._most(slice(None), budgets).min(axis=1))
