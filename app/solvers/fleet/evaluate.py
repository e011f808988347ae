"""Prices any schedule, independently of the searches."""

import math
from dataclasses import dataclass

import numpy as np

from app.errors import some
from app.solvers.arrays import Array, Integers
from app.solvers.fleet.problem import USUAL_PERIOD_HOURS, Fleet, FleetEvaluationRequest
from app.solvers.fleet.result import FleetCosts, FleetEvaluation, FleetMachinePath, FleetMaintenance, FleetTaskService
from app.solvers.fleet.risk import exceedance
from app.solvers.fleet.rules import Course, breaches, follow_plan, violations
from app.solvers.fleet.tables import FIRST_TASK, IDLE, MAINTENANCE, Tables, tabulate
from app.solvers.run import Run
from app.wire import Notice

HIGH_RISK = 0.2
LEVEL_DIGITS = 6


@dataclass(frozen=True, order=True)
class Score:
    """Lower is better: first the rules broken, then the cost."""

    broken_rules: int
    cost: float


def evaluate(request: FleetEvaluationRequest, _run: Run) -> FleetEvaluation:
    tables = tabulate(request)
    return evaluate_plan(request, tables, tables.plan_of(request.schedule))


def score(tables: Tables, plan: Integers) -> Score:
    course = follow_plan(tables, plan)
    broken = sum(int(where.sum()) for where in breaches(tables, plan, course).values())
    return Score(broken, math.fsum(_costs(tables, plan, course).model_dump().values()))


def evaluate_plan(fleet: Fleet, tables: Tables, plan: Integers) -> FleetEvaluation:
    course = follow_plan(tables, plan)
    costs, risks = _costs(tables, plan, course), _failure_risks(tables, plan, course)
    usage = tables.usage(plan)
    served = np.minimum(usage[:, FIRST_TASK:], tables.demand).astype(int)
    lost = tables.demand.astype(int) - served
    broken = breaches(tables, plan, course)
    return FleetEvaluation(
        schedule=tables.schedule_of(plan),
        cost=math.fsum(costs.model_dump().values()),
        costs=costs,
        violations=violations(fleet, tables, plan, course, broken),
        violation_count=sum(int(where.sum()) for where in broken.values()),
        lost_tasks=int(lost.sum()),
        preventive_count=int(course.preventive.sum()),
        corrective_count=int(course.corrective.sum()),
        expected_failing_machines=float(risks.sum()),
        failure_threshold=tables.failure_threshold,
        starts_at=fleet.starts_at,
        period_hours=fleet.period_hours or USUAL_PERIOD_HOURS,
        machines=_paths(tables, course, risks),
        task_types=[
            FleetTaskService(id=task.id, served=served[:, index].tolist(), lost=lost[:, index].tolist())
            for index, task in enumerate(fleet.task_types)
        ],
        crews_busy=usage[:, MAINTENANCE].tolist(),
        warnings=_warnings(fleet, tables, course, risks),
    )


def _costs(tables: Tables, plan: Integers, course: Course) -> FleetCosts:
    lost = np.maximum(tables.demand - tables.usage(plan)[:, FIRST_TASK:], 0)
    return FleetCosts(
        lost_tasks=lost.sum(axis=0) @ tables.lost_costs,
        preventive=course.preventive.sum() * tables.preventive.cost,
        early_penalty=course.early.sum() * tables.early_penalty,
        corrective=course.corrective.sum() * tables.corrective.cost,
        end_wear=np.minimum(course.levels[:, -1], tables.thresholds).sum() * tables.end_wear_cost,
    )


def _failure_risks(tables: Tables, plan: Integers, course: Course) -> Array:
    """1 - the product over a machine's lives of the chance that the life's random wear stays under the threshold."""
    begins = course.preventive | course.corrective
    lives_each = begins.sum(axis=1) + 1
    first_life = np.cumsum(lives_each) - lives_each
    life = first_life[:, None] + np.cumsum(begins, axis=1)
    owner = np.repeat(np.arange(len(plan)), lives_each)

    shapes = np.zeros((len(owner), len(tables.scales)))
    machine, period = np.nonzero(plan >= FIRST_TASK)
    task = plan[machine, period] - FIRST_TASK
    np.add.at(shapes, (life[machine, period], task), tables.shapes[period, task])
    margins = np.full(len(owner), tables.failing_level)
    margins[first_life] -= tables.levels
    margins = margins / tables.rates[owner] - tables.idle_wear * np.bincount(life[plan == IDLE], minlength=len(owner))

    chances = exceedance(shapes, tables.scales, margins)
    # A machine that has failed already cannot fail again until it is mended.
    chances[first_life[tables.levels >= tables.failing_level]] = 0
    with np.errstate(divide="ignore"):
        return 0.0 - np.expm1(np.add.reduceat(np.log1p(-chances), first_life))


def _paths(tables: Tables, course: Course, risks: Array) -> list[FleetMachinePath]:
    maintenances: list[list[FleetMaintenance]] = [[] for _ in tables.machine_ids]
    for machine, period in np.argwhere(course.preventive | course.corrective).tolist():
        failed, early = bool(course.corrective[machine, period]), bool(course.early[machine, period])
        work = tables.corrective if failed else tables.preventive
        maintenances[machine].append(
            FleetMaintenance(
                period=period + 1,
                duration=work.duration,
                action="corrective" if failed else "preventive",
                early=early,
                cost=work.cost + early * tables.early_penalty,
            )
        )
    # Seventeen digits a level would triple the size of a large result.
    levels = course.levels.round(LEVEL_DIGITS - math.floor(math.log10(tables.thresholds.max()))).tolist()
    columns = (tables.machine_ids, levels, tables.thresholds.tolist(), risks.tolist(), maintenances)
    return [
        FleetMachinePath(id=name, levels=path, planning_threshold=threshold, failure_risk=risk, maintenances=work)
        for name, path, threshold, risk, work in zip(*columns, strict=True)
    ]


def _warnings(fleet: Fleet, tables: Tables, course: Course, risks: Array) -> list[Notice]:
    ids, warnings = np.array(tables.machine_ids, dtype=object), []
    limit = fleet.max_failure_risk or HIGH_RISK
    if risky := ids[risks > limit].tolist():
        remedy = (
            "The cap limits tasks only; pin maintenance on a machine that wears out idle."
            if fleet.max_failure_risk
            else "Inspect and plan again as you go, lower planning_threshold, or give max_failure_risk."
        )
        message = f"Followed blindly, the schedule gives {some(risky)} a failure risk above {100 * limit:g}%. {remedy}"
        warnings.append(Notice(code="high_failure_risk", message=message))
    if broken := ids[course.levels[:, -1] >= tables.failing_level].tolist():
        message = f"The schedule ends with {some(broken)} failed. Pin maintenance, or plan more periods, to mend them."
        warnings.append(Notice(code="left_failed", message=message))
    return warnings
