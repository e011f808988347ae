"""A fleet as arrays, with the rules that every method shares. Periods count from 0 here."""

from dataclasses import dataclass, replace

import numpy as np

from app.errors import Invalid
from app.solvers.arrays import Array, Integers, Mask
from app.solvers.fleet.problem import RESTS, TOLERANCE, FleetFields, FleetWear, FleetWork, Schedule
from app.solvers.fleet.risk import threshold_for_risk

# A plan is an array [machine, period] of these activities; task type j is FIRST_TASK + j.
IDLE, MAINTENANCE, FIRST_TASK = 0, 1, 2
NOT_FIXED = -1


@dataclass(frozen=True)
class Tables:
    machine_ids: list[str]
    activities: list[str]
    # [machine]
    levels: Array
    in_shop: Integers
    rates: Array
    thresholds: Array
    earliest_maintenance: Integers
    # [machine, task type] and [machine, period]
    capable: Mask
    fixed: Integers
    # [period, task type], [task type] and [period]
    shapes: Array
    demand: Array
    scales: Array
    lost_costs: Array
    crews: Integers

    failure_threshold: float
    idle_wear: float
    preventive: FleetWork
    corrective: FleetWork
    early_penalty: float
    end_wear_cost: float

    @property
    def periods(self) -> int:
        return len(self.crews)

    @property
    def means(self) -> Array:
        """The mean wear of a task, [period, task type], at a wear rate of 1."""
        return self.shapes * self.scales

    @property
    def rises(self) -> Array:
        """The mean wear of every activity, [period, activity], at a wear rate of 1."""
        return np.column_stack([np.full(self.periods, self.idle_wear), np.zeros(self.periods), self.means])

    @property
    def ceilings(self) -> Array:
        """The highest level that a task may leave on each machine."""
        return self.thresholds * (1 + TOLERANCE)

    @property
    def failing_level(self) -> float:
        return self.failure_threshold * (1 - TOLERANCE)

    def mildest_wear(self, period: int) -> Array:
        """Each machine's wear from the mildest task that it is fit for."""
        return self.rates * np.where(self.capable, self.shapes[period] * self.scales, np.inf).min(axis=1)

    def window(self, first: int, length: int) -> "Tables":
        """These periods only. The machines' state is still that of period 0."""
        part = slice(first, first + length)
        return replace(
            self,
            earliest_maintenance=self.earliest_maintenance - first,
            fixed=self.fixed[:, part],
            shapes=self.shapes[part],
            demand=self.demand[part],
            crews=self.crews[part],
        )

    def plan_of(self, schedule: Schedule) -> Integers:
        codes = {name: code for code, name in enumerate(self.activities)}
        return np.array([[codes[name] for name in schedule[each]] for each in self.machine_ids], dtype=np.int8)

    def schedule_of(self, plan: Integers) -> Schedule:
        return dict(zip(self.machine_ids, np.array(self.activities, dtype=object)[plan].tolist(), strict=True))

    def usage(self, plan: Integers) -> Integers:
        """The machines at each activity, [period, activity]."""
        slots = plan + len(self.activities) * np.arange(self.periods)
        return np.bincount(slots.ravel(), minlength=self.periods * len(self.activities)).reshape(self.periods, -1)


def tabulate(fleet: FleetFields, lookahead: int = 0) -> Tables:
    """For a fleet with levels and wear filled in. `lookahead` adds periods like the last; refuses what cannot run."""
    assert fleet.failure_threshold is not None
    machines, tasks, periods = fleet.machines, fleet.task_types, fleet.periods + lookahead
    activities = [*RESTS, *(task.id for task in tasks)]
    fixed = np.full((len(machines), periods), NOT_FIXED, dtype=np.int8)
    for row, machine in zip(fixed, machines, strict=True):
        for period, activity in machine.fixed_activities().items():
            if period <= periods:
                row[period - 1] = activities.index(activity)
    in_shop = np.array([machine.in_shop for machine in machines])
    levels = np.array([max(machine.level or 0.0, machine.failed * fleet.failure_threshold) for machine in machines])
    demand = np.column_stack([np.broadcast_to(task.demand, fleet.periods) for task in tasks]).astype(float)
    shapes, scales = wear_arrays([task.wear for task in tasks if task.wear], fleet.periods_elapsed, periods)
    tables = Tables(
        machine_ids=[machine.id for machine in machines],
        activities=activities,
        levels=np.where(in_shop > 0, 0.0, levels),
        in_shop=in_shop,
        rates=np.array([machine.wear_rate for machine in machines], dtype=float),
        thresholds=np.full(len(machines), fleet.planning_threshold or fleet.failure_threshold, dtype=float),
        earliest_maintenance=np.array([machine.earliest_maintenance - 1 for machine in machines]),
        capable=np.array([[task.id not in machine.cannot_do for task in tasks] for machine in machines]),
        fixed=fixed,
        shapes=shapes,
        demand=np.pad(demand, ((0, lookahead), (0, 0)), mode="edge"),
        scales=scales,
        lost_costs=np.array([task.lost_cost for task in tasks], dtype=float),
        crews=np.pad(fleet.crews_by_period(), (0, lookahead), mode="edge"),
        failure_threshold=fleet.failure_threshold,
        idle_wear=float(fleet.idle_wear),
        preventive=fleet.preventive,
        corrective=fleet.corrective,
        early_penalty=float(fleet.early_penalty),
        end_wear_cost=fleet.end_wear_cost or 0.0,
    )
    if fleet.max_failure_risk is not None:
        tables = replace(tables, thresholds=_capped_thresholds(tables.window(0, fleet.periods), fleet.max_failure_risk))
    _require_doable(tables)
    return tables


def wear_arrays(wears: list[FleetWear], elapsed: int, periods: int) -> tuple[Array, Array]:
    """Shapes, [period, task type], and scales."""
    shapes = np.column_stack([wear.shapes(elapsed, periods) for wear in wears])
    return shapes, np.array([wear.scale for wear in wears], dtype=float)


def _capped_thresholds(tables: Tables, risk: float) -> Array:
    widest_scale = np.where(tables.capable, tables.scales, tables.scales.min()).max(axis=1)
    hardest = np.where(tables.capable, tables.means.max(axis=0), tables.idle_wear).max(axis=1)
    most_wear = tables.periods * np.maximum(hardest, tables.idle_wear)
    return threshold_for_risk(risk, tables.failure_threshold, tables.rates * widest_scale, tables.rates * most_wear)


def _require_doable(tables: Tables) -> None:
    if tables.thresholds.max() > tables.failure_threshold:
        raise Invalid(f"planning_threshold lies above the failure threshold, {tables.failure_threshold:g}; lower it")
    for index, (name, mean) in enumerate(zip(tables.activities[FIRST_TASK:], tables.means.min(axis=0), strict=True)):
        capable = tables.capable[:, index]
        if not capable.any():
            raise Invalid(f"task_types[{index}]: every machine has '{name}' in cannot_do; remove the task type")
        wear = tables.rates[capable] * mean
        if not (wear <= tables.ceilings[capable]).any():
            raise Invalid(
                f"task_types[{index}].wear: no new machine could do '{name}', whose mean wear of {wear.min():g} is "
                f"above the planning threshold, {tables.thresholds[capable].max():g}. Check the wear's unit, or raise "
                "planning_threshold or max_failure_risk."
            )
