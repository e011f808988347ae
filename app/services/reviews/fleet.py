"""Reviews of a fleet system: every maintenance of the cheapest schedule becomes a dated recommendation."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from typing import Literal

from app.db import systems
from app.db.database import Connection
from app.errors import Invalid
from app.services.fleet import Resolved, resolve
from app.services.fleet_schedules import stored_evaluation
from app.services.recommendations import Advice, accepted_in
from app.services.reviews.fleet_calendar import Bookings, Calendar, hold_accepted, without_first_periods
from app.services.reviews.kind import Findings, NextReview, Situation, SystemFields, SystemKind
from app.solvers.fleet.optimize import optimize_fleet
from app.solvers.fleet.problem import MAX_PERIOD_HOURS, MIN_PERIOD_HOURS, USUAL_PERIOD_HOURS, FleetProblem
from app.solvers.fleet.result import FleetEvaluation, FleetMachinePath, FleetMaintenance, FleetResult
from app.wording import counted

# Preventive work up to this period is soon.
SOON = 3


class FleetSystem(SystemFields):
    """A fleet whose reviews schedule its tasks and maintenance."""

    kind: Literal["fleet"]
    """The kind of decision."""
    problem: FleetProblem
    """The fleet. A machine with no `level` takes it from the asset of the same id."""


@dataclass(frozen=True)
class _Notes:
    calendar: Calendar
    bookings: Bookings


def _load(connection: Connection, system_id: str, stored: FleetProblem, read_at: datetime) -> Situation:
    system, resolved = systems.get(connection, system_id), resolve(connection, stored)
    hours = _period_hours(resolved)
    # Periods are counted from a fixed moment, so that reviews within one of them give the same dates.
    anchor = stored.starts_at or (system.updated_at if system else read_at).replace(microsecond=0)
    whole = Calendar(anchor, timedelta(hours=hours))
    gone = whole.periods_gone_by(read_at)
    if stored.starts_at and gone:
        resolved = resolve(connection, without_first_periods(stored, gone))
    calendar = Calendar(whole.start_of(gone + 1), whole.length)
    problem = resolved.fleet.model_copy(update={"starts_at": calendar.starts_at, "period_hours": hours})
    problem, bookings = hold_accepted(problem, calendar, accepted_in(connection, system_id))
    if last := stored_evaluation(connection, system.review_job_id if system else None):
        with suppress(Invalid):
            problem.check_schedule("current_schedule", last["schedule"])
            problem = problem.model_copy(update={"current_schedule": last["schedule"]})
    return Situation(problem, resolved.lives, read_at, _Notes(calendar, bookings))


def _period_hours(resolved: Resolved[FleetProblem]) -> float:
    fleet, lives = resolved.fleet, resolved.lives.values()
    by_clock = bool(lives) and all(life.by_clock for life in lives)
    hours = fleet.period_hours or (fleet.cycle_length if by_clock else None) or USUAL_PERIOD_HOURS
    if not MIN_PERIOD_HOURS <= hours <= MAX_PERIOD_HOURS:
        raise Invalid(f"period_hours: give it, since a cycle_length of {hours:g} hours is too long or short a period")
    return hours


def _conclude(situation: Situation, plan: FleetResult) -> Findings | None:
    if plan.best is None:
        return None
    notes: _Notes = situation.notes
    advice = [each for machine in plan.best.machines for each in _advice(situation, plan.best, machine)]
    warnings = [*situation.problem.doubts, *notes.bookings.warnings()]
    return Findings(advice, _next_review(situation.problem, notes.calendar, plan.best), warnings)


def _advice(situation: Situation, best: FleetEvaluation, machine: FleetMachinePath) -> Iterator[Advice]:
    notes: _Notes = situation.notes
    held = notes.bookings.held.get(machine.id, [])
    held_at, taken = {each.period: each for each in held}, {each.occurrence for each in held}
    free_numbers = (number for number in count() if number not in taken)
    for work in machine.maintenances:
        accepted = held_at.get(work.period)
        yield Advice(
            asset_id=machine.id,
            action=work.action,
            priority=1 if work.action == "corrective" else 2 + (work.period > 1) + (work.period > SOON),
            due_at=accepted.due_at if accepted else notes.calendar.start_of(work.period),
            reason=_reason(best, machine, work, is_accepted=accepted is not None),
            cost=work.cost,
            model_id=situation.problem.model_id,
            occurrence=accepted.occurrence if accepted else next(free_numbers),
        )


def _reason(best: FleetEvaluation, machine: FleetMachinePath, work: FleetMaintenance, *, is_accepted: bool) -> str:
    state = f"stands at {machine.levels[0]:.4g}"
    if work.period > 1:
        state += f" and is planned to be at {machine.levels[work.period - 1]:.4g} by period {work.period}"
    if work.action == "corrective":
        state += "; having failed, it needs repair"
    else:
        state += f", against a planning threshold of {machine.planning_threshold:.4g}; "
        state += "it is taken in early" if work.early else "it can take no further task"
    timing = "The date is kept as accepted" if is_accepted else "The date suits the demand and the crews"
    return (
        f"{machine.id} {state}. The work takes {counted(work.duration, 'period')}. {timing}: "
        f"the fleet's schedule costs {best.cost:,.10g} in all, with {counted(best.lost_tasks, 'task')} lost."
    )


def _next_review(problem: FleetProblem, calendar: Calendar, best: FleetEvaluation) -> NextReview:
    later = [work.period for machine in best.machines for work in machine.maintenances if work.period > 1]
    periods = min(later, default=problem.periods + 1) - 1
    why = "the next maintenance is planned, so that it rests on fresh levels" if later else "the schedule ends"
    return NextReview(
        in_cycles=periods,
        in_age=problem.cycle_length and periods * problem.cycle_length,
        due_at=calendar.start_of(periods + 1),
        message=f"Look again within {counted(periods, 'period')}, which is when {why}.",
    )


def _unit_ids(problem: FleetProblem) -> list[str]:
    return [machine.id for machine in problem.machines]


KIND = SystemKind("fleet", FleetSystem, _unit_ids, _load, optimize_fleet, _conclude)
