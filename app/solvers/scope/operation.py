"""The true plant: random wear under a cascading load, in many runs at once."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.scope.group import GroupModel

# From each unit's level as a share of its threshold, (runs, units), to the units to maintain.
Policy = Callable[[Array], Mask]


class Tally(NamedTuple):
    """What happened in a cycle, an entry a run."""

    production_cost: Array
    maintenance_cost: Array
    unplanned_stop_cost: Array
    stops: Array
    unplanned_stops: Array
    preventive: Array
    corrective: Array

    @property
    def cost(self) -> Array:
        return self.production_cost + self.maintenance_cost + self.unplanned_stop_cost


class Operation:
    def __init__(self, groups: list[GroupModel], setup_cost: float, unplanned_stop_cost: float) -> None:
        def joined(name: str) -> Array:
            return np.concatenate([getattr(group, name) for group in groups])

        self._setup_cost, self._unplanned_stop_cost = setup_cost, unplanned_stop_cost
        self._first_wear = np.where(joined("failed"), 1.0, joined("level") / joined("threshold"))
        self._shape, self._scale = joined("shape"), joined("scale") / joined("threshold")
        self._preventive_cost, self._corrective_cost = joined("preventive_cost"), joined("corrective_cost")
        self._loads, self._production_costs = joined("loads"), joined("production_costs")
        self._sizes, self._spares = np.array([(group.size, group.spare) for group in groups]).T
        self._first_units = np.cumsum(self._sizes) - self._sizes
        self._first_states = np.cumsum(self._spares + 1) - (self._spares + 1)

    def cycles(self, policy: Policy, runs: int, seed: tuple[int, int]) -> Iterator[Tally]:
        """Without end. Under one seed, every policy gets the same rises wherever the load is normal."""
        usual, overloaded = np.random.default_rng(seed).spawn(2)
        wear = np.tile(self._first_wear, (runs, 1))
        while True:
            chosen, failed = policy(wear), wear >= 1
            stops = chosen.any(axis=1)
            repairs = (chosen * np.where(failed, self._corrective_cost, self._preventive_cost)).sum(axis=1)
            wear[chosen] = 0.0
            load = np.repeat(self._loads[self._states(self._failures(wear))], self._sizes, axis=1)
            rise = usual.standard_gamma(self._shape, wear.shape)
            rise[load > 1] = overloaded.standard_gamma((self._shape * load**2)[load > 1])
            wear = np.minimum(wear + rise * self._scale / load, 1.0)
            failures = self._failures(wear)
            is_down = (failures > self._spares).any(axis=1)
            yield Tally(
                production_cost=self._production_costs[self._states(failures)].sum(axis=1),
                maintenance_cost=repairs + stops * self._setup_cost,
                unplanned_stop_cost=is_down * self._unplanned_stop_cost,
                stops=stops.astype(float),
                unplanned_stops=is_down.astype(float),
                preventive=(chosen & ~failed).sum(axis=1, dtype=float),
                corrective=(chosen & failed).sum(axis=1, dtype=float),
            )

    def _failures(self, wear: Array) -> Integers:
        return np.add.reduceat(wear >= 1, self._first_units, axis=1, dtype=int)

    def _states(self, failures: Integers) -> Integers:
        """A group that fails in a cycle pays for that cycle as at its heaviest load."""
        return self._first_states + np.minimum(failures, self._spares)
