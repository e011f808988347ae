"""The look-ahead objective: one step of policy improvement on a plant that stops at a fixed period.

With a stop every `period` cycles, each unit is a renewal problem of its own, whose best wear limit gives its cost
a cycle. The best period gives the plant's long-run `rate`. Worn units are then a debt: it grows at the unit's
cost a cycle up to `preventive_cost`, and is `corrective_cost` once the unit has failed. A scope and the time L of
the next stop are chosen for the least

    maintenance + production until L + P(plant fails by L) * unplanned_stop_cost + E[debt at L] - rate * L.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Mask
from app.solvers.run import Run
from app.solvers.scope.group import GroupModel
from app.solvers.scope.objective import spending
from app.solvers.scope.outlook import Outlook
from app.solvers.scope.problem import MAX_CYCLES

_LEVELS = 128
_PERIODS = np.unique(np.geomspace(1, MAX_CYCLES, 36).round()).astype(int)


@dataclass(frozen=True)
class LongRun:
    runs_to_the_limit: ClassVar[bool] = False

    unplanned_stop_cost: float
    rate: float
    period: int
    # By group, then unit: the level at which the debt is a whole renewal.
    written_off_at: list[Array]
    debt_now: float = 0.0

    @classmethod
    def of(cls, groups: list[GroupModel], setup_cost: float, unplanned_stop_cost: float, run: Run) -> Self:
        tried: list[tuple[float, int, Array]] = []
        for period in _PERIODS.tolist():
            run.raise_if_cancelled()
            unit_rates = _unit_rates(groups, period, unplanned_stop_cost + setup_cost)
            tried.append((setup_cost / period + float(unit_rates.sum()), period, unit_rates))
            if len(tried) > 2 and tried[-1][0] >= tried[-2][0] >= tried[-3][0]:
                break
        upkeep, period, unit_rates = min(tried, key=lambda each: each[0])
        by_group = np.split(unit_rates, np.cumsum([group.size for group in groups])[:-1])
        written_off_at = [_written_off_at(group, rates) for group, rates in zip(groups, by_group, strict=True)]
        rate = upkeep + sum(float(group.production_costs[0]) for group in groups)
        return cls(unplanned_stop_cost, rate, period, written_off_at).starting_from(groups)

    def starting_from(self, groups: list[GroupModel]) -> Self:
        debts = (
            np.where(group.failed, group.corrective_cost, _renewal_cost(group) * np.minimum(group.level / limit, 1))
            for group, limit in zip(groups, self.written_off_at, strict=True)
        )
        return replace(self, debt_now=float(sum(debt.sum() for debt in debts)))

    def charges(self, group: GroupModel, options: Mask, outlook: Outlook) -> Array:
        loads, rows = np.unique(group.load_after(options), return_inverse=True)
        debts = self._expected_debts(group, loads, outlook.risk.shape[1])
        debt = sum(debts[states, unit, rows] for unit, states in enumerate(options.T.astype(np.intp)))
        return spending(options @ group.costs, outlook) + debt - self.unplanned_stop_cost * np.expm1(-outlook.risk)

    def value(self, total: Any, cycles: Any) -> Any:
        """The rate, and what the plan costs beyond it, spread over one period."""
        return self.rate + (total - self.debt_now - self.rate * cycles) / self.period

    def total(self, value: float, cycles: int) -> float:
        return (value - self.rate) * self.period + self.debt_now + self.rate * cycles

    def _expected_debts(self, group: GroupModel, loads: Array, horizon: int) -> Array:
        """(kept or renewed, units, loads, cycles)."""
        cycles, loads = np.arange(1.0, horizon + 1), loads[:, None]
        limit = self.written_off_at[group.index][:, None, None]
        level = np.stack([np.where(group.failed, np.inf, group.level), np.zeros(group.size)])[:, :, None, None]
        scale = group.scale[:, None, None] / loads
        to_go = np.maximum(limit - level, 0.0)
        unused = scale * _shortfall(group.shape[:, None, None] * loads**2 * cycles, to_go / scale)
        renewal = _renewal_cost(group)[:, None, None]
        failure = group.corrective_cost[:, None, None] - renewal
        return renewal * (1 - unused / limit) + failure * group.failed_by(cycles, loads)


def _renewal_cost(group: GroupModel) -> Array:
    return np.minimum(group.preventive_cost, group.corrective_cost)


def _written_off_at(group: GroupModel, unit_rates: Array) -> Array:
    cycles = _renewal_cost(group) / np.maximum(unit_rates, 1e-200)
    return np.clip(cycles * group.shape * group.scale, group.threshold / _LEVELS, group.threshold)


def _shortfall(shape: Array, level: Array) -> Array:
    """E[max(level - Gamma(shape, 1), 0)]."""
    return level * special.gammainc(shape, level) - shape * special.gammainc(shape + 1, level)


def _unit_rates(groups: list[GroupModel], period: int, stop_cost: float) -> Array:
    """Each unit's least cost a cycle over all wear limits, by renewal and reward on a grid of levels."""
    columns = [
        (group.shape, group.threshold / group.scale, group.preventive_cost, _failure_cost(group, period, stop_cost))
        for group in groups
    ]
    units, copies = np.unique(np.concatenate(columns, axis=1), axis=1, return_inverse=True)
    shape, threshold, preventive, failure = units[:, :, None]
    cell = threshold / (_LEVELS - 0.5)
    # The chance of rising by more than 0, 1, ... cells, each rise split between two cells so as to keep its mean.
    beyond = np.clip(1 - np.diff(_shortfall(shape * period, cell * np.arange(_LEVELS + 1))) / cell, 1e-12, 1.0)
    steps = -np.diff(beyond)
    visits = np.zeros_like(beyond)
    visits[:, 0] = 1 / beyond[:, 0]
    for level in range(1, _LEVELS):
        visits[:, level] = np.einsum("uk,uk->u", visits[:, :level], steps[:, level - 1 :: -1]) / beyond[:, 0]
    failing = np.clip(np.cumsum(visits * beyond[:, ::-1], axis=1), 0.0, 1.0)
    rates = (preventive * (1 - failing) + failure * failing) / (period * np.cumsum(visits, axis=1))
    return rates.min(axis=1)[copies]


def _failure_cost(group: GroupModel, period: int, stop_cost: float) -> Array:
    if not group.spare:
        return group.corrective_cost + stop_cost
    # Failures crowd towards the end of a period, so a failed unit waits about a third of it.
    return group.corrective_cost + (group.production_costs[1] - group.production_costs[0]) * (period + 2) / 3
