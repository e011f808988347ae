"""Finds a fleet's schedule by the method asked for."""

from app.solvers.fleet.heuristic import plan_by_heuristic
from app.solvers.fleet.incumbent import Incumbent
from app.solvers.fleet.pacing import STILL_COMPILING, await_compilation
from app.solvers.fleet.problem import FleetProblem
from app.solvers.fleet.result import FleetResult
from app.solvers.fleet.tables import tabulate
from app.solvers.run import Run

# `exact` starts from the heuristic's plan, which gets at most this share of its time.
HEURISTIC_SHARE = 0.2


def optimize_fleet(problem: FleetProblem, run: Run) -> FleetResult:
    run = run.within(problem.time_limit)
    tables = tabulate(problem)
    share = 1.0 if problem.method == "heuristic" else HEURISTIC_SHARE
    start = plan_by_heuristic(tables, run.within(share * problem.time_limit))
    incumbent = Incumbent(problem, tables, start, run)
    if problem.method == "heuristic":
        return incumbent.result(run.stop_reason() or "completed")

    if problem.current_schedule is not None:
        incumbent.offer(tables.plan_of(problem.current_schedule), wins_ties=True)
    incumbent.report()
    if not incumbent.is_optimal:
        if not await_compilation(run):
            return incumbent.result(run.stop_reason() or "time_limit", STILL_COMPILING)
        from app.solvers.fleet.exact import ExactSearch

        # Not from the schedule in force: the same problem then meets the same search, and keeps its answer.
        ExactSearch(problem, tables, start, incumbent, run).improve()
    return incumbent.result(run.stop_reason() or "converged")
