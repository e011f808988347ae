"""Follows a plan at mean wear, and finds the rules that it breaks."""

from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.fleet.problem import Fleet
from app.solvers.fleet.result import FleetViolation, Rule
from app.solvers.fleet.tables import FIRST_TASK, MAINTENANCE, NOT_FIXED, Tables
from app.wording import counted

MAX_VIOLATIONS_LISTED = 10_000


@dataclass(frozen=True)
class Course:
    """All are [machine, period]; `levels` has one more column, for the end."""

    levels: Array
    # Where maintenance begins.
    preventive: Mask
    corrective: Mask
    early: Mask
    # Where maintenance that is not finished gives way to something else.
    cut_short: Mask


def follow_plan(tables: Tables, plan: Integers) -> Course:
    levels = np.empty((len(plan), tables.periods + 1))
    levels[:, 0] = tables.levels
    preventive, corrective, early, cut_short = np.zeros((4, *plan.shape), dtype=bool)
    shop_periods_left, ceilings = tables.in_shop, tables.ceilings
    for period, rises in enumerate(tables.rises):
        level, in_maintenance = levels[:, period], plan[:, period] == MAINTENANCE
        begins, failed = in_maintenance & (shop_periods_left == 0), level >= tables.failing_level
        corrective[:, period], preventive[:, period] = begins & failed, begins & ~failed
        early[:, period] = preventive[:, period] & (level + tables.mildest_wear(period) <= ceilings)
        cut_short[:, period] = ~in_maintenance & (shop_periods_left > 0)
        durations = np.where(failed, tables.corrective.duration, tables.preventive.duration)
        shop_periods_left = np.where(in_maintenance, np.where(begins, durations, shop_periods_left) - 1, 0)
        levels[:, period + 1] = np.where(in_maintenance, 0.0, level + tables.rates * rises[plan[:, period]])
    return Course(levels, preventive, corrective, early, cut_short)


def breaches(tables: Tables, plan: Integers, course: Course) -> dict[Rule, Mask]:
    """For each rule where it is broken, [machine, period]. Absences are among the pins."""
    periods = np.arange(tables.periods)
    works, failed = plan >= FIRST_TASK, course.levels[:, :-1] >= tables.failing_level
    still_in_shop = periods < tables.in_shop[:, None]
    unfixed = (tables.fixed != NOT_FIXED) & (plan != tables.fixed)
    limits = np.column_stack([np.full(tables.periods, len(plan)), tables.crews, tables.demand])
    surplus = np.zeros(plan.shape, dtype=bool)
    for period, activity in np.argwhere(tables.usage(plan) > limits):
        surplus[np.flatnonzero(plan[:, period] == activity)[int(limits[period, activity]) :], period] = True
    return {
        "failed": works & failed,
        "planning_threshold": works & ~failed & (course.levels[:, 1:] > tables.ceilings[:, None]),
        "cannot_do": works & ~np.take_along_axis(tables.capable, np.maximum(plan - FIRST_TASK, 0), axis=1),
        "in_shop": unfixed & still_in_shop,
        "pinned": unfixed & ~still_in_shop,
        "earliest_maintenance": (course.preventive | course.corrective)
        & (periods < tables.earliest_maintenance[:, None]),
        "duration": course.cut_short & ~still_in_shop,
        "crews": surplus & ~works,
        "demand": surplus & works,
    }


def violations(
    fleet: Fleet, tables: Tables, plan: Integers, course: Course, broken: dict[Rule, Mask]
) -> list[FleetViolation]:
    def explain(rule: Rule, machine: int, period: int) -> str:
        activity = tables.activities[plan[machine, period]]
        match rule:
            case "failed":
                return f"has failed, and needs corrective work before '{activity}'"
            case "planning_threshold":
                level, threshold = course.levels[machine, period + 1], tables.thresholds[machine]
                return f"would reach {level:.10g} by '{activity}', above the planning threshold of {threshold:.10g}"
            case "cannot_do":
                return f"cannot do '{activity}'"
            case "in_shop" | "duration":
                return f"is given '{activity}' before its maintenance is finished"
            case "away":
                return f"is away, yet is given '{activity}'"
            case "pinned":
                return f"is pinned to '{tables.activities[tables.fixed[machine, period]]}', yet is given '{activity}'"
            case "earliest_maintenance":
                return f"may not begin maintenance before period {tables.earliest_maintenance[machine] + 1}"
            case "crews":
                return f"is in maintenance beyond the {counted(tables.crews[period], 'crew')} at hand"
            case "demand":
                wanted = tables.demand[period, plan[machine, period] - FIRST_TASK]
                return f"does '{activity}' beyond the {wanted:.0f} wanted"

    rules, found = list(broken), []
    places = np.argwhere(np.stack(list(broken.values())).T)[:MAX_VIOLATIONS_LISTED]
    for period, machine, index in places.tolist():
        rule: Rule = "away" if rules[index] == "pinned" and period + 1 in fleet.machines[machine].away else rules[index]
        name = tables.machine_ids[machine]
        message = f"In period {period + 1}, '{name}' {explain(rule, machine, period)}."
        found.append(FleetViolation(rule=rule, machine_id=name, period=period + 1, message=message))
    return found
