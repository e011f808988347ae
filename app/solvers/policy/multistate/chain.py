"""The components' Markov chains through the mission, many at once. Time runs from 0 to 1 here."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from app.solvers.arrays import Array, Integers
from app.solvers.policy.multistate.problem import MultistateComponent
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

# The chosen repairs of one component, as rising places in its list of repairs.
Option = tuple[int, ...]

_UNKNOWNS_AT_ONCE = 12_000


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
    values = integrate(flows.slope, flows.start, np.append(times, 1), flows.accuracy, run, flows.band, flows.jacobian)
    for (chain, _), first, unit in zip(cases, flows.firsts, flows.cost_units, strict=True):
        cost = max(float(values[first + chain.states, -1]), 0.0) * unit
        yield Course(cost, np.clip(values[first : first + chain.states, :-1], 0, 1))


@dataclass(frozen=True)
class Accuracy:
    """What the integrator is asked for, given the fastest degradation and the fastest transition of any kind."""

    degradation: float
    transition: float
    relative: float = field(init=False)

    def __post_init__(self) -> None:
        # Every loop of flow passes through a degradation, and rounding in that flow limits what can be had.
        object.__setattr__(self, "relative", float(np.clip(1e-17 * self.degradation, 1e-11, 1e-6)))


def integrate(
    slope: Callable[[float, Array], Array],
    start: Array,
    times: Array,
    accuracy: Accuracy,
    run: Run,
    band: int | None = None,
    jacobian: Callable[[float, Array], Array] | None = None,
) -> Array:
    """The solution at rising times up to 1, one column each. LSODA changes to an implicit method where it is stiff."""
    from scipy.integrate import LSODA

    solver = LSODA(
        slope,
        0,
        start,
        1,
        first_step=1e-6 / max(accuracy.transition, 1),
        rtol=accuracy.relative,
        atol=accuracy.relative / 1000,
        jac=jacobian,
        lband=band,
        uband=band,
    )
    values = np.empty((len(start), len(times)))
    done = int(np.searchsorted(times, 0, side="right"))
    values[:, :done] = start[:, None]
    while done < len(times):
        stop_if_due(run)
        if failure := solver.step():
            raise ArithmeticError(failure)
        if (reached := int(np.searchsorted(times, solver.t, side="right"))) > done:
            values[:, done:reached] = solver.dense_output()(times[done:reached])
            done = reached
    return values


class _Flows:
    """Many chains side by side as one banded system; each has its states and then its cost so far."""

    def __init__(self, cases: Sequence[tuple[Chain, Option]]) -> None:
        chains = list(dict.fromkeys(chain for chain, _ in cases))
        sizes = np.array([chain.states + 1 for chain, _ in cases])
        self.firsts = np.cumsum(sizes) - sizes
        self.band = int(sizes.max()) - 1
        self.start = np.zeros(sizes.sum())
        self.start[self.firsts + [chain.start for chain, _ in cases]] = 1
        self.accuracy = Accuracy(
            max(chain.fastest(slice(chain.degradations)) for chain in chains), max(map(Chain.fastest, chains))
        )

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
        self._effects = sparse.csr_array((effects, (rows, flows)), shape=(len(self.start), len(case)))
        self._entries = (self.band + rows - self._sources[flows]) * len(self.start) + self._sources[flows]
        self._entry_effects = effects

    def _rates(self, time: float) -> Array:
        return np.maximum(self._paces @ time ** np.arange(self._paces.shape[1]), 0)[self._moves]

    def slope(self, time: float, values: Array) -> Array:
        return self._effects @ (self._rates(time) * values[self._sources])

    def jacobian(self, time: float, _values: Array) -> Array:
        """In LAPACK's packed form: one row a diagonal."""
        weights = self._entry_effects * np.tile(self._rates(time), 3)
        return np.bincount(self._entries, weights, (2 * self.band + 1) * len(self.start)).reshape(-1, len(self.start))
