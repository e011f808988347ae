"""Runs thresholds over a set of lives, and counts what happens."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from app.solvers.arrays import Array
from app.solvers.policy.opportunistic.lives import Lives
from app.solvers.policy.opportunistic.problem import OpportunisticCosts, OpportunisticPolicy

# In lives a component. All parts start new, and it takes a few lives each until that is forgotten.
_WARM_UP = 10
_FEWEST_COUNTED = 30

# A number, or a column of them: the arithmetic is the same.
Amount = Any


class Tally(NamedTuple):
    """Sums over lives. A stop and its set-up are split evenly among the parts replaced at it."""

    inspections: Amount
    failures: Amount
    preventive: Amount
    joined: Amount
    stops: Amount
    setups: Amount


@dataclass(frozen=True)
class Tariff:
    """Turns counts into money and time."""

    costs: OpportunisticCosts
    components: int
    inspection_interval: float

    def time(self, tally: Tally) -> Amount:
        """How long the plant as a whole ran."""
        return tally.inspections * self.inspection_interval / self.components

    def cost_terms(self, tally: Tally) -> tuple[Amount, Amount, Amount]:
        costs = self.costs
        return (
            tally.failures * costs.failure_cost,
            tally.preventive * costs.preventive_cost,
            tally.setups * costs.setup_cost,
        )

    def cost_rate(self, tally: Tally) -> Amount:
        return sum(self.cost_terms(tally)) / self.time(tally)

    def failure_rate(self, tally: Tally) -> Amount:
        return tally.failures / self.time(tally)


class Simulation:
    """Lives in one fixed order of service, so that policies differ by their merit and not by their luck."""

    def __init__(self, lives: Lives, components: int, random: np.random.Generator, fewest: int = 0) -> None:
        """The lives are used again, shuffled, until `fewest` have served; one component has no use for that."""
        self.lives, self.components = lives, components
        wanted = max(fewest, _FEWEST_COUNTED * components) if components > 1 else 1
        shuffles = [random.permutation(len(lives)) for _ in range(len(lives), wanted, len(lives))]
        # Drawn lives are in random order already, and memory is read fastest in its own.
        self._order = np.concatenate([np.arange(len(lives)), *shuffles])
        self._known: dict[OpportunisticPolicy, Tally] = {}

    def seeing(self, lives: Lives) -> "Simulation":
        """The same lives in the same order, with other risks."""
        twin = copy(self)
        twin.lives, twin._known = lives, {}
        return twin

    def ledger(self, policy: OpportunisticPolicy | Sequence[OpportunisticPolicy]) -> Array:
        """A row a life with the columns of `Tally`, as the mean of its passes. Each life may have its own policy."""
        from app.solvers.policy.opportunistic.kernel import run_stops

        policies = [policy] if isinstance(policy, OpportunisticPolicy) else policy
        pairs = np.array([(each.replace_above, each.join_above) for each in policies], dtype=float)
        thresholds = np.repeat(pairs, len(self.lives) // len(pairs), axis=0)
        ledger = np.zeros((len(self.lives), len(Tally._fields)))
        warm_up = _WARM_UP * self.components if self.components > 1 else 0
        places = np.empty((5, self.components), dtype=int)
        run_stops(self.lives.risks, self.lives.starts, thresholds, self._order, warm_up, places, ledger)
        ledger /= self._order.size // len(self.lives)
        return ledger

    def tally(self, policy: OpportunisticPolicy) -> Tally:
        if policy not in self._known:
            self._known[policy] = total(self.ledger(policy))
        return self._known[policy]


def total(ledger: Array) -> Tally:
    return Tally(*(np.ones(len(ledger)) @ ledger).tolist())
