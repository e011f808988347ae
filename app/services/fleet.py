"""The fleet jobs, and how a fleet takes its levels and wear from stored readings and models."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from app.db.database import Connection
from app.errors import Invalid
from app.jobs.kinds import JobKind
from app.services import levels
from app.services.histories import StoredLife
from app.services.rul_models import lives_for, load_model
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
from app.solvers.rul.gamma import GammaModel
from app.wire import LARGEST

AnyFleet = TypeVar("AnyFleet", bound=FleetFields)
# The heuristic takes a moment only on so few periods.
QUICK_PERIODS = 60


@dataclass(frozen=True)
class Resolved(Generic[AnyFleet]):
    fleet: AnyFleet
    lives: dict[str, StoredLife]


def resolve(connection: Connection, fleet: AnyFleet) -> Resolved[AnyFleet]:
    """The fleet with every level and wear filled in, and the lives that they came from. Refuses what cannot run."""
    unread = [each.id for each in fleet.machines if each.level is None and not (each.failed or each.in_shop)]
    if fleet.model_id is None:
        lives = levels.last_readings(connection, "machines", unread, fleet.signal)
        known = levels.as_read(lives, "signal")
    else:
        model = _steady_gamma_model(connection, fleet.model_id)
        lives = lives_for(connection, model, "machines (with no level)", unread)
        known = levels.by_model(model, lives)
        fleet = _with_wear_of(fleet, model)
    machines = [
        each.model_copy(update={"level": level.wear, "failed": level.failed}) if (level := known.get(each.id)) else each
        for each in fleet.machines
    ]
    fleet = fleet.model_copy(update={"machines": machines}).with_doubts(levels.unseen_warnings(levels.unseen(lives)))
    tabulate(fleet)
    return Resolved(fleet, {life.trace.id: life for life in lives})


def _steady_gamma_model(connection: Connection, model_id: str) -> GammaModel:
    model = load_model(connection, "model_id", model_id).model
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
    resolved = resolve(connection, fleet)
    return resolved.fleet.with_doubts(levels.data_warnings(resolved.lives))


def _is_quick(problem: FleetProblem) -> bool:
    return problem.method == "heuristic" and problem.periods <= QUICK_PERIODS


EVALUATION = JobKind(
    "fleet.evaluation", FleetEvaluationRequest, FleetEvaluation, evaluate, _load, levels.tell_doubts, lambda _: True
)
OPTIMIZATION = JobKind(
    "fleet.optimization", FleetProblem, FleetResult, optimize_fleet, _load, levels.tell_doubts, _is_quick
)
SIMULATION = JobKind("fleet.simulation", FleetSimulationRequest, FleetSimulation, simulate, _load, levels.tell_doubts)
CALIBRATION = JobKind(
    "fleet.calibration", FleetCalibrationRequest, FleetCalibration, calibrate, _load, levels.tell_doubts
)
JOB_KINDS = (EVALUATION, OPTIMIZATION, SIMULATION, CALIBRATION)
