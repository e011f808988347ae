"""Runs a planner against random wear and demand, period by period."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.fleet.assignment import States
from app.solvers.fleet.experiment import FleetExperiment, Method
from app.solvers.fleet.heuristic import first_activities
from app.solvers.fleet.pacing import Stopped, await_compilation
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, Tables, wear_arrays
from app.solvers.run import Run

# A batch of repetitions is run at once: at most this many, with at most this many machine-periods.
MAX_BATCH, MAX_BATCH_SIZE = 500, 1_000_000

# (period, the states as the planner knows them, run) -> each machine's activity in that period, [state, machine]
Planner = Callable[[int, States, Run], Integers]

# What is counted of each repetition.
TOTALS = np.dtype(
    [(name, float) for name in ("cost", "lost", "preventive", "corrective", "failures", "failing_share", "end_level")]
)


@dataclass(frozen=True)
class Batch:
    totals: np.ndarray
    # [period, repetition, machine]: what was done, the true level before it, and the rise at a wear rate of 1.
    activities: Integers
    levels: Array
    rises: Array


@dataclass(frozen=True)
class ClosedLoop:
    """`tables` is what the planner believes. It reaches a horizon past the end, so no planner can exploit the end."""

    experiment: FleetExperiment
    tables: Tables
    method: Method
    # Loops on the same stream meet the same draws.
    stream: int = 0

    def batches(self, repetitions: int, seconds: float, run: Run) -> Iterator[Batch]:
        """Until there are enough repetitions or the run stops. Past `seconds`, two repetitions are enough."""
        if self.method == "exact" and not await_compilation(run):
            return
        size = (len(self.tables.levels) + len(self.tables.scales)) * self.tables.periods
        step = 1 if self.method == "exact" else int(np.clip(MAX_BATCH_SIZE // size, 1, MAX_BATCH))
        allowed = run.within(seconds)
        with suppress(Stopped):
            for first in range(0, repetitions, step):
                if first >= 2 and allowed.stop_reason():
                    return
                numbers = range(first, min(first + step, repetitions))
                yield self._run(numbers, run.part(first / repetitions, numbers.stop / repetitions))

    def _planner(self, repetition: int) -> Planner:
        tables, horizon = self.tables, self.experiment.lookahead
        if self.method == "heuristic":
            return lambda period, states, run: first_activities(tables.window(period, horizon), states, run)
        from app.solvers.fleet.rolling import RollingMarket

        if self.experiment.end_wear_cost is None:
            tables = replace(tables, end_wear_cost=tables.preventive.cost / float(tables.ceilings.mean()))
        return RollingMarket(tables, horizon, np.random.default_rng([self.experiment.seed, repetition]))

    def _run(self, numbers: range, run: Run) -> Batch:
        experiment, tables, planner = self.experiment, self.tables, self._planner(numbers.start)
        draws = [np.random.default_rng([experiment.seed, number, self.stream + 1]) for number in numbers]
        demand = np.array([random.poisson(tables.demand) for random in draws], dtype=float)
        expected = np.diff(np.cumsum(tables.demand, axis=0).round(), axis=0, prepend=0)
        fleet = _TrueFleet(tables, experiment.periods, len(numbers))
        for period, rises in enumerate(self._rises(draws)):
            if period % experiment.inspection_interval == 0:
                fleet.inspect()
            ahead = slice(period, period + experiment.lookahead)
            forecast = demand[:, ahead].copy()
            forecast[:, experiment.demand_notice :] = expected[ahead][experiment.demand_notice :]
            activities = planner(period, States(fleet.believed, fleet.in_shop, forecast), run)
            if run.stop_reason():
                raise Stopped
            fleet.carry_out(period, activities, demand[:, period], rises)
            run.report(period / experiment.periods)
        return fleet.finish()

    def _rises(self, draws: list[np.random.Generator]) -> Iterator[Array]:
        """By period, [repetition, machine, task type]: a rise for every task, done or not, so that all are common."""
        wears = [wear for task in self.experiment.task_types if (wear := task.true_wear or task.wear)]
        shapes, scales = wear_arrays(wears, self.experiment.periods_elapsed, self.experiment.periods)
        for some in np.array_split(shapes, min(len(scales), len(shapes))):
            size = (len(some), len(self.tables.levels), len(scales))
            yield from np.stack([random.standard_gamma(some[:, None], size) for random in draws], axis=1) * scales


class _TrueFleet:
    """The machines as they really are, [repetition, machine], and as the planner believes them to be."""

    def __init__(self, tables: Tables, periods: int, repetitions: int) -> None:
        self._tables, self._rises = tables, tables.rises
        self.levels = self.believed = np.tile(tables.levels, (repetitions, 1))
        self.in_shop = np.tile(tables.in_shop, (repetitions, 1))
        self._failures = np.zeros(self.levels.shape)
        size = (periods, *self.levels.shape)
        self._batch = Batch(np.zeros(repetitions, TOTALS), np.empty(size, np.int8), np.empty(size), np.empty(size))

    def inspect(self) -> None:
        self.believed = self.levels

    def carry_out(self, period: int, activities: Integers, demand: Array, task_rises: Array) -> None:
        tables, batch = self._tables, self._batch
        had_failed, in_maintenance = self.levels >= tables.failing_level, activities == MAINTENANCE
        begins = in_maintenance & (self.in_shop == 0)
        self._charge(period, activities, demand, preventive=begins & ~had_failed, corrective=begins & had_failed)
        durations = np.where(had_failed, tables.corrective.duration, tables.preventive.duration)
        self.in_shop = np.maximum(np.where(begins, durations, self.in_shop) - 1, 0)

        task = np.maximum(activities - FIRST_TASK, 0)[..., None]
        rises = np.where(activities == IDLE, tables.idle_wear, np.take_along_axis(task_rises, task, axis=2)[..., 0])
        batch.activities[period], batch.levels[period], batch.rises[period] = activities, self.levels, rises
        self.levels = np.where(in_maintenance, 0.0, self.levels + tables.rates * rises)
        has_failed = self.levels >= tables.failing_level
        self._failures += has_failed & ~had_failed
        presumed = np.minimum(
            self.believed + tables.rates * self._rises[period][activities], np.nextafter(tables.failing_level, 0)
        )
        self.believed = np.where(in_maintenance | has_failed, self.levels, presumed)

    def finish(self) -> Batch:
        totals = self._batch.totals
        totals["failures"], totals["failing_share"] = self._failures.sum(axis=1), (self._failures > 0).mean(axis=1)
        totals["end_level"] = self.levels.mean(axis=1)
        return self._batch

    def _charge(self, period: int, activities: Integers, demand: Array, *, preventive: Mask, corrective: Mask) -> None:
        tables, totals = self._tables, self._batch.totals
        served = (activities[..., None] == FIRST_TASK + np.arange(len(tables.scales))).sum(axis=1)
        lost = np.maximum(demand - served, 0)
        early = preventive & (self.believed + tables.mildest_wear(period) <= tables.ceilings)
        work = preventive * tables.preventive.cost + early * tables.early_penalty + corrective * tables.corrective.cost
        totals["cost"] += work.sum(axis=1) + lost @ tables.lost_costs
        totals["lost"] += lost.sum(axis=1)
        totals["preventive"] += preventive.sum(axis=1)
        totals["corrective"] += corrective.sum(axis=1)
