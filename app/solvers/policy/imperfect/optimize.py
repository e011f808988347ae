"""Runs the chosen search, and says what its front is worth."""

import math

import numpy as np

from app.errors import some
from app.solvers.arrays import Integers
from app.solvers.policy import pareto
from app.solvers.policy.imperfect import exact, local, nsga2
from app.solvers.policy.imperfect.dominance import Loss
from app.solvers.policy.imperfect.evaluate import MOST_SERVICE_TIMES, compare, cycle_warnings, price
from app.solvers.policy.imperfect.menu import Archive, Proof, menu_of
from app.solvers.policy.imperfect.problem import ImperfectProblem
from app.solvers.policy.imperfect.result import ImperfectEvaluation, ImperfectResult, ImperfectTolerance
from app.solvers.policy.stopping import Stopped
from app.solvers.run import Run
from app.solvers.search import StopReason, relative_gap
from app.wire import Notice

# These two keep a result within a few megabytes, however many points and components it has.
MOST_CALENDARS = 25_000
MOST_SERVICE_TIMES_ON_A_FRONT = 100_000
_POINTS_IN_A_PROGRESS_REPORT = 20


def optimize_imperfect(problem: ImperfectProblem, run: Run) -> ImperfectResult:
    run = run.within(problem.time_limit)
    archive = Archive(problem, [menu_of(problem, component, run) for component in problem.components])
    if not all(menu.traits.size for menu in archive.menus):
        return _infeasible(archive, Loss(), "completed")
    proof = Proof()
    reason: StopReason = "completed" if problem.method == "nsga2" else "size_limit"
    try:
        for step, new in enumerate((nsga2 if problem.method == "nsga2" else exact).search(archive, run), 1):
            proof = proof.sharpened(new, problem.margin)
            if proof.loss == Loss():
                reason = "completed"
                break
            run.report(step / (step + 3), _result(archive, proof, "cancelled", _POINTS_IN_A_PROGRESS_REPORT))
    except Stopped as stopped:
        reason = stopped.reason
    return _result(archive, proof, reason, min(problem.max_front_points, MOST_CALENDARS // len(archive.menus)))


def _result(archive: Archive, proof: Proof, reason: StopReason, most_points: int) -> ImperfectResult:
    problem = archive.problem
    profit = problem.margin * archive.good
    found = np.intersect1d(pareto.front(archive.cost, profit), archive.within_budget())
    if not len(found):
        return _infeasible(archive, proof.loss, reason)
    top = found[np.argmax((profit - archive.cost)[found])]
    spread = found[pareto.spread(archive.cost[found], profit[found], most_points - 1)]
    shown = found if len(found) <= most_points else np.union1d(spread, top)
    service_times = min(MOST_SERVICE_TIMES_ON_A_FRONT // (len(shown) * len(archive.menus)), MOST_SERVICE_TIMES)
    best = _priced(archive, archive.choices[top])

    net_profit = float(profit[top] - archive.cost[top])
    is_proved = proof.net_bound - net_profit <= 10 * pareto.ROUNDING * (profit[top] + archive.cost[top])
    has_bound = math.isfinite(proof.net_bound)
    tolerance = _tolerance(archive, proof.loss, shown)
    is_whole = proof.loss == Loss() and len(shown) == len(found)
    return ImperfectResult(
        status="optimal" if is_proved else "feasible",
        method=_method(problem),
        stop_reason=reason,
        bound=best.net_profit if is_proved else proof.net_bound if has_bound else None,
        gap=0 if is_proved else relative_gap(net_profit, proof.net_bound) if has_bound else None,
        message=_summary(best, len(shown), len(found), is_proved),
        warnings=cycle_warnings(problem, best) + _edge_warnings(archive, archive.choices[top]),
        best=best,
        front=price(problem, [archive.policy(choice) for choice in archive.choices[shown]], service_times),
        front_status="whole" if is_whole else "thinned" if tolerance else "unproved",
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


def _tolerance(archive: Archive, loss: Loss, shown: Integers) -> ImperfectTolerance | None:
    """What the search may have lost, and what showing only some of its points loses besides."""
    if not math.isfinite(loss.cost):
        return None
    near = archive.within_budget(loss.cost)
    offered = pareto.value_within(archive.cost[shown], archive.good[shown], archive.cost[near])
    shortfall = float(np.max(archive.good[near] - offered))
    return ImperfectTolerance(cost=loss.cost, profit=archive.problem.margin * (loss.good + shortfall))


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
