"""Prices a policy, or a fixed-interval plan, by named cost term."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from app.errors import some
from app.solvers.arrays import Array
from app.solvers.policy.imperfect.model import Cycles, Traits, cycles, output, shrinking_intervals
from app.solvers.policy.imperfect.problem import (
    ImperfectComponent,
    ImperfectEvaluationRequest,
    ImperfectFixedInterval,
    ImperfectMachine,
    ImperfectRule,
)
from app.solvers.policy.imperfect.result import (
    ImperfectCalendar,
    ImperfectComparison,
    ImperfectCosts,
    ImperfectEvaluation,
    ImperfectEvaluationResult,
    ImperfectOutcome,
)
from app.solvers.run import Run
from app.wire import Notice

MOST_SERVICE_TIMES = 1000


@dataclass(frozen=True)
class _Upkeep:
    """One component's cycle, and its calendar."""

    cycle: Cycles
    calendar: ImperfectCalendar


def evaluate(request: ImperfectEvaluationRequest, _run: Run) -> ImperfectEvaluationResult:
    [priced] = price(request, [request.policy])
    return ImperfectEvaluationResult(
        **dict(priced), comparison=compare(request, priced), warnings=cycle_warnings(request, priced)
    )


def price(
    machine: ImperfectMachine, policies: Sequence[Mapping[str, ImperfectRule]], service_times: int = MOST_SERVICE_TIMES
) -> list[ImperfectEvaluation]:
    """Each policy's evaluation, with at most `service_times` entries in each calendar."""
    upkeep = {
        (component.id, rule): _monitored(machine, component, rule, service_times)
        for component in machine.components
        for rule in {policy[component.id] for policy in policies}
    }
    ids = [component.id for component in machine.components]
    outcomes = (_outcome(machine, {name: upkeep[name, policy[name]] for name in ids}) for policy in policies)
    return [
        ImperfectEvaluation(**dict(outcome), policy=dict(policy))
        for outcome, policy in zip(outcomes, policies, strict=True)
    ]


def compare(machine: ImperfectMachine, priced: ImperfectOutcome) -> ImperfectComparison | None:
    if (plan := machine.fixed_interval_plan) is None:
        return None
    fixed = _outcome(machine, {each.id: _by_calendar(machine, each, plan[each.id]) for each in machine.components})
    if fixed.cost is None or fixed.profit is None or priced.cost is None or priced.profit is None:
        return ImperfectComparison(fixed_interval=fixed)
    saving, gain = fixed.cost - priced.cost, priced.profit - fixed.profit
    return ImperfectComparison(fixed_interval=fixed, cost_saving=saving, profit_gain=gain, net_gain=saving + gain)


def cycle_warnings(machine: ImperfectMachine, priced: ImperfectOutcome) -> list[Notice]:
    late = [name for name, calendar in priced.calendar.items() if (calendar.renewal_time or 0) > machine.period]
    message = (
        f"The cycle of {some(late)} is longer than the period. The figures are long-run averages, so the first "
        "period will differ from them."
    )
    return [Notice(code="cycle_outlasts_period", message=message)] if late else []


def _monitored(machine: ImperfectMachine, component: ImperfectComponent, rule: ImperfectRule, most: int) -> _Upkeep:
    count = int(component.intervals_in_cycle(np.array(rule.min_interval / rule.critical_age)))
    [start], [length] = shrinking_intervals(component, np.array([rule.critical_age]), count)
    if component.effectiveness < 1:
        calendar = _calendar(length, most)
    else:
        times = rule.critical_age * np.arange(1, int(np.clip(machine.period / rule.critical_age, 1, most)) + 1)
        calendar = ImperfectCalendar(services=None, service_times=times.tolist(), renewal_time=None)
    return _Upkeep(_last(cycles(machine, component, start, length)), calendar)


def _by_calendar(machine: ImperfectMachine, component: ImperfectComponent, plan: ImperfectFixedInterval) -> _Upkeep:
    """Each service leaves behind the share 1 - f of its interval, so interval m starts at age (m-1)(1-f)M."""
    length = np.full(plan.renew_every, plan.interval)
    start = np.arange(plan.renew_every) * (1 - component.effectiveness) * plan.interval
    cycle = _last(cycles(machine, component, start, length, by_calendar=True))
    return _Upkeep(cycle, _calendar(length, MOST_SERVICE_TIMES))


def _last(each: Cycles) -> Cycles:
    return Cycles(**{name: values[-1] for name, values in vars(each).items()})


def _calendar(lengths: Array, most: int) -> ImperfectCalendar:
    times = np.cumsum(lengths)
    return ImperfectCalendar(services=len(times) - 1, service_times=times[:-1][:most].tolist(), renewal_time=times[-1])


def _outcome(machine: ImperfectMachine, upkeep: Mapping[str, _Upkeep]) -> ImperfectOutcome:
    calendar = {name: each.calendar for name, each in upkeep.items()}
    parts = {name: each.cycle for name, each in upkeep.items()}
    if fault := _fault(machine, parts):
        return ImperfectOutcome(status="infeasible", message=fault, calendar=calendar)
    traits = reduce(Traits.join, (part.traits for part in parts.values()))
    made, scrap, good, lost_time_cost, cost = map(float, output(machine, traits))
    direct = {
        term: float(sum(getattr(part, term) for part in parts.values()))
        for term in ("monitoring", "preventive", "corrective", "renewal")
    }
    return ImperfectOutcome(
        status="feasible",
        cost=cost,
        profit=machine.margin * good,
        net_profit=machine.margin * good - cost,
        costs=ImperfectCosts(**direct, lost_time=lost_time_cost, defects=machine.defect_cost * scrap),
        availability=float(traits.availability),
        mean_speed=machine.speed - float(traits.slowdown),
        made=made,
        scrap=scrap,
        calendar=calendar,
    )


def _fault(machine: ImperfectMachine, parts: Mapping[str, Cycles]) -> str | None:
    if stalled := [name for name, part in parts.items() if part.lowest_speed <= 0]:
        return f"The speed would fall to zero or below before {some(stalled)} is serviced; service it sooner."
    if sum(part.slowdown for part in parts.values()) >= machine.speed:
        return "The components' slowdowns add up to the whole speed or more; service them sooner."
    if stopped := [name for name, part in parts.items() if part.availability <= 0]:
        return f"Work on {some(stopped)} would take up all the time; make its intervals longer."
    return None
