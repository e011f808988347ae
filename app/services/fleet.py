"""The fleet jobs, and how a fleet takes its levels and wear from stored readings and models."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from app.db.database import Connection
from app.errors import Invalid, some
from app.jobs.kinds import JobKind
from app.services import histories, rul
from app.services.assets import named
from app.services.histories import StoredLife
from app.solvers.fleet.calibrate import calibrate
from app.solvers.fleet.evaluate import evaluate
from app.solvers.fleet.experiment import (
    FleetCalibration,
    FleetCalibrationRequest,
    FleetSimulation,
    FleetSimulationRequest,
)
from app.solvers.fleet.optimize import optimize_fleet
from app.solvers.fleet.problem import FleetEvaluationRequest, FleetFields, FleetProblem, FleetWear
from app.solvers.fleet.result import FleetEvaluation, FleetResult
from app.solvers.fleet.simulate import simulate
from app.solvers.fleet.tables import tabulate
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.wire import LARGEST

AnyFleet = TypeVar("AnyFleet", bound=FleetFields)
# The heuristic takes a moment only on so few periods.
QUICK_PERIODS = 60
_UNREAD = "machines (with no level)"


@dataclass(frozen=True)
class Resolved(Generic[AnyFleet]):
    fleet: AnyFleet
    lives: dict[str, StoredLife]


def resolve(connection: Connection, fleet: AnyFleet) -> Resolved[AnyFleet]:
    """The fleet with every level and wear filled in, and the lives that they came from. Refuses what cannot run."""
    unread = [each.id for each in fleet.machines if each.level is None and not (each.failed or each.in_shop)]
    if fleet.model_id is None:
        rows = list(named(connection, _UNREAD, unread).values())
        lives = histories.current_lives(connection, rows, [fleet.signal] if fleet.signal else None, newest=1)
        states = [(_last_level(life.trace), life.trace.failed) for life in lives]
    else:
        model = _steady_gamma_model(connection, fleet.model_id)
        lives = rul.lives_for(connection, model, _UNREAD, unread)
        state = model.state([life.trace for life in lives])
        # Wear presumed since the last reading may pass the limit, but only a reading or an event declares a failure.
        levels = state.wear.clip(0, model.wear_limit * (1 - 1e-9))
        states = list(zip(levels.tolist(), state.failed.tolist(), strict=True))
        fleet = _with_wear_of(fleet, model)
    known = {
        life.trace.id: {"level": level, "failed": failed} for life, (level, failed) in zip(lives, states, strict=True)
    }
    machines = [each.model_copy(update=known[each.id]) if each.id in known else each for each in fleet.machines]
    fleet = fleet.model_copy(update={"machines": machines})
    tabulate(fleet)
    return Resolved(fleet, {life.trace.id: life for life in lives})


def _last_level(trace: Trace) -> float:
    if len(trace.signals) > 1:
        raise Invalid(
            f"signal: '{trace.id}' has the signals {some(list(trace.signals))}; name the one that is its level"
        )
    return max([0.0, *(float(values[-1]) for values in trace.signals.values())])


def _steady_gamma_model(connection: Connection, model_id: str) -> GammaModel:
    model = rul.load_model(connection, "model_id", model_id).model
    if not isinstance(model, GammaModel) or model.exponent != 1:
        raise Invalid("model_id: a task's wear must not depend on age; train a model of kind gamma with exponent 1")
    return model


def _with_wear_of(fleet: AnyFleet, model: GammaModel) -> AnyFleet:
    def wear_at(load: float) -> FleetWear:
        assert fleet.cycle_length is not None
        shape = model.shape * fleet.cycle_length * load
        if not 1 / LARGEST <= shape <= LARGEST:
            raise Invalid(f"cycle_length: it gives a task a shape of {shape:g}; state it in the model's unit of age")
        return FleetWear(shape=shape, scale=model.scale)

    tasks = [task.model_copy(update={"wear": task.wear or wear_at(task.load)}) for task in fleet.task_types]
    return fleet.model_copy(update={"task_types": tasks, "failure_threshold": model.wear_limit})


def _load(connection: Connection, fleet: AnyFleet) -> AnyFleet:
    return resolve(connection, fleet).fleet


def _is_quick(problem: FleetProblem) -> bool:
    return problem.method == "heuristic" and problem.periods <= QUICK_PERIODS


EVALUATION = JobKind(
    "fleet.evaluation", FleetEvaluationRequest, FleetEvaluation, evaluate, _load, is_quick=lambda _: True
)
OPTIMIZATION = JobKind("fleet.optimization", FleetProblem, FleetResult, optimize_fleet, _load, is_quick=_is_quick)
SIMULATION = JobKind("fleet.simulation", FleetSimulationRequest, FleetSimulation, simulate, _load)
CALIBRATION = JobKind("fleet.calibration", FleetCalibrationRequest, FleetCalibration, calibrate, _load)
JOB_KINDS = (EVALUATION, OPTIMIZATION, SIMULATION, CALIBRATION)
