"""Runs the method asked for, and puts its answer together."""

from typing import Any

import numpy as np

from app.errors import some
from app.solvers.run import Cancelled, Deadline, Run
from app.solvers.scope import explain
from app.solvers.scope.aco import search_by_ants
from app.solvers.scope.board import Plan
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.exact import longest_plan, search_exactly
from app.solvers.scope.group import group_models
from app.solvers.scope.long_run import LongRun
from app.solvers.scope.next_stop import likely_scope
from app.solvers.scope.objective import CostPerCycle, Objective
from app.solvers.scope.problem import ScopeProblem
from app.solvers.scope.result import ScopeNextStop, ScopeResult
from app.solvers.scope.search import Search
from app.solvers.search import StopReason, relative_gap
from app.wire import Notice
from app.wording import counted

# The rest of the time is for the explanations.
_SEARCH_SHARE = 0.85
_REPORT_EVERY_SECONDS = 1
_QUANTITIES: dict[str, Any] = {"budget": None, "labour_hours_available": None, "spares": {}}


def optimize_scope(problem: ScopeProblem, run: Run) -> ScopeResult:
    searching, explaining = run.within(problem.time_limit * _SEARCH_SHARE), run.within(problem.time_limit)
    pricer = Pricer.of(problem, group_models(problem))
    search = Search.begin(pricer, _objective(problem, pricer, searching), searching.part(0, 0.6))
    try:
        reason = _search(problem, search, searching)
        run.raise_if_cancelled()
        return (_explained if search.best else _without_a_plan)(problem, search, reason, explaining)
    except Cancelled:
        if search.best is None:
            raise
        return _result(problem, search, "cancelled")


def _search(problem: ScopeProblem, search: Search, run: Run) -> StopReason:
    quiet = Deadline(0)

    def report() -> None:
        """The result that cancelling now would give. It takes a while to write out, so not too often."""
        nonlocal quiet
        if search.best and quiet():
            run.report(0.6, _result(problem, search, "cancelled"))
            quiet = Deadline(_REPORT_EVERY_SECONDS)

    search.on_better = report
    report()
    if problem.method == "aco":
        search_by_ants(search, problem.seed, run.part(0.6, 0.8))
    else:
        search_exactly(search, run.part(0.6, 0.8))
    search.on_better = lambda: None
    if search.is_proved:
        return "completed"
    if reason := run.stop_reason():
        return reason
    return "converged" if problem.method == "aco" else "time_limit" if search.listing_was_cut else "size_limit"


def _objective(problem: ScopeProblem, pricer: Pricer, run: Run) -> Objective:
    if problem.objective == "cost_per_cycle":
        return CostPerCycle()
    return LongRun.of(pricer.groups, problem.setup_cost, problem.unplanned_stop_cost, run)


def _result(problem: ScopeProblem, search: Search, reason: StopReason) -> ScopeResult:
    best = search.best
    bound = None if best is None or search.bound == -np.inf else best.value if search.is_proved else search.bound
    return ScopeResult(
        status="infeasible" if best is None else "optimal" if search.is_proved else "feasible",
        method="aco" if problem.method == "aco" else "exact",
        stop_reason=reason,
        bound=bound,
        gap=None if best is None or bound is None else relative_gap(best.value, bound),
        best=search.board.describe(best) if best else None,
        objective_value=best.value if best else None,
        do_nothing=search.board.describe(search.idle()),
    )


def _explained(problem: ScopeProblem, search: Search, reason: StopReason, run: Run) -> ScopeResult:
    lengths = []
    if problem.method != "aco":
        explain.find_rivals(search, run)
        lengths = explain.by_run_length(search, run)
    result, best = _result(problem, search, reason), search.best
    assert best is not None
    pricer = search.board.setting.pricer
    in_full = pricer.in_full(search.board.scope(best), run)
    rivals = sorted(search.plans)[1 : explain.ALTERNATIVES + 1]
    details = {
        "best": in_full,
        "do_nothing": pricer.in_full(pricer.nothing(), run) if best.units else in_full,
        "alternatives": [search.board.describe(plan) for plan in rivals],
        "by_run_length": lengths,
        "message": _outcome(result, search, best),
    }
    details |= _about(search, best, run)
    return result.model_copy(update=details | {"warnings": [*in_full.warnings, *_lateness(run)]})


def _about(search: Search, plan: Plan, run: Run) -> dict[str, Any]:
    units = explain.unit_decisions(search, plan, run)
    likely = None if plan.units else likely_scope(search.board.setting, plan.stop, run.part(0.9, 1))
    return {"units": units, "next_stop": ScopeNextStop(in_cycles=plan.stop, likely_maintain=likely)}


def _lateness(run: Run) -> list[Notice]:
    message = "The search was stopped early, so the explanations may lack entries. Give a longer time_limit."
    return [Notice(code="explanations_cut", message=message)] if run.stop_reason() else []


def _outcome(result: ScopeResult, search: Search, best: Plan) -> str:
    assert result.best is not None
    idle, pricer = result.do_nothing, search.board.setting.pricer
    action = f"Maintain {counted(best.units, 'unit')}" if best.units else "Maintain nothing now"
    words = [f"{action}: the plant runs {counted(best.run, 'cycle')} at {result.best.cost_per_cycle:.6g} a cycle."]
    if best.stop < best.run:
        words.append(f"In the long run it pays to stop again after {best.stop}.")
    if best.units and idle.cycles:
        words.append(f"Left alone it runs {idle.cycles} at {idle.cost_per_cycle:.6g}.")
    elif best.units:
        words.append("Left alone it does not last a cycle at the safety level.")
    simulated = [menu for menu in search.menus if pricer.forecaster.simulates(menu.group)]
    if result.status != "optimal":
        words.append("It is not proved best." if result.gap is None else f"No scope is over {result.gap:.2%} cheaper.")
    elif simulated:
        proviso = "" if all(menu.is_complete for menu in simulated) else ", wide groups being pruned as at a fixed load"
        words.append(f"No scope is cheaper on the simulated figures{proviso}.")
    return " ".join(words)


def _without_a_plan(problem: ScopeProblem, search: Search, reason: StopReason, run: Run) -> ScopeResult:
    result = _result(problem, search, reason)
    plan = longest_plan(search, run)
    longest = plan.run if plan else 0
    if plan is None and (problem.spares or search.board.setting.pricer.limits.shared.size):
        search, plan = _beyond_the_quantities(problem, search, run)
    pricer = Pricer.of(problem, search.board.setting.pricer.groups)
    details: dict[str, Any] = {"longest_run": longest, "do_nothing": pricer.in_full(pricer.nothing(), run)}
    if plan is None:
        cause = _why_nothing_lasts(search)
    else:
        closest = pricer.in_full(search.board.scope(plan), run)
        details |= _about(search, plan, run) | {"closest": closest, "warnings": closest.warnings}
        cause = f"min_cycles is {problem.min_cycles}, and the longest possible run is {counted(longest, 'cycle')}."
        if not longest:
            cause = f"None within the limits lasts a cycle. `closest` breaks {' '.join(closest.violations)}"
        elif search.board.setting.horizon > longest + 1 and (named := _limits_given(problem)):
            cause += f" Easing {' or '.join(named)} may lengthen it."
    verdict = "No scope meets the limits" if reason == "completed" else "No scope that meets the limits was found"
    return result.model_copy(update=details | {"message": f"{verdict}. {cause}"})


def _beyond_the_quantities(problem: ScopeProblem, search: Search, run: Run) -> tuple[Search, Plan | None]:
    setting = search.board.setting
    pricer = Pricer.of(problem.model_copy(update=_QUANTITIES), setting.pricer.groups)
    search = Search.begin(pricer, setting.objective, run.part(0.8, 0.9))
    search_exactly(search, run.part(0.9, 1))
    return search, search.best or longest_plan(search, run)


def _limits_given(problem: ScopeProblem) -> list[str]:
    return [name for name in (*_QUANTITIES, "must_not_maintain") if getattr(problem, name) not in (None, {}, [])]


def _why_nothing_lasts(search: Search) -> str:
    least = {menu.group.id: menu.figures.risk[menu.figures.allowed, 0].min(initial=np.inf) for menu in search.menus}
    worst = [group for group, risk in least.items() if risk > 1] or [max(least, key=least.__getitem__)]
    remedy = "free units of must_not_maintain, " if search.board.plant.must_not_maintain else ""
    return (
        f"Whatever is maintained, the plant does not last one cycle at the safety level, most of all through "
        f"{some(worst)}. To get a plan, {remedy}lower safety_level or use shorter cycles."
    )
