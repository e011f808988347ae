"""Which ways to maintain some of the components can be left out, whatever is chosen for the rest.

Making more is not always cheaper: it also makes more scrap. So no trait has a direction that is always better.
But cost and good items are linear in each trait of the rest, so one way beats another for every rest within a box
if it does so at the box's eight corners. The smaller the box, the more is left out.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.policy import pareto
from app.solvers.policy.imperfect.model import Traits, output
from app.solvers.policy.imperfect.problem import ImperfectProblem

_CORNERS = 8
_AVAILABILITY_BANDS = 24


@dataclass(frozen=True)
class Box:
    """The least and the most that each trait of some components can be."""

    low: Traits
    high: Traits

    @classmethod
    def around(cls, traits: Traits) -> "Box":
        return cls(*(Traits(*(end(trait, keepdims=True) for trait in traits)) for end in (np.min, np.max)))

    def join(self, other: "Box") -> "Box":
        return Box(self.low.join(other.low), self.high.join(other.high))

    def part_of(self, whole: "Box") -> "Box":
        """Some components are no less available, no slower and of no worse quality than the whole machine."""
        low = self.low._replace(
            availability=np.clip(whole.low.availability, self.low.availability, self.high.availability),
            quality=np.clip(whole.low.quality, self.low.quality, self.high.quality),
        )
        slowdown = np.clip(whole.high.slowdown, self.low.slowdown, self.high.slowdown)
        return Box(low, self.high._replace(slowdown=slowdown))

    @property
    def middle(self) -> Traits:
        return Traits(*((low + high) / 2 for low, high in zip(self.low, self.high, strict=True)))

    @property
    def ideal(self) -> Traits:
        return self.low._replace(availability=self.high.availability, quality=self.high.quality)

    def corners(self) -> Iterator[Traits]:
        """Direct cost only adds to the cost, so its low end serves."""
        for corner in itertools.product(*zip(self.low[1:], self.high[1:], strict=True)):
            yield Traits(self.low.direct_cost, *corner)


@dataclass(frozen=True)
class Loss:
    """The most that leaving some ways out can add to a point's cost, and take from its good items."""

    cost: float = 0.0
    good: float = 0.0

    def __add__(self, other: "Loss") -> "Loss":
        return Loss(self.cost + other.cost, self.good + other.good)


UNKNOWN_LOSS = Loss(np.inf, np.inf)


def best_case(problem: ImperfectProblem, ways: Traits, rest: Box, most_made: float) -> tuple[Array, Array]:
    """The least cost and the most good items that each way can come to, if no policy makes over `most_made`."""
    cost = reduce(np.minimum, (output(problem, ways.join(corner)).cost for corner in rest.corners()))
    ideal = output(problem, ways.join(rest.ideal))
    return cost, ideal.good * (most_made / np.maximum(ideal.made, most_made))


class Contest:
    """Ways to maintain the same components, compared for every rest within a box."""

    def __init__(self, problem: ImperfectProblem, ways: Traits, rest: Box) -> None:
        self._problem, self._ways, self._rest = problem, ways, rest
        typical = output(problem, ways.join(rest.middle))
        self._cost, self._good = typical.cost, typical.good
        self._terms, self._weights = _linear_form(problem, ways, rest)
        # Availability beyond what meets the limit with the worst rest counts for nothing in itself.
        enough = (problem.min_availability or 0) / np.maximum(rest.low.availability, 1e-300)
        self._availability = np.minimum(ways.availability, enough)

    def unbeaten(self, most_in_pairs: int) -> Integers:
        """Leaves out only ways that a remaining one beats: all of those, if a first sifting leaves few enough."""
        leaders: Integers = np.empty(0, dtype=np.int64)
        kept = []
        for band in self._bands():
            band = self._not_beaten_by(leaders, band)
            leaders = self._front(np.append(leaders, band))
            is_leader = np.isin(band, leaders)
            kept += [band[is_leader], self._not_beaten_by(leaders, band[~is_leader])]
        left = np.concatenate(kept)
        if len(left) > most_in_pairs:
            return left
        losses = np.column_stack([self._terms[left] @ self._weights.T, -self._availability[left]])
        return left[pareto.undominated(losses)]

    def thinned(self, most: int) -> tuple[Integers, Loss]:
        """About `most` ways, those nearest the front for a typical rest, and what that can lose."""
        if self._ways.size <= most:
            return np.arange(self._ways.size), Loss()
        bands = self._bands()
        leaders: Integers = np.empty(0, dtype=np.int64)
        stand_in, depth = np.arange(self._ways.size), np.zeros(self._ways.size)
        for band in bands:
            # A stand-in must be no less available, or it might miss the limit where the way itself meets it.
            most_available = band[self._availability[band] == self._availability[band].max()]
            leaders = self._front(np.append(leaders, most_available))
            leaders = leaders[pareto.spread(self._cost[leaders], self._good[leaders], most // len(bands))]
            stand_in[band] = self._rivals(leaders, band, 0.5)
            depth[band] = self._depth(band)
            leaders = np.append(leaders, band)
        depth[stand_in] = -np.inf
        order = np.argsort(depth)
        kept, dropped = np.split(order, [max(most, len(np.unique(stand_in)))])
        return kept, self._loss(stand_in[dropped], dropped)

    def _depth(self, ways: Integers) -> Array:
        """How far each way is behind the front of these ways, from 0 for the nearest to 1."""
        leaders = self._front(ways)
        behind = pareto.value_within(self._cost[leaders], self._good[leaders], self._cost[ways]) - self._good[ways]
        # Ties are broken in a scrambled order, so that no stretch of the front is favoured.
        return np.argsort(np.lexsort((ways * 0.6180339887 % 1, behind))) / len(ways)

    def _bands(self) -> list[Integers]:
        """The ways by falling availability, as far as that matters to the limit."""
        edges = np.unique(np.quantile(self._availability, np.linspace(0, 1, _AVAILABILITY_BANDS)))
        band = np.searchsorted(edges, self._availability, side="right")
        return [members for number in range(len(edges), 0, -1) if len(members := np.flatnonzero(band == number))]

    def _front(self, among: Integers) -> Integers:
        return among[pareto.front(self._cost[among], self._good[among])]

    def _rivals(self, leaders: Integers, ways: Integers, share: float) -> Integers:
        """For each way, the leader this far from the first that makes as much to the last that costs no more."""
        first = np.searchsorted(self._good[leaders], self._good[ways] * (1 - pareto.ROUNDING))
        last = np.searchsorted(self._cost[leaders], self._cost[ways] * (1 + pareto.ROUNDING), side="right") - 1
        return leaders[np.clip(np.rint(first + share * (last - first)).astype(int), 0, len(leaders) - 1)]

    def _not_beaten_by(self, leaders: Integers, ways: Integers) -> Integers:
        for share in (0.5, 0.2, 0.8, 0, 1) if len(leaders) else ():
            ways = ways[~self._beats(self._rivals(leaders, ways, share), ways)]
        return ways

    def _beats(self, rivals: Integers, ways: Integers) -> Mask:
        beats = self._availability[rivals] >= self._availability[ways] * (1 - pareto.ROUNDING)
        extra_cost, lost_good = self._worst_differences(rivals, ways)
        beats &= extra_cost <= pareto.ROUNDING * np.abs(self._cost[ways])
        return beats & (lost_good <= pareto.ROUNDING * np.abs(self._good[ways]))

    def _loss(self, stand_ins: Integers, ways: Integers) -> Loss:
        slowdown = self._ways.slowdown
        may_stall = slowdown[stand_ins] + self._rest.high.slowdown >= self._problem.speed
        if (may_stall & (slowdown[stand_ins] > slowdown[ways])).any():
            return UNKNOWN_LOSS
        return Loss(*(float(worst.max(initial=0)) for worst in self._worst_differences(stand_ins, ways)))

    def _worst_differences(self, rivals: Integers, ways: Integers) -> tuple[Array, Array]:
        """Over the corners, the most that each rival costs more than its way, and the most good items it lacks."""
        differences = self._weights @ (self._terms.take(rivals, axis=0) - self._terms.take(ways, axis=0)).T
        return differences[:_CORNERS].max(axis=0), differences[_CORNERS:].max(axis=0)


def _linear_form(problem: ImperfectProblem, ways: Traits, rest: Box) -> tuple[Array, Array]:
    """Five terms a way, and weights on them for its cost at each corner, less a constant, and minus its good items.

    This is `output` multiplied out, which lets one product of matrices do the work of all the corners.
    """
    productive = ways.availability * (1 - ways.slowdown / problem.speed)
    terms = [
        ways.direct_cost,
        productive,
        ways.availability,
        productive * ways.quality,
        ways.availability * ways.quality,
    ]
    capacity = problem.period * problem.speed
    costs, shortfalls = [], []
    for corner in rest.corners():
        _, availability, slowdown, quality = (trait[0] for trait in corner)
        share = availability * np.array([0, 1, -slowdown / problem.speed, 0, 0])
        in_control = quality * np.roll(share, 2)
        scrap = capacity * problem.defect_rate * (share - in_control)
        costs.append(np.eye(5)[0] - problem.lost_time_cost_rate * problem.period * share + problem.defect_cost * scrap)
        shortfalls.append(-capacity * ((1 - problem.defect_rate) * share + problem.defect_rate * in_control))
    # The rest's availability scales good items alike for all ways, so the corners where it is high settle them.
    return np.column_stack(terms), np.array(costs + shortfalls[_CORNERS // 2 :])
