"""A multiple-choice knapsack: one option a group, at least cost, within some limits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.solvers.arrays import Array, Integers, Mask

# Costs within this share of each other count as equal.
TOLERANCE = 1e-10
_MOST_EXTENSIONS = 2_000_000


@dataclass(frozen=True)
class Knapsack:
    """One row an option, a group's options together. Limit 0 is the risk, which is the one that always bites."""

    names: Integers
    owners: Integers
    costs: Array
    weights: Array  # (options, limits)
    limits: Array

    @cached_property
    def starts(self) -> Integers:
        return np.flatnonzero(np.diff(self.owners, prepend=-1))

    def only(self, keep: Mask) -> "Knapsack":
        return Knapsack(self.names[keep], self.owners[keep], self.costs[keep], self.weights[keep], self.limits)

    def risk_only(self) -> "Knapsack":
        return replace(self, weights=self.weights[:, :1], limits=self.limits[:1])

    def without_the_hopeless(self) -> "Knapsack | None":
        """Drops options that break a limit even beside the lightest of all others; None if nothing fits."""
        lightest = np.minimum.reduceat(self.weights, self.starts)
        left = self.only((self.weights - lightest[self.owners] <= self.limits - lightest.sum(axis=0)).all(axis=1))
        return left if left.starts.size == self.starts.size else None

    def fits(self, picks: Integers) -> bool:
        return bool((self.weights[picks].sum(axis=0) <= self.limits).all())

    def least(self, values: Array) -> Integers:
        """Each group's first option of least value."""
        hits = np.flatnonzero(values <= np.minimum.reduceat(values, self.starts)[self.owners])
        return hits[np.searchsorted(hits, self.starts)]

    def relaxed(self, prices: Array) -> "Relaxation":
        priced = self.costs + self.weights @ prices
        least = np.minimum.reduceat(priced, self.starts)
        return Relaxation(float(least.sum() - prices @ self.limits), priced - least[self.owners], least, prices)


@dataclass(frozen=True)
class Relaxation:
    """With a price on each limit, any choice that fits costs at least `bound` plus its options' `regrets`."""

    bound: float
    regrets: Array
    # Each group's least cost with its weights priced.
    least: Array
    prices: Array


def price_risk(knapsack: Knapsack) -> tuple[Relaxation, Integers]:
    """The best Lagrangian bound from the risk alone, and a good choice that keeps the risk limit.

    The bound is concave in the price, and each step goes to where the tangents from its two sides meet.
    """
    costs, risks, limit = knapsack.costs, knapsack.weights[:, 0], knapsack.limits[0]
    risky, safe = knapsack.least(costs), knapsack.least(risks)
    prices = np.zeros(knapsack.limits.size)
    if risks[risky].sum() <= limit:
        return knapsack.relaxed(prices), risky
    while (saved := risks[risky].sum() - risks[safe].sum()) > 0:
        prices[0] = max(costs[safe].sum() - costs[risky].sum(), 0.0) / saved
        priced = costs + prices[0] * risks
        picks = knapsack.least(priced)
        if priced[picks].sum() >= priced[safe].sum() - TOLERANCE * abs(priced[safe].sum()):
            break
        risky, safe = (risky, picks) if risks[picks].sum() <= limit else (picks, safe)
    return knapsack.relaxed(prices), safe


def pareto_front(costs: Array, risks: Array) -> Integers:
    """The entries that no other beats on both, cheapest first."""
    order = np.argsort(costs)
    ordered = risks[order]
    return order[ordered < np.minimum.accumulate(np.append(np.inf, ordered[:-1]))]


@dataclass(frozen=True)
class Sweep:
    choices: Integers  # (choices, groups), cheapest first
    complete: bool


def sweep(knapsack: Knapsack, regrets: Array, slack: float, width: int, *, count: int, by_front: bool) -> Sweep:
    """The `count` cheapest choices that fit, among those whose regrets add up to `slack` at most.

    Part choices grow a group at a time. Beyond `width` of them, those of most regret go and the sweep is not
    complete. `by_front` keeps only those unbeaten on cost and risk, which is safe if risk is the only limit.
    """
    near = np.flatnonzero(regrets <= slack)
    sizes = np.bincount(knapsack.owners[near])
    starts = np.cumsum(sizes) - sizes
    base = near[starts]
    lightest = np.minimum.reduceat(knapsack.weights[near], starts)
    # Groups that seldom leave their best option go first, which keeps the part choices few for longest.
    doubt = np.minimum.reduceat(np.where(regrets[near] > 0, regrets[near], np.inf), starts)
    undecided = [group for group in np.argsort(-doubt, kind="stable") if sizes[group] > 1]

    regret, cost, room = np.zeros(1), np.zeros(1), (knapsack.limits - lightest.sum(axis=0))[None]
    complete, trail = True, []
    for group in undecided:
        options = near[starts[group] : starts[group] + sizes[group]]
        most = max(min(width, _MOST_EXTENSIONS // options.size), 1)
        live = np.arange(regret.size) if regret.size <= most else np.argpartition(regret, most)[:most]
        complete &= live.size == regret.size
        extra = knapsack.weights[options] - lightest[group]
        fitting = regret[live, None] + regrets[options] <= slack
        for limit in range(knapsack.limits.size):
            fitting &= extra[:, limit] <= room[live, limit, None]
        parents, added = fitting.nonzero()
        parents = live[parents]
        cost = cost[parents] + knapsack.costs[options[added]]
        if by_front and parents.size:
            front = pareto_front(cost, extra[added, 0] - room[parents, 0])
            parents, added, cost = parents[front], added[front], cost[front]
        regret, room = regret[parents] + regrets[options[added]], room[parents] - extra[added]
        trail.append((group, parents, options[added]))

    states = np.argsort(cost, kind="stable")
    states = states[(room[states] >= 0).all(axis=1)][:count]
    choices = np.tile(base, (states.size, 1))
    for group, parents, chosen in reversed(trail):
        choices[:, group], states = chosen[states], parents[states]
    return Sweep(choices, complete)
