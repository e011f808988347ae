"""How a group fares, cycle by cycle, after each of some options."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.scope import cascade
from app.solvers.scope.counts import failure_counts, steady_chances
from app.solvers.scope.group import GroupModel
from app.solvers.scope.problem import MAX_CYCLES, Plant, ReliabilityModel

# The risk of a group that is surely down: finite, so that sums and differences stay numbers.
DOWN = 1e4
_STANDARD_ERRORS = 2
# Array entries worked on at once; about what a processor's cache holds.
_BATCH = 2**18
# Options times paths times units times cycles in a batch; about a second.
_BATCH_WORK = 2**29


@dataclass(frozen=True)
class Outlook:
    """(rows, cycles). Risk is -log(the chance that the group works), so the risks of groups in series add."""

    risk: Array
    # The risk with its error added; this is what the safety level is held against.
    safe_risk: Array
    # Expected, given that the group works.
    production_cost: Array

    @classmethod
    def stack(cls, parts: Iterable["Outlook"]) -> Self:
        columns = zip(*((part.risk, part.safe_risk, part.production_cost) for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))

    def rows(self, rows: Integers | Sequence[int]) -> "Outlook":
        return Outlook(self.risk[rows], self.safe_risk[rows], self.production_cost[rows])


@dataclass(frozen=True)
class Forecaster:
    """A reliability model with the plant's safety level."""

    model: ReliabilityModel
    safety_level: float
    sampling: cascade.Sampling

    @classmethod
    def of(cls, plant: Plant, groups: list[GroupModel]) -> Self:
        return cls(plant.reliability_model, plant.safety_level, cascade.Sampling.suited_to(plant, groups))

    @property
    def allowed_risk(self) -> float:
        # A reliability equal to the safety level meets it, however the logarithms round.
        return -float(np.log(self.safety_level)) * (1 + 1e-10)

    def run_length(self, safe_risk: Array) -> Integers:
        return (safe_risk[..., :MAX_CYCLES] <= self.allowed_risk).sum(axis=-1)

    def simulates(self, group: GroupModel) -> bool:
        return self.model == "cascade" and group.loads[-1] > 1

    def chances(self, group: GroupModel, loads: Array, horizon: int) -> Array:
        return steady_chances(group, loads, horizon, recursive=self.model == "recursive")

    def outlook(self, group: GroupModel, options: Mask, horizon: int, *, whole_life: bool = False) -> Outlook:
        """Unless `whole_life`, figures end with the first cycle in which the group alone is under the safety level."""
        return Outlook.stack(self.outlooks(group, options, horizon, whole_life=whole_life))

    def outlooks(
        self, group: GroupModel, options: Mask, horizon: int, *, whole_life: bool = False
    ) -> Iterator[Outlook]:
        """The same in batches, between which the caller may stop."""
        can_cascade = self.simulates(group) and horizon > 1 and (group.left_failed(options) < group.spare).any()
        futures = cascade.Futures.draw(group, self.sampling) if can_cascade else None
        loads, load_rows = np.unique(group.load_after(options), return_inverse=True)
        chances = self.chances(group, loads, horizon)
        step = _BATCH // (horizon * (group.spare + 2))
        if futures:
            step = min(step, min(_BATCH, _BATCH_WORK // (group.size * horizon)) // self.sampling.paths)
        step = max(step, 1)
        for start in range(0, len(options), step):
            batch, rows = options[start : start + step], load_rows[start : start + step]
            each_unit = (chances[states, unit, rows] for unit, states in enumerate(batch.T.astype(np.intp)))
            counts = failure_counts(each_unit, group.spare, (len(batch), horizon))
            if futures is None:
                yield steady_outlook(group, counts)
            else:
                yield self._cascading(group, batch, counts, futures, 1.0 if whole_life else 1 - self.safety_level)

    def _cascading(
        self, group: GroupModel, options: Mask, counts: Array, futures: cascade.Futures, give_up: float
    ) -> Outlook:
        works, down, overload = _totals(group, counts)
        error = np.zeros_like(down)
        # With no unit to spare, the first failure ends the group before any load can rise.
        rows = np.flatnonzero((group.left_failed(options) < group.spare) & (down[:, 0] <= give_up))
        if rows.size:
            found = cascade.excess(group, options[rows], down[rows], futures, give_up * (1 + 1e-6))
            added = np.clip(found.down, 0.0, works[rows])
            works[rows] -= added
            down[rows] += added
            overload[rows] += found.overload_cost
            # Groups' errors add in squares. Their variances go with their risks, so these terms add up to that.
            share = np.minimum(down[rows] / (1 - self.safety_level), 1.0)
            error[rows] = _STANDARD_ERRORS * np.sqrt(found.down_variance * share) + cascade.APPROXIMATION * added
        return Outlook(_risk(works, down), _risk(works - error, down + error), _production(group, works, overload))


def steady_outlook(group: GroupModel, counts: Array) -> Outlook:
    works, down, overload = _totals(group, counts)
    risk = _risk(works, down)
    return Outlook(risk, risk, _production(group, works, overload))


def _totals(group: GroupModel, counts: Array) -> tuple[Array, Array, Array]:
    overload = np.tensordot(group.production_costs - group.production_costs[0], counts[:-1], axes=1)
    return counts[:-1].sum(axis=0), counts[-1].copy(), overload


def _risk(works: Array, down: Array) -> Array:
    """From whichever of the two chances is the smaller, since that one has the digits."""
    with np.errstate(divide="ignore"):
        risk = np.where(down < 0.5, -np.log1p(-np.minimum(down, 0.5)), -np.log(np.maximum(works, 0.0)))
    return np.maximum.accumulate(np.minimum(risk, DOWN), axis=-1)


def _production(group: GroupModel, works: Array, overload: Array) -> Array:
    whole, dearest = group.production_costs[[0, -1]]
    return np.clip(whole + overload / np.maximum(works, 1e-100), whole, dearest)
