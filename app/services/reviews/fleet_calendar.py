"""Puts a stored fleet on the calendar: which periods are still to come, and where accepted work stands in them."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from app.errors import Invalid, some
from app.services.recommendations import Recommendation
from app.solvers.fleet.problem import FleetMachine, FleetPin, FleetProblem
from app.wire import Notice


@dataclass(frozen=True)
class Calendar:
    starts_at: datetime
    length: timedelta

    def start_of(self, period: int) -> datetime:
        return self.starts_at + (period - 1) * self.length

    def nearest_period(self, moment: datetime) -> int:
        return round((moment - self.starts_at) / self.length) + 1

    def periods_gone_by(self, moment: datetime) -> int:
        return max((moment - self.starts_at) // self.length, 0)


@dataclass(frozen=True)
class Held:
    """Accepted work that keeps its occurrence. `period` is None if it is under way or lies beyond the plan."""

    occurrence: int
    period: int | None
    due_at: datetime


@dataclass
class Bookings:
    held: dict[str, list[Held]] = field(default_factory=dict)
    moved: list[str] = field(default_factory=list)

    def warnings(self) -> list[Notice]:
        message = (
            f"Accepted work on {some(self.moved)} could not stay in place: the machine has failed since, "
            "or it or a crew is not free then. See its recommendation for the new date."
        )
        return [Notice(code="accepted_work_moved", message=message)] if self.moved else []


def without_first_periods(problem: FleetProblem, gone: int) -> FleetProblem:
    if gone >= problem.periods:
        raise Invalid(f"starts_at: all {problem.periods} periods have gone by; store the system with the coming demand")

    def rest_of(machine: FleetMachine) -> dict[str, Any]:
        return {
            "in_shop": max(machine.in_shop - gone, 0),
            "away": [period - gone for period in machine.away if period > gone],
            "earliest_maintenance": max(machine.earliest_maintenance - gone, 1),
            "pinned": [
                pin.model_copy(update={"period": pin.period - gone}) for pin in machine.pinned if pin.period > gone
            ],
        }

    rest = {
        "periods": problem.periods - gone,
        "periods_elapsed": problem.periods_elapsed + gone,
        "machines": [machine.model_copy(update=rest_of(machine)) for machine in problem.machines],
        "task_types": [task.model_copy(update={"demand": task.demand[gone:]}) for task in problem.task_types],
        "crews": problem.crews[gone:] if isinstance(problem.crews, list) else problem.crews,
        "current_schedule": problem.current_schedule
        and {name: activities[gone:] for name, activities in problem.current_schedule.items()},
    }
    return problem.model_copy(update=rest)


def hold_accepted(
    problem: FleetProblem, calendar: Calendar, accepted: list[Recommendation]
) -> tuple[FleetProblem, Bookings]:
    """Pins each piece of accepted work where it is due or, failing that, as soon after as it fits."""
    workshop = _Workshop(problem, calendar)
    for work in sorted(accepted, key=lambda work: (work.due_at, work.occurrence)):
        if work.asset_id in workshop.machines:
            workshop.book(work)
    return problem.model_copy(update={"machines": list(workshop.machines.values())}), workshop.bookings


class _Workshop:
    def __init__(self, problem: FleetProblem, calendar: Calendar) -> None:
        self._problem, self._calendar, self._crews = problem, calendar, problem.crews_by_period()
        self.machines = {machine.id: machine for machine in problem.machines}
        self.bookings = Bookings()
        self._busy = Counter(
            period
            for machine in problem.machines
            for period, activity in machine.fixed_activities().items()
            if activity == "maintenance"
        )

    def book(self, work: Recommendation) -> None:
        problem, machine, is_next = self._problem, self.machines[work.asset_id], work.occurrence == 0
        due = max(self._calendar.nearest_period(work.due_at), 1)
        assert problem.failure_threshold is not None
        mends = is_next and (machine.failed or (machine.level or 0.0) >= problem.failure_threshold)
        if is_next and due <= machine.in_shop:
            self._hold(work, None, work.due_at)
            return
        # Planned work gives way to a repair, which should not wait for its date.
        earliest = 1 if mends and work.action == "preventive" else due
        duration = (problem.corrective if mends else problem.preventive).duration
        start = self._first_fit(machine, earliest, duration)
        if start != due:
            self.bookings.moved.append(machine.id)
        self._pin(machine, start, duration, is_next=is_next)
        due_at = work.due_at if start == due else self._calendar.start_of(start)
        self._hold(work, start if start <= problem.periods else None, due_at)

    def _hold(self, work: Recommendation, period: int | None, due_at: datetime) -> None:
        self.bookings.held.setdefault(work.asset_id, []).append(Held(work.occurrence, period, due_at))

    def _stay(self, start: int, duration: int) -> range:
        return range(start, min(start + duration, self._problem.periods + 1))

    def _first_fit(self, machine: FleetMachine, earliest: int, duration: int) -> int:
        """Past the last period, if it fits nowhere before."""
        fixed = machine.fixed_activities()
        booked = [
            each.period + self._problem.preventive.duration
            for each in self.bookings.held.get(machine.id, ())
            if each.period
        ]
        start = max(earliest, machine.in_shop + 1, machine.earliest_maintenance, *booked)
        while not all(
            fixed[period] == "maintenance" if period in fixed else self._busy[period] < self._crews[period - 1]
            for period in self._stay(start, duration)
        ):
            start += 1
        return start

    def _pin(self, machine: FleetMachine, start: int, duration: int, *, is_next: bool) -> None:
        periods = [period for period in self._stay(start, duration) if period not in machine.fixed_activities()]
        self._busy.update(periods)
        pins = [*machine.pinned, *(FleetPin(period=period, activity="maintenance") for period in periods)]
        # Other work before a machine's next one would take its place.
        first = min([start, *(pin.period for pin in pins if pin.activity == "maintenance")])
        earliest = first if is_next else machine.earliest_maintenance
        self.machines[machine.id] = machine.model_copy(update={"pinned": pins, "earliest_maintenance": earliest})
