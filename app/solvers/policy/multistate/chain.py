"""The components' Markov chains through the mission, many at once. Time runs from 0 to 1 here."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import polynomial
from scipy import sparse

from app.solvers.arrays import Array, Integers
from app.solvers.policy.multistate.integration import Equations, integrate
from app.solvers.policy.multistate.problem import MultistateComponent, turning_points
from app.solvers.run import Run

# The chosen repairs of one component, as rising places in its list of repairs.
Option = tuple[int, ...]

_UNKNOWNS_AT_ONCE = 12_000
_FAST_PACE = 300


@dataclass(frozen=True, eq=False)
class Chain:
    """A component's transitions, degradations first. Components that are alike share one."""

    performance: tuple[float, ...]
    start: int
    degradations: int
    sources: Integers
    targets: Integers
    paces: Array  # transition, power of time
    costs: Array

    @classmethod
    def of(cls, component: MultistateComponent, mission_time: float) -> Self:
        moves = [*component.degradations, *component.repairs]
        own = [move.pace(mission_time) for move in moves]
        paces = np.zeros((len(moves), max(map(len, own), default=1)))
        for row, pace in zip(paces, own, strict=True):
            row[: len(pace)] = pace
        return cls(
            performance=tuple(component.performance),
            start=len(component.performance) - 1 if component.initial_state is None else component.initial_state,
            degradations=len(component.degradations),
            sources=np.array([move.source for move in moves], dtype=np.int64),
            targets=np.array([move.target for move in moves], dtype=np.int64),
            paces=paces,
            costs=np.array([0.0] * len(component.degradations) + [repair.cost for repair in component.repairs]),
        )

    @property
    def states(self) -> int:
        return len(self.performance)

    @property
    def likeness(self) -> tuple[object, ...]:
        arrays = (self.sources, self.targets, self.paces, self.costs)
        return self.performance, self.start, *(array.tobytes() for array in arrays)

    def fastest(self, moves: slice = slice(None)) -> float:
        """No pace of these transitions is ever above this."""
        return float(np.abs(self.paces[moves]).sum(axis=1).max(initial=0))

    def lulls(self) -> list[tuple[float, float]]:
        """Where a fast repair all but stops, which can make a narrow dip in availability, with the repair's size."""
        repairs = self.paces[self.degradations :]
        sizes = np.abs(repairs).sum(axis=1)
        may_lull = (sizes > _FAST_PACE) & (repairs.min(axis=1) < 0)
        return [
            (round(float(share), 7), float(size))
            for pace, size in zip(repairs[may_lull], sizes[may_lull], strict=True)
            for share in turning_points(pace)
            if polynomial.polyval(share, pace) < size / 100
        ]

    def repairs_by_state(self) -> list[list[int]]:
        sources = self.sources[self.degradations :]
        return [np.flatnonzero(sources == state).tolist() for state in np.unique(sources)]

    def scaled(self, degradation_factor: float, repair_factor: float) -> "Chain":
        factors = np.where(self.targets < self.sources, degradation_factor, repair_factor)
        return replace(self, paces=self.paces * factors[:, None])


class Course(NamedTuple):
    """How a component fares under one option."""

    cost: float
    probabilities: Array  # state, time


def courses(cases: Sequence[tuple[Chain, Option]], times: Array, run: Run) -> list[Course]:
    """Solves the forward equations p' = p Q(t), and with them cost' = the sum of p(from) rate(t) cost over repairs."""
    size = max(_UNKNOWNS_AT_ONCE // max((chain.states + 1 for chain, _ in cases), default=1), 1)
    batches = (cases[first : first + size] for first in range(0, len(cases), size))
    return [course for batch in batches for course in _solve_together(batch, times, run)]


def _solve_together(cases: Sequence[tuple[Chain, Option]], times: Array, run: Run) -> Iterator[Course]:
    flows = _Flows(cases)
    values = integrate(flows.equations, np.append(times, 1), run)
    for (chain, _), first, unit in zip(cases, flows.firsts, flows.cost_units, strict=True):
        cost = max(float(values[first + chain.states, -1]), 0.0) * unit
        yield Course(cost, np.clip(values[first : first + chain.states, :-1], 0, 1))


class _Flows:
    """Many chains side by side as one banded system; each has its states and then its cost so far."""

    def __init__(self, cases: Sequence[tuple[Chain, Option]]) -> None:
        chains = list(dict.fromkeys(chain for chain, _ in cases))
        sizes = np.array([chain.states + 1 for chain, _ in cases])
        self.firsts = np.cumsum(sizes) - sizes
        self._band = int(sizes.max()) - 1
        self._size = int(sizes.sum())
        start = np.zeros(self._size)
        start[self.firsts + [chain.start for chain, _ in cases]] = 1
        # Every loop of flow passes through a degradation, and rounding in that flow limits the accuracy to be had.
        accuracy = max(1e-11, 1e-17 * max(chain.fastest(slice(chain.degradations)) for chain in chains))
        fastest = max(map(Chain.fastest, chains))
        self.equations = Equations(self._slope, start, self._band, fastest, accuracy, self._jacobian)

        terms = max(chain.paces.shape[1] for chain in chains)
        self._paces = np.vstack([np.pad(each.paces, ((0, 0), (0, terms - each.paces.shape[1]))) for each in chains])
        offsets = dict(zip(chains, np.cumsum([0] + [len(chain.paces) for chain in chains]).tolist(), strict=False))
        moves = [
            [offsets[chain] + move for move in (*range(chain.degradations), *(chain.degradations + r for r in option))]
            for chain, option in cases
        ]
        self._moves = np.array([move for own in moves for move in own], dtype=np.int64)
        case = np.repeat(np.arange(len(cases)), list(map(len, moves)))
        sources, targets, costs = (
            np.concatenate([getattr(chain, name) for chain in chains])[self._moves]
            for name in ("sources", "targets", "costs")
        )
        # Costs are counted in each case's dearest repair, so that one tolerance suits any currency.
        self.cost_units = np.full(len(cases), 1e-300)
        np.maximum.at(self.cost_units, case, costs)
        self._sources = self.firsts[case] + sources
        rows = np.concatenate([self._sources, self.firsts[case] + targets, (self.firsts + sizes - 1)[case]])
        effects = np.concatenate([np.full(len(case), -1.0), np.ones(len(case)), costs / self.cost_units[case]])
        flows = np.tile(np.arange(len(case)), 3)
        self._effects = sparse.csr_array((effects, (rows, flows)), shape=(self._size, len(case)))
        self._entries = (self._band + rows - self._sources[flows]) * self._size + self._sources[flows]
        self._entry_effects = effects

    def _rates(self, time: float) -> Array:
        return np.maximum(self._paces @ time ** np.arange(self._paces.shape[1]), 0)[self._moves]

    def _slope(self, time: float, values: Array) -> Array:
        return self._effects @ (self._rates(time) * values[self._sources])

    def _jacobian(self, time: float, _values: Array) -> Array:
        weights = self._entry_effects * np.tile(self._rates(time), 3)
        packed = np.bincount(self._entries, weights, (2 * self._band + 1) * self._size)
        return np.asarray(packed, dtype=float).reshape(-1, self._size)
