"""Runs the chosen search, and says what its front is worth."""

import math

import numpy as np

from app.errors import some
from app.solvers.arrays import Integers
from app.solvers.policy import pareto
from app.solvers.policy.imperfect import exact, local, nsga2
from app.solvers.policy.imperfect.dominance import UNKNOWN_LOSS, Loss
from app.solvers.policy.imperfect.evaluate import MOST_SERVICE_TIMES, compare, cycle_warnings, price
from app.solvers.policy.imperfect.menu import Archive, menu_of
from app.solvers.policy.imperfect.problem import ImperfectProblem
from app.solvers.policy.imperfect.result import ImperfectEvaluation, ImperfectResult, ImperfectTolerance
from app.solvers.policy.stopping import Stopped
from app.solvers.run import Run
from app.solvers.search import StopReason, relative_gap
from app.wire import Notice

# These two keep a result within a few megabytes, however many points and components it has.
MOST_CALENDARS = 15_000
MOST_SERVICE_TIMES_ON_A_FRONT = 100_000
_POINTS_IN_A_PROGRESS_REPORT = 20


def optimize_imperfect(problem: ImperfectProblem, run: Run) -> ImperfectResult:
    run = run.within(problem.time_limit)
    archive = Archive(problem, [menu_of(problem, component, run) for component in problem.components])
    if not all(menu.traits.size for menu in archive.menus):
        return _infeasible(archive, Loss(), "completed")
    if problem.method != "nsga2":
        archive.add(local.extremes(archive))
    loss = UNKNOWN_LOSS
    try:
        for step, proved in enumerate((nsga2 if problem.method == "nsga2" else exact).search(archive, run), 1):
            loss = min(loss, proved, key=lambda each: each.cost + problem.margin * each.good)
            run.report(step / (step + 2), _result(archive, loss, "cancelled", _POINTS_IN_A_PROGRESS_REPORT))
        reason: StopReason = "completed" if loss == Loss() or problem.method == "nsga2" else "size_limit"
    except Stopped as stopped:
        reason = stopped.reason
    return _result(archive, loss, reason, min(problem.max_front_points, MOST_CALENDARS // len(archive.menus)))


def _result(archive: Archive, loss: Loss, reason: StopReason, most_points: int) -> ImperfectResult:
    problem = archive.problem
    profit = problem.margin * archive.good
    found = pareto.front(archive.cost, profit)
    found = found[archive.cost[found] <= _budget(problem)]
    if not len(found):
        return _infeasible(archive, loss, reason)
    net_profit = profit - archive.cost
    top = found[np.argmax(net_profit[found])]
    spread = found[pareto.spread(archive.cost[found], profit[found], most_points - 1)]
    shown = found if len(found) <= most_points else np.union1d(spread, top)
    service_times = min(MOST_SERVICE_TIMES_ON_A_FRONT // (len(shown) * len(archive.menus)), MOST_SERVICE_TIMES)
    best = _priced(archive, archive.choices[top])

    tolerance, bound = None, None
    if math.isfinite(loss.cost):
        # A policy within the budget may have as its stand-in a point that is just over it.
        near = np.flatnonzero(archive.cost <= _budget(problem) + loss.cost)
        offered = pareto.value_within(archive.cost[shown], profit[shown], archive.cost[near])
        shortfall = float(np.max(profit[near] - offered))
        tolerance = ImperfectTolerance(cost=loss.cost, profit=problem.margin * loss.good + shortfall)
        bound = float(net_profit[near].max()) + loss.cost + problem.margin * loss.good
    is_proved = loss == Loss()
    return ImperfectResult(
        status="optimal" if is_proved else "feasible",
        method=_method(problem),
        stop_reason=reason,
        bound=best.net_profit if is_proved else bound,
        gap=0 if is_proved else None if bound is None else relative_gap(float(net_profit[top]), bound),
        message=_summary(best, len(shown), len(found), is_proved),
        warnings=cycle_warnings(problem, best) + _edge_warnings(archive, archive.choices[top]),
        best=best,
        front=price(problem, [archive.policy(choice) for choice in archive.choices[shown]], service_times),
        front_status="whole" if is_proved and len(shown) == len(found) else "thinned" if tolerance else "unproved",
        front_tolerance=tolerance,
        front_points_found=len(found),
        comparison=compare(problem, best),
    )


def _infeasible(archive: Archive, loss: Loss, reason: StopReason) -> ImperfectResult:
    problem = archive.problem
    verdict = "No policy" if loss == Loss() else "No policy that was found"
    closest = None
    if stuck := [each.id for each, menu in zip(problem.components, archive.menus, strict=True) if not menu.traits.size]:
        message = (
            f"At every critical age of {some(stuck)} the speed falls to zero or work takes up all the time. "
            "Check speed_loss_rate and the durations, or widen the range with age_step and max_critical_age."
        )
    elif len(archive.cost):
        closest = _priced(archive, archive.choices[0])
        message = f"{verdict} is within the budget of {problem.budget:,.8g}; the cheapest costs {closest.cost:,.8g}."
    else:
        extremes = local.extremes(archive)
        running = extremes[archive.traits_of(extremes).slowdown < problem.speed]
        message = f"{verdict} keeps the speed above zero. Check speed_loss_rate, or take a shorter age_step."
        if len(running):
            closest = _priced(archive, running[0])
            message = (
                f"{verdict} meets min_availability {problem.min_availability}; "
                f"`closest` has an availability of {closest.availability:.8g}."
            )
    return ImperfectResult(
        status="infeasible",
        method=_method(problem),
        stop_reason=reason,
        message=message,
        best=None,
        closest=closest,
        front=[],
        front_status="whole" if loss == Loss() else "unproved",
        front_tolerance=ImperfectTolerance(cost=0, profit=0) if loss == Loss() else None,
        front_points_found=0,
    )


def _budget(problem: ImperfectProblem) -> float:
    return math.inf if problem.budget is None else problem.budget * (1 + pareto.ROUNDING)


def _method(problem: ImperfectProblem) -> str:
    return "exact" if problem.method == "auto" else problem.method


def _priced(archive: Archive, choice: Integers) -> ImperfectEvaluation:
    return price(archive.problem, [archive.policy(choice)])[0]


def _summary(best: ImperfectEvaluation, shown: int, found: int, is_proved: bool) -> str:
    given = "" if shown == found else f", of which {shown:,} are given"
    return (
        f"The best policy {'there is' if is_proved else 'found'} makes a profit of {best.profit:,.8g} at a cost of "
        f"{best.cost:,.8g}. Points on the front: {found:,}{given}."
    )


def _edge_warnings(archive: Archive, choice: Integers) -> list[Notice]:
    problem = archive.problem
    steps = {
        component.id: menu.critical_steps[place]
        for component, menu, place in zip(problem.components, archive.menus, choice, strict=True)
    }
    edges = ((problem.age_steps, "highest", "raise max_critical_age"), (1, "lowest", "take a shorter age_step"))
    return [
        Notice(
            code=f"{end}_critical_age",
            message=f"The best critical age of {some(names)} is the {end} that was tried; {remedy} to look further.",
        )
        for edge, end, remedy in edges
        if (names := [name for name, step in steps.items() if step == edge])
    ]
