"""Every rule that a component can have on the grid of ages, and the best policies found among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.policy import pareto
from app.solvers.policy.imperfect.dominance import UNKNOWN_LOSS, Loss
from app.solvers.policy.imperfect.model import Traits, cycles, output, shrinking_intervals
from app.solvers.policy.imperfect.problem import ImperfectComponent, ImperfectProblem, ImperfectRule
from app.solvers.run import Run

_INTERVALS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Menu:
    """A component's feasible rules in rising order, counted in age steps.

    Minimum intervals that give the same cycle are one rule, which has the longest of them.
    """

    critical_steps: Integers
    interval_steps: Integers
    traits: Traits


def menu_of(problem: ImperfectProblem, component: ImperfectComponent, run: Run) -> Menu:
    longest = int(component.intervals_in_cycle(np.array(1 / problem.age_steps)))
    rows = max(_INTERVALS_AT_ONCE // longest, 1)
    parts = []
    for first in range(1, problem.age_steps + 1, rows):
        run.raise_if_cancelled()
        parts.append(_rules(problem, component, np.arange(first, min(first + rows, problem.age_steps + 1))))
    critical, interval, *traits = map(np.concatenate, zip(*parts, strict=True))
    return Menu(critical, interval, Traits(*traits))


def _rules(problem: ImperfectProblem, component: ImperfectComponent, steps: Integers) -> tuple[np.ndarray, ...]:
    count = int(component.intervals_in_cycle(np.array(1 / steps[-1])))
    start, length = shrinking_intervals(component, steps * problem.age_step, count)
    each = cycles(problem, component, start, length)
    # The longest minimum interval that lets the cycle reach each interval; it must not let it go further.
    interval = np.maximum(np.floor(length / problem.age_step * (1 + 1e-10)), 1).astype(np.int32)
    ends_here = component.intervals_in_cycle(interval / steps[:, None]) == np.arange(1, count + 1)
    row, backward = np.nonzero((ends_here & (each.lowest_speed > 0) & (each.availability > 0))[:, ::-1])
    column = count - 1 - backward
    return steps[row].astype(np.int32), interval[row, column], *each.traits.take((row, column))


class Proof(NamedTuple):
    """How far from whole a front can be, and a profit less cost that no policy within the limits exceeds."""

    loss: Loss = UNKNOWN_LOSS
    net_bound: float = math.inf

    def sharpened(self, other: "Proof", margin: float) -> "Proof":
        """The better of each of the two proofs' claims."""
        known = [loss for loss in (self.loss, other.loss) if loss != UNKNOWN_LOSS]
        least = min(known, key=lambda loss: (loss.cost + margin * loss.good, loss.good), default=UNKNOWN_LOSS)
        return Proof(least, min(self.net_bound, other.net_bound))


class Archive:
    """The front of the policies seen so far that run and meet `min_availability`.

    A policy is a row of `choices`, which are places in the menus. Good items stand in for profit, which is a
    multiple of them.
    """

    def __init__(self, problem: ImperfectProblem, menus: Sequence[Menu]) -> None:
        self.problem, self.menus = problem, menus
        self.choices: Integers = np.empty((0, len(menus)), dtype=np.int64)
        self.cost: Array = np.empty(0)
        self.good: Array = np.empty(0)

    def traits_of(self, choices: Integers, without: int | None = None) -> Traits:
        parts = (menu.traits.take(choices[:, place]) for place, menu in enumerate(self.menus) if place != without)
        return reduce(Traits.join, parts, Traits.of_nothing().take(np.zeros(len(choices), dtype=int)))

    def allows(self, traits: Traits) -> Mask:
        least = (self.problem.min_availability or 0) * (1 - pareto.ROUNDING)
        return (traits.slowdown < self.problem.speed) & (traits.availability >= least)

    def beats(self, cost: Array, good: Array) -> Mask:
        return pareto.value_within(self.cost, self.good, cost) >= good

    def front_among(self, traits: Traits) -> Integers:
        """Those of these whole machines that are allowed, and beaten neither by each other nor by the archive."""
        made = output(self.problem, traits)
        fresh = np.flatnonzero(self.allows(traits) & ~self.beats(made.cost, made.good))
        return fresh[pareto.front(made.cost[fresh], made.good[fresh])]

    def add(self, choices: Integers) -> None:
        traits = self.traits_of(choices)
        allowed = self.allows(traits)
        made = output(self.problem, traits.take(allowed))
        cost, good = np.append(self.cost, made.cost), np.append(self.good, made.good)
        kept = pareto.front(cost, good)
        self.choices, self.cost, self.good = np.vstack([self.choices, choices[allowed]])[kept], cost[kept], good[kept]

    def within_budget(self, extra: float = 0) -> Integers:
        budget = math.inf if self.problem.budget is None else self.problem.budget
        return np.flatnonzero(self.cost <= budget * (1 + pareto.ROUNDING) + extra)

    def proof(self, loss: Loss) -> Proof:
        """A policy within the budget may have as its stand-in a point that is over it by the loss."""
        if not math.isfinite(loss.cost):
            return Proof()
        net_profit = self.problem.margin * (self.good + loss.good) - (self.cost - loss.cost)
        return Proof(loss, float(net_profit[self.within_budget(loss.cost)].max(initial=-math.inf)))

    def policy(self, choice: Integers) -> dict[str, ImperfectRule]:
        step = self.problem.age_step
        return {
            component.id: ImperfectRule(
                critical_age=_tidy(step * int(menu.critical_steps[place])),
                min_interval=_tidy(step * int(menu.interval_steps[place])),
            )
            for component, menu, place in zip(self.problem.components, self.menus, choice, strict=True)
        }


def _tidy(age: float) -> float:
    """Three steps of 0.1 are 0.3."""
    return float(f"{age:.15g}")
