"""Which sheet shows each kind of job."""

from collections.abc import Callable
from typing import Any

from app.console.formats import number, percent, words
from app.console.sheet import Fact, Sheet
from app.console.sheets import fleet, imperfect, model, multistate, opportunistic, scope
from app.jobs.kinds import JobKind
from app.services import fleet as fleet_jobs
from app.services import imperfect as imperfect_jobs
from app.services import multistate as multistate_jobs
from app.services import opportunistic as opportunistic_jobs
from app.services import rul as rul_jobs
from app.services import scope as scope_jobs
from app.solvers.scope.result import ScopeResult
from app.solvers.search import SearchResult

# Each takes the result, and the request as JSON.
_DRAWINGS: dict[JobKind, Callable[[Any, dict[str, Any]], Sheet]] = {
    rul_jobs.TRAINING: lambda stored, _request: model.model_sheet(stored),
    scope_jobs.EVALUATION: scope.evaluation,
    scope_jobs.OPTIMIZATION: scope.optimization,
    scope_jobs.SIMULATION: scope.simulation,
    opportunistic_jobs.EVALUATION: opportunistic.evaluation,
    opportunistic_jobs.OPTIMIZATION: opportunistic.optimization,
    opportunistic_jobs.REPLAY: opportunistic.replay,
    opportunistic_jobs.AGE_EVALUATION: opportunistic.age_evaluation,
    opportunistic_jobs.AGE_OPTIMIZATION: opportunistic.age_optimization,
    multistate_jobs.EVALUATION: multistate.evaluation,
    multistate_jobs.OPTIMIZATION: multistate.optimization,
    imperfect_jobs.EVALUATION: imperfect.evaluation,
    imperfect_jobs.OPTIMIZATION: imperfect.optimization,
    fleet_jobs.EVALUATION: fleet.evaluation,
    fleet_jobs.OPTIMIZATION: fleet.optimization,
    fleet_jobs.SIMULATION: fleet.simulation,
    fleet_jobs.CALIBRATION: fleet.calibration,
}
SHEETS = {kind.name: (kind.result, draw) for kind, draw in _DRAWINGS.items()}


def result_sheet(kind: str, stored: dict[str, Any], request: dict[str, Any]) -> Sheet:
    shape, draw = SHEETS[kind]
    # A review's plan may say more than the optimisation's result does.
    result = shape.model_validate(stored, extra="ignore")
    return draw(result, request) + Sheet([_proof(result)] if isinstance(result, SearchResult) else [])


def _proof(result: SearchResult) -> Fact:
    if result.status == "infeasible":
        return Fact("Search", "Infeasible", f"method {result.method}")
    if result.status == "optimal":
        if isinstance(result, ScopeResult) and result.best and any(result.best.reliability_error):
            return Fact("Search", "Optimal", "on the simulated figures")
        return Fact("Search", "Proved optimal", f"method {result.method}")
    if result.gap is None:
        return Fact("Search", "Not proved", f"ended: {words(result.stop_reason).lower()}")
    return Fact("Search", f"Within {percent(result.gap)}", f"of the proved bound, {number(result.bound)}")
