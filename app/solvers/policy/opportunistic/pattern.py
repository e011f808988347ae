"""The search for thresholds: a grid over their whole range, then a pattern search from its best point."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from app.solvers.arrays import Array
from app.solvers.policy.opportunistic.lives import Lives
from app.solvers.policy.opportunistic.problem import RUN_TO_FAILURE, OpportunisticPolicy
from app.solvers.policy.opportunistic.simulate import Simulation, Tally, Tariff
from app.solvers.run import Run

# Thresholds are the rungs 0 to TOP of a ladder. The grid takes every GRID_STEP-th.
TOP, GRID_STEP = 512, 32
_WIDEST_STEP, _FIRST_STEP, _REACH = 128, 16, 2
_QUANTILES = special.expit(np.linspace(-12, 8, 200))
_MOST_RISKS_SORTED = 500_000
_NEARLY_CERTAIN = 1 - 1e-12
# A second threshold, or any at all, must save this share of the cost; less is within the noise of the draws.
_WORTHWHILE = 3e-4
_BOWL_DEPTH, _PLAUSIBLE_LUCK, _FEWEST_IN_BOWL = 0.015, 0.003, 15

Rungs = tuple[int, int]
# Lower is better: by how much a limit is broken, then the cost.
Score = Callable[[Tally], tuple[float, float]]


def cheapest(tariff: Tariff, max_failure_rate: float | None = None) -> Score:
    def score(tally: Tally) -> tuple[float, float]:
        if max_failure_rate is None:
            return 0.0, tariff.cost_rate(tally)
        # The count of failures is itself noisy, so the cap must hold with room to spare.
        failures = tally.failures + 1.5 * tally.failures**0.5
        return max(failures / tariff.time(tally) - max_failure_rate, 0.0), tariff.cost_rate(tally)

    return score


def ladder(lives: Lives) -> list[float]:
    """Thresholds from 0 to 1, spaced to suit these lives.

    The risks that matter may lie around 0.1 or 1e-40, and be spread wide or packed tight. So half of the way
    between rungs is measured in the share of inspections above them, and half on the normal scale of risk.
    """
    risks = lives.risks[:: lives.risks.size // _MOST_RISKS_SORTED + 1]
    risks = np.append(risks[risks <= 1], 0.5)
    marks = special.ndtri(np.minimum(np.quantile(risks, 1 - _QUANTILES[::-1]), _NEARLY_CERTAIN))
    marks = np.concatenate([[marks[0] - 0.1], marks, [marks[-1] + 0.1]])
    places = (np.linspace(0, 1, marks.size) + (marks - marks[0]) / (marks[-1] - marks[0])) * TOP / 2
    inner = special.ndtr(np.interp(np.arange(1, TOP), places, marks))
    return [0.0, *_rounded(inner), 1.0]


@dataclass(frozen=True)
class Search:
    thresholds: list[float]
    # Few lives for the grid, and many for telling near neighbours apart.
    coarse: Simulation
    fine: Simulation
    run: Run

    def policy(self, rungs: Rungs) -> OpportunisticPolicy:
        return OpportunisticPolicy(replace_above=self.thresholds[rungs[0]], join_above=self.thresholds[rungs[1]])

    def survey(self) -> list[Rungs]:
        """The points of the grid that there was time for, the widest spaced first."""
        steps = range(0, TOP + 1, GRID_STEP // 4 if self.coarse.components == 1 else GRID_STEP)
        grid = [(high, low) for high in steps for low in steps if low == high or (low < high and self._may_join)]
        grid.sort(key=lambda rungs: (-np.gcd.reduce([*rungs, TOP]), -rungs[0], -rungs[1]))
        # The widest-spaced points are tried even if time is up: without them there is no answer worth having.
        widest = [rungs for rungs in grid if rungs[0] % _WIDEST_STEP == rungs[1] % _WIDEST_STEP == 0]
        first = [] if self.run.stop_reason() == "cancelled" else widest
        return [*first, *self._while_running(self.coarse, grid[len(first) :])]

    def roughly(self, grid: Iterable[Rungs], score: Score) -> Rungs:
        return self._best_of(self.coarse, grid, score)

    def best_single(self, grid: Iterable[Rungs], score: Score) -> OpportunisticPolicy:
        start = self.roughly((rungs for rungs in grid if rungs[0] == rungs[1]), score)
        return self._simplest([RUN_TO_FAILURE, self.policy(self._refined(start, score, joining=False))], score)

    def best(self, grid: list[Rungs], score: Score) -> OpportunisticPolicy:
        single = self.best_single(grid, score)
        if not self._may_join:
            return single
        found = self._refined(self.roughly(grid, score), score, joining=True)
        return self._simplest([single, self.policy(found)], score)

    @property
    def _may_join(self) -> bool:
        return self.coarse.components > 1

    def _refined(self, centre: Rungs, score: Score, joining: bool) -> Rungs:
        """Moves to the best point nearby, and halves the step unless that lies at the edge of the pattern."""
        step, scores = _FIRST_STEP, {centre: score(self.fine.tally(self.policy(centre)))}
        while step and not self.run.stop_reason():
            reach = _REACH if step > 2 else 1
            offsets = range(-reach * step, reach * step + 1, step)
            moves = product(offsets, offsets) if joining else zip(offsets, offsets, strict=True)
            nearby = [_within_range(centre[0] + high, centre[1] + low) for high, low in moves]
            scores |= {
                each: score(self.fine.tally(self.policy(each))) for each in self._while_running(self.fine, nearby)
            }
            found = min(scores, key=scores.__getitem__)
            if max(abs(found[0] - centre[0]), abs(found[1] - centre[1])) < _REACH * step:
                step //= 2
            centre = found
        return _bottom_of_bowl(scores, centre) if joining else centre

    def _while_running(self, simulation: Simulation, points: Iterable[Rungs]) -> Iterable[Rungs]:
        for rungs in points:
            simulation.tally(self.policy(rungs))
            yield rungs
            if self.run.stop_reason():
                return

    def _best_of(self, simulation: Simulation, points: Iterable[Rungs], score: Score) -> Rungs:
        return min(points, key=lambda rungs: score(simulation.tally(self.policy(rungs))))

    def _simplest(self, policies: list[OpportunisticPolicy], score: Score) -> OpportunisticPolicy:
        """The first of two policies, unless the second is clearly better."""
        simple, other = (score(self.fine.tally(policy)) for policy in policies)
        return policies[other < (simple[0], simple[1] * (1 - _WORTHWHILE))]


def _bottom_of_bowl(scores: dict[Rungs, tuple[float, float]], lowest: Rungs) -> Rungs:
    """The lowest point owes something to luck in how the stops fell. A quadratic through the points around it
    averages that out; its choice stands unless the simulation plainly disagrees, as at a cliff."""
    excess, cost = scores[lowest]
    bowl = [rungs for rungs, score in scores.items() if score[0] == excess and score[1] <= cost * (1 + _BOWL_DEPTH)]
    if len(bowl) < _FEWEST_IN_BOWL:
        return lowest
    high, low = (np.array(bowl) - lowest).T
    terms = np.column_stack([np.ones(len(bowl)), high, low, high**2, high * low, low**2])
    fitted = terms @ np.linalg.lstsq(terms, [scores[rungs][1] for rungs in bowl])[0]
    found = bowl[int(fitted.argmin())]
    return found if scores[found][1] <= cost * (1 + _PLAUSIBLE_LUCK) else lowest


def _within_range(high: int, low: int) -> Rungs:
    high = min(max(high, 0), TOP)
    return high, min(max(low, 0), high)


def _rounded(risks: Array) -> list[float]:
    """To three digits, or as many more as keep a risk near 1 apart from it."""
    digits = 2 - np.ceil(np.log10(1 - risks)).astype(int)
    rounded = [float(f"{risk:.{places}e}") for risk, places in zip(risks.tolist(), digits.tolist(), strict=True)]
    return sorted(rounded)
