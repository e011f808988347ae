"""What it adds to a group's risk and cost when each failure raises the load on the survivors.

A simulated future gives each unit one normal score, its luck. The unit has failed once its chance of having
failed, under the loads of that future so far, passes the score. Wear under changing loads has exactly the mean
and variance of wear under their average, so that chance is the steady one at the average load, with a
Cornish-Fisher term for the skewness that differs. This is an approximation, which `APPROXIMATION` allows for.

Three things keep the noise low. The scores are scrambled Sobol points; they lean towards early failure and are
weighted back; and only the difference from the same futures at a fixed load is simulated, the rest being exact.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.scope.group import KEPT, RENEWED, GroupModel
from app.solvers.scope.problem import MAX_CYCLES, Plant

# The error allowed for the approximation, as a share of the risk that the cascade adds.
APPROXIMATION = 0.02
# Average loads are rounded to this step of their logarithm, so that futures share their gamma integrals.
_LOAD_STEP = 0.004
_FEWEST_PATHS, _MOST_PATHS = 1024, 16384
_BITS = 30
# Options times units times cycles times paths: about two seconds of search.
_WORK = 8e8


@dataclass(frozen=True)
class Sampling:
    """It depends on the plant alone, so that a scope gets the same figures in every request."""

    seed: int
    paths: int
    # The length of the shift of the scores towards early failure.
    lean: float

    @classmethod
    def suited_to(cls, plant: Plant, groups: list[GroupModel]) -> "Sampling":
        life = min(MAX_CYCLES, *(typical_life(group) for group in groups))
        work = max(life, 1) * sum(group.size * (2**group.size if group.size <= 10 else 256) for group in groups)
        paths = int(np.clip(2 ** np.floor(np.log2(_WORK / work)), _FEWEST_PATHS, _MOST_PATHS))
        rarity = -special.ndtri((1 - plant.safety_level) / len(groups))
        return cls(plant.seed, plant.cascade_paths or paths, float(np.clip(rarity / 2, 0, 2)))


@dataclass(frozen=True)
class Futures:
    scores: Array  # (units, paths); the lower, the earlier the failure
    weights: Array  # (paths,), adding up to 1

    @classmethod
    def draw(cls, group: GroupModel, sampling: Sampling) -> "Futures":
        # A digital shift of its own makes each group's error independent of the others'.
        own_shift = np.random.default_rng([sampling.seed, group.index]).integers(2**_BITS, size=(group.size, 1))
        points = ((_sobol_points(group.size, sampling.paths, sampling.seed) ^ own_shift) + 0.5) / 2**_BITS
        shift = sampling.lean / np.sqrt(group.size)
        scores = special.ndtri(points) - shift
        weights = np.exp(shift * scores.sum(axis=0))
        return cls(np.ascontiguousarray(scores, dtype=np.float32), weights / weights.sum())


@lru_cache(maxsize=8)
def _sobol_points(size: int, paths: int, seed: int) -> Integers:
    from scipy.stats import qmc

    return (qmc.Sobol(size, bits=_BITS, rng=np.random.default_rng(seed)).random(paths).T * 2**_BITS).astype(np.int32)


@dataclass(frozen=True)
class Excess:
    """(options, cycles): what the cascade adds to the figures at a fixed load."""

    down: Array  # the chance that the group has failed
    down_variance: Array
    overload_cost: Array  # E[production cost above that of a whole group; 0 if it has failed]


def excess(group: GroupModel, options: Mask, fixed_down: Array, futures: Futures, give_up: float) -> Excess:
    """An option is followed until its chance of being down passes `give_up`; after that it counts as down."""
    found = Excess(np.ones_like(fixed_down), np.zeros_like(fixed_down), np.zeros_like(fixed_down))
    overload = np.append(group.production_costs - group.production_costs[0], 0.0)
    paths = _Paths(group, options, futures)
    followed = np.arange(len(options))
    paths.skip_quiet_cycles(fixed_down.shape[1])
    found.down[:, : paths.cycle] = 0.0
    for cycle in range(paths.cycle, fixed_down.shape[1]):
        rows, columns, cascading, fixed = paths.advance()
        weights = futures.weights[columns]
        fell = weights * ((cascading > group.spare).astype(float) - (fixed > group.spare))
        down = np.bincount(rows, fell, followed.size)
        found.down[followed, cycle] = down
        variance = np.bincount(rows, fell**2, followed.size) - down**2 / futures.weights.size
        found.down_variance[followed, cycle] = np.maximum(variance, 0.0)
        dearer = weights * (overload[cascading] - overload[fixed])
        found.overload_cost[followed, cycle] = np.bincount(rows, dearer, followed.size)
        hopeful = fixed_down[followed, cycle] + np.maximum(down, 0.0) <= give_up
        if not hopeful.any():
            break
        if not hopeful.all():
            followed = followed[hopeful]
            paths.keep(hopeful)
    return found


class _Paths:
    """The futures of several options, a cycle at a time. Arrays are (options, paths), some with units in front."""

    def __init__(self, group: GroupModel, options: Mask, futures: Futures) -> None:
        self.group, self.scores, self.cycle = group, futures.scores, 0
        self.states = options.T.astype(np.intp)
        self.curvature = (futures.scores**2 - 1) / np.float32(3)
        self.curvature[list(group.forecasts)] = 0
        self.lowest_scores, self.most_curvature = self.scores.min(axis=1), np.abs(self.curvature).max(axis=1)
        self.loads = np.append(group.loads, group.loads[-1]).astype(np.float32)
        self.first_steps = np.rint(np.log(group.load_after(options)) / _LOAD_STEP).astype(np.intp)
        self.failed = np.repeat((group.failed & ~options).T[:, :, None], futures.weights.size, axis=2)
        self.counts = self._capped(self.failed.sum(axis=0, dtype=np.uint8))
        self.first_counts = self.counts[:, :1]
        # Sums over the cycles so far of the load, and of its inverse, less the first cycle's.
        self.added_load = np.zeros(self.counts.shape, dtype=np.float32)
        self.added_inverse = np.zeros_like(self.added_load)

    def skip_quiet_cycles(self, horizon: int) -> None:
        """Goes on to just before the first cycle in which any future has a failure."""
        loads = np.exp(np.unique(self.first_steps) * _LOAD_STEP)
        chances = self.group.failed_by(np.arange(1.0, horizon + 1), loads[:, None]).max(axis=2)
        in_play = np.stack(
            [(self.states == KEPT).any(axis=1) & ~self.group.failed, (self.states == RENEWED).any(axis=1)]
        )
        is_safe = special.ndtri(chances).astype(np.float32) <= self.lowest_scores[:, None]
        self.cycle = int(np.cumprod(is_safe[in_play].all(axis=0)).sum())

    def advance(self) -> tuple[Integers, Integers, Integers, Integers]:
        """One more cycle: the options and paths where the cascade has changed the count, and both counts there."""
        moved = self.counts != self.first_counts
        load, first_load = self.loads.take(self.counts), self.loads.take(self.first_counts)
        self.cycle += 1
        self.added_load += load - first_load
        self.added_inverse += 1 / load - 1 / first_load
        average = first_load + self.added_load / np.float32(self.cycle)
        skew = 1 / first_load + self.added_inverse / np.float32(self.cycle) - 1 / average
        first = self.first_steps[:, None]
        steps = np.where(moved, np.rint(np.log(average) / np.float32(_LOAD_STEP)).astype(np.intp), first)
        limits = self._failing_scores(steps)
        weight = (1 / np.sqrt(self.group.shape * self.cycle + 1)).astype(np.float32)
        fixed = np.zeros_like(self.counts)
        at_risk = limits.max(axis=(1, 2)) > self.lowest_scores - np.abs(skew).max() * weight * self.most_curvature
        for unit in np.flatnonzero(at_risk):
            states, scores = self.states[unit, :, None], self.scores[unit]
            fixed += scores < limits[unit][states, first]
            limit = limits[unit].take(steps + states * limits.shape[2])
            self.failed[unit] |= scores - skew * (weight[unit] * self.curvature[unit]) < limit
        self.counts, fixed = self._capped(self.failed.sum(axis=0, dtype=np.uint8)), self._capped(fixed)
        changed = np.flatnonzero(self.counts != fixed)
        rows, columns = np.divmod(changed, self.counts.shape[1])
        return rows, columns, self.counts.take(changed), fixed.take(changed)

    def keep(self, options: Mask) -> None:
        self.states, self.failed = self.states[:, options], self.failed[:, options]
        self.first_steps, self.first_counts = self.first_steps[options], self.first_counts[options]
        self.counts = self.counts[options]
        self.added_load, self.added_inverse = self.added_load[options], self.added_inverse[options]

    def _failing_scores(self, steps: Integers) -> Array:
        """(units, kept or renewed, load steps): a score below this has failed. Only the steps in use are filled."""
        in_use = np.zeros(max(steps.max(), self.first_steps.max()) + 1, dtype=bool)
        in_use[steps] = in_use[self.first_steps] = True
        limits = np.full((self.group.size, 2, in_use.size), -np.inf, dtype=np.float32)
        chances = self.group.failed_by(self.cycle, np.exp(np.flatnonzero(in_use) * _LOAD_STEP))
        limits[:, :, in_use] = special.ndtri(chances).swapaxes(0, 1)
        return limits

    def _capped(self, counts: Integers) -> Integers:
        return np.minimum(counts, self.group.spare + 1)


def typical_life(group: GroupModel) -> float:
    lives = group.threshold / (group.shape * group.scale)
    for unit, (_, renewed) in group.forecasts.items():
        lives[unit] = np.searchsorted(renewed, 0.5)
    return float(np.median(lives))
