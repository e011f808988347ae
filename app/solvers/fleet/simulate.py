"""Compares planners in closed loop, on common random numbers."""

import numpy as np

from app.solvers.fleet.closed_loop import TOTALS, ClosedLoop
from app.solvers.fleet.estimates import estimate, in_words, outcome
from app.solvers.fleet.experiment import FleetSimulation, FleetSimulationRequest, Method
from app.solvers.fleet.tables import tabulate
from app.solvers.run import Run
from app.solvers.search import StopReason
from app.wire import Notice
from app.wording import counted

# With both methods, the heuristic goes first and gets at most this share of the time.
HEURISTIC_SHARE = 0.2


def simulate(request: FleetSimulationRequest, run: Run) -> FleetSimulation:
    run = run.within(request.time_limit)
    tables = tabulate(request, lookahead=request.lookahead)
    totals = {method: np.empty(0, TOTALS) for method in request.methods}
    wanted, done = request.repetitions, 0.0
    for method in sorted(request.methods, key=lambda method: method == "exact"):
        share = HEURISTIC_SHARE if method == "heuristic" and len(totals) > 1 else 1 - done
        loop, part = ClosedLoop(request, tables, method), run.part(done, done + share)
        for batch in loop.batches(wanted, share * request.time_limit, part):
            totals[method] = np.concatenate([totals[method], batch.totals])
            run.report(done + share * len(totals[method]) / wanted, _summarise(request, totals, "cancelled"))
        wanted, done = len(totals[method]), done + share
    return _summarise(
        request, totals, "completed" if wanted == request.repetitions else run.stop_reason() or "time_limit"
    )


def _summarise(
    request: FleetSimulationRequest, totals: dict[Method, np.ndarray], stop_reason: StopReason
) -> FleetSimulation:
    count = min(len(each) for each in totals.values())
    totals = {method: each[:count] for method, each in totals.items()} if count >= 2 else {}
    outcomes = [outcome(method, each, len(request.machines)) for method, each in totals.items()]
    saving = estimate(totals["heuristic"]["cost"] - totals["exact"]["cost"]) if len(totals) > 1 else None
    findings = [f"`{each.method}` costs {in_words(each.cost)}" for each in outcomes]
    if saving is not None:
        findings.append(f"`exact` saves {in_words(saving)}")
    warnings = []
    if count < request.repetitions:
        message = f"Only {count} of {request.repetitions} repetitions were completed. Raise time_limit for the rest."
        warnings.append(Notice(code="fewer_repetitions", message=message))
    return FleetSimulation(
        repetitions=count,
        outcomes=outcomes,
        saving=saving,
        stop_reason=stop_reason,
        message=f"In {counted(count, 'simulated run')}, {'; '.join(findings) or 'too few for an estimate'}.",
        warnings=warnings,
    )
