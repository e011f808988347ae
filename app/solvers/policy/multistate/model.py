"""The system as chains and lattices, and what any policy makes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy.interpolate import CubicSpline

from app.solvers.arrays import Array
from app.solvers.policy.multistate.chain import Chain, Course, Option, courses
from app.solvers.policy.multistate.lattice import Lattice, Lean, lattice_of
from app.solvers.policy.multistate.problem import MultistateComponent, MultistateSystem
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

# One option for each of the model's components, in its order.
Policy = tuple[Option, ...]

_EVEN_STEPS = 100
_MOST_LULLS = 20
_FEWEST_NEEDS = 32
_LATTICE_SIZE = 1_500_000
_NUMBERS_AT_ONCE = 2_000_000
_NUMBERS_REMEMBERED = 15_000_000


@dataclass(frozen=True)
class Model:
    """The components are in the order of their groups. Within each, large ones come first and alike ones together."""

    system: MultistateSystem
    components: list[MultistateComponent]
    chains: list[Chain]
    groups: list[slice]

    @classmethod
    def of(cls, system: MultistateSystem) -> Self:
        alike: dict[object, Chain] = {}
        ordered: list[tuple[Chain, MultistateComponent]] = []
        groups = []
        for group in system.groups:
            members: dict[Chain, list[MultistateComponent]] = {}
            for component in sorted(group.components, key=lambda component: -component.performance[-1]):
                chain = Chain.of(component, system.mission_time)
                members.setdefault(alike.setdefault(chain.likeness, chain), []).append(component)
            groups.append(slice(len(ordered), len(ordered) + len(group.components)))
            ordered += [(chain, component) for chain, own in members.items() for component in own]
        return cls(system, [component for _, component in ordered], [chain for chain, _ in ordered], groups)

    def for_demand(self, demand: float) -> "Model":
        return replace(self, system=self.system.model_copy(update={"demand": demand}))

    def scaled(self, degradation_factor: float, repair_factor: float) -> "Model":
        scaled = {chain: chain.scaled(degradation_factor, repair_factor) for chain in set(self.chains)}
        return replace(self, chains=[scaled[chain] for chain in self.chains])

    def lattices(self, lean: Lean, size: int = _LATTICE_SIZE) -> list[Lattice]:
        """One a group, of about this size together at the most."""
        most_needs = max(size // sum(chain.states for chain in self.chains), _FEWEST_NEEDS)
        return [
            lattice_of(
                [chain.performance for chain in self.chains[members]],
                group.required,
                self.system.demand,
                most_needs,
                lean,
            )
            for group, members in zip(self.system.groups, self.groups, strict=True)
        ]

    def policy_from(self, repairs: Mapping[str, Sequence[str]]) -> Policy:
        return tuple(
            tuple(place for place, repair in enumerate(each.repairs) if repair.id in repairs.get(each.id, ()))
            for each in self.components
        )

    def repairs_of(self, policy: Policy) -> dict[str, list[str]]:
        options = {component.id: option for component, option in zip(self.components, policy, strict=True)}
        return {each.id: [each.repairs[place].id for place in options[each.id]] for each in self.system.components}


class Score(NamedTuple):
    """A policy's cost and lowest availability, and the share of the mission at which that comes."""

    cost: float
    availability: float
    time: float


class Assessor:
    """Scores policies, and remembers the components' courses that it has worked out."""

    def __init__(self, model: Model, lean: Lean = "low") -> None:
        self.model = model
        self.lattices = model.lattices(lean)
        self.times = _scanning_times(set(model.chains))
        self._known: dict[tuple[Chain, Option], Course] = {}

    @property
    def work_a_policy(self) -> int:
        return len(self.times) * sum(lattice.size for lattice in self.lattices)

    def scores(self, policies: Sequence[Policy], run: Run) -> list[Score]:
        """Availability is scanned through the mission, and worked out anew wherever a spline finds it lower."""
        size = max(_NUMBERS_AT_ONCE * 4 // (len(self.times) * sum(chain.states for chain in self.model.chains)), 1)
        batches = (policies[first : first + size] for first in range(0, len(policies), size))
        return [score for batch in batches for score in self._scores(batch, run)]

    def _scores(self, policies: Sequence[Policy], run: Run) -> list[Score]:
        fared = self.courses(policies, run)
        curves = self.group_availability(fared, run).prod(axis=0)
        times = self.times
        if len(dips := np.unique([dip for curve in curves for dip in _dips(times, curve)])):
            closer = self.group_availability(self.courses(policies, run, dips), run).prod(axis=0)
            times, curves = np.append(times, dips), np.hstack([curves, closer])
        # Where the curve has levelled off, the end of the mission stands for all of it.
        end = len(self.times) - 1
        lowest = np.where(curves[:, end] <= curves.min(axis=1) * (1 + 1e-10), end, curves.argmin(axis=1))
        return [
            Score(float(sum(course.cost for course in own)), float(curve[place]), float(times[place]))
            for own, curve, place in zip(fared, curves, lowest, strict=True)
        ]

    def courses(self, policies: Sequence[Policy], run: Run, times: Array | None = None) -> list[list[Course]]:
        """For each policy, each component's course, at the scanning times unless others are given."""
        if sum(course.probabilities.size for course in self._known.values()) > _NUMBERS_REMEMBERED:
            self._known.clear()
        known = self._known if times is None else {}
        cases = [list(zip(self.model.chains, policy, strict=True)) for policy in policies]
        fresh = list(dict.fromkeys(case for own in cases for case in own if case not in known))
        known.update(zip(fresh, courses(fresh, self.times if times is None else times, run), strict=True))
        return [[known[case] for case in own] for own in cases]

    def group_availability(self, fared: Sequence[Sequence[Course]], run: Run) -> Array:
        """By group, policy and time."""
        times = fared[0][0].probabilities.shape[1]
        found = np.empty((len(self.lattices), len(fared) * times))
        for lattice, members, own in zip(self.lattices, self.model.groups, found, strict=True):
            by_component = zip(*(each[members] for each in fared), strict=True)
            probabilities = [np.hstack([course.probabilities for course in column]) for column in by_component]
            size = max(_NUMBERS_AT_ONCE // 8 // max(step.successors.size for step in lattice.steps), 8)
            for first in range(0, len(own), size):
                stop_if_due(run)
                own[first : first + size] = lattice.availability([p[:, first : first + size] for p in probabilities])
        return found.reshape(len(self.lattices), len(fared), times)


def _scanning_times(chains: set[Chain]) -> Array:
    """Even steps, and finer ones where the chains settle: after the start, and around each lull in a fast repair."""

    def shrinking(widest: float, narrowest: float, ratio: float) -> Array:
        return widest / ratio ** np.arange(1, np.log(widest / narrowest) / np.log(ratio))

    even = np.arange(10, _EVEN_STEPS + 1) / _EVEN_STEPS
    times = [np.zeros(1), even, shrinking(even[0], 0.02 / max(20, *map(Chain.fastest, chains)), 1.1)]
    lulls = dict(sorted((lull for chain in chains for lull in chain.lulls()), key=lambda lull: lull[::-1]))
    for share, size in list(lulls.items())[-_MOST_LULLS:]:
        offsets = shrinking(0.06, 0.02 / size**0.5, 1.2)
        times += [np.clip(share - offsets, 0, 1), np.clip(share + offsets, 0, 1)]
    # Times that differ by a rounding error alone would throw the spline.
    merged = np.unique(np.concatenate(times))
    return merged[np.append(np.diff(merged) > 1e-7 * merged[1:], True)]


def _dips(times: Array, curve: Array) -> list[float]:
    """The times between the scanned ones at which the curve may be lower than at any of them."""
    spline = CubicSpline(times, curve)
    turns = spline.derivative().roots(extrapolate=False)
    turns = turns[np.isfinite(turns)]
    turns = turns[spline(turns) < curve.min() * (1 - 1e-10)]
    return turns[np.argsort(spline(turns))[:2]].tolist() if curve.min() > 0 else []
