"""Scope jobs, and how a plant takes its units' state from stored readings and models."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from app.db.database import Connection
from app.errors import Invalid, some
from app.jobs.kinds import JobKind
from app.services import levels
from app.services.histories import StoredLife
from app.services.rul_models import LoadedModel, lives_for, load_model
from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.rul.model import Model
from app.solvers.scope.cascade import typical_life
from app.solvers.scope.evaluate import evaluate
from app.solvers.scope.experiment import ScopeSimulation, ScopeSimulationRequest
from app.solvers.scope.group import group_models
from app.solvers.scope.optimize import optimize_scope
from app.solvers.scope.problem import (
    MAX_CYCLES,
    Plant,
    ScopeEvaluationRequest,
    ScopeFailureProbabilities,
    ScopeGroup,
    ScopeProblem,
    ScopeUnit,
)
from app.solvers.scope.result import ScopeEvaluation, ScopeResult
from app.solvers.scope.simulate import simulate
from app.solvers.wear import Wear

AnyPlant = TypeVar("AnyPlant", bound=Plant)

# A plant this small, whose new units last no longer than this many cycles, is priced in well under a second.
_QUICK_UNITS, _QUICK_GROUP, _QUICK_LIFE = 20, 8, 50
_SURELY_FAILED = 1 - 1e-12


@dataclass(frozen=True)
class Gauge:
    """A unit's last reading and where it fails, in the signal's own terms."""

    signal: str
    value: float
    threshold: float


@dataclass(frozen=True)
class Resolved(Generic[AnyPlant]):
    plant: AnyPlant
    lives: dict[str, StoredLife]
    gauges: dict[str, Gauge]


def resolve(connection: Connection, plant: AnyPlant) -> Resolved[AnyPlant]:
    """The plant with every unit's state and wear filled in, and the lives that they came from."""
    groups, unseen = [], []
    lives: dict[str, StoredLife] = {}
    gauges: dict[str, Gauge] = {}
    models: dict[str, LoadedModel] = {}
    for index, group in enumerate(plant.groups):
        place = f"groups[{index}]"
        unread = [unit.id for unit in group.units if unit.level is None and not unit.failure_probabilities]
        if group.model_id is not None:
            if group.model_id not in models:
                models[group.model_id] = load_model(connection, f"{place}.model_id", group.model_id)
            model, card = models[group.model_id].model, models[group.model_id].stored
            own = lives_for(connection, model, f"{place}.units", unread)
            assert plant.cycle_length is not None
            groups.append(_from_model(group, model, own, plant.cycle_length, place))
            unseen += levels.unseen(own, needs_readings=bool(model.signals_needed()))
            gauges |= _gauges(own, card.signal, dict.fromkeys(unread, card.failure_threshold))
        else:
            said_to_have_failed = {unit.id for unit in group.units if unit.failed}
            wanted = [unit_id for unit_id in unread if unit_id not in said_to_have_failed]
            own = levels.last_readings(connection, f"{place}.units", wanted, group.signal)
            groups.append(_at_levels(group, levels.as_read(own, f"{place}.signal")))
            unseen += levels.unseen(own)
            gauges |= _gauges(own, group.signal, {unit.id: group.threshold_of(unit) for unit in group.units})
        lives |= {life.trace.id: life for life in own}
    resolved = plant.model_copy(update={"groups": groups}).with_doubts(levels.unseen_warnings(unseen))
    if isinstance(plant, ScopeSimulationRequest):
        resolved.require_wear_levels("a simulation")
    elif isinstance(plant, ScopeProblem) and plant.objective == "long_run":
        resolved.require_wear_levels("the objective long_run")
    return Resolved(resolved, lives, gauges)


def _gauges(lives: list[StoredLife], signal: str | None, thresholds: dict[str, float | None]) -> dict[str, Gauge]:
    found = {}
    for trace in (life.trace for life in lives):
        name = signal or next(iter(trace.signals), "")
        values, threshold = trace.observed(name)[1], thresholds[trace.id]
        if values.size and threshold is not None:
            found[trace.id] = Gauge(name, float(values[-1]), threshold)
    return found


def _from_model(
    group: ScopeGroup, model: Model, lives: list[StoredLife], cycle_length: float, place: str
) -> ScopeGroup:
    if isinstance(model, GammaModel) and model.exponent == 1:
        return _from_wear(group, model, lives, cycle_length, place)
    if typed := [unit.id for unit in group.units if unit.level is not None]:
        raise Invalid(f"{place}.units: {some(typed)} gives a level, which this group's model has no use for")
    traces = [life.trace for life in lives]
    spans = cycle_length * np.arange(MAX_CYCLES + 2)
    new, *curves = model.remaining_life([Trace.new(), *traces]).failure_probability(spans)
    renewed = _by_cycle(new)
    updates = {
        trace.id: {
            "failed": trace.failed or bool(curve[0] == 1),
            "failure_probabilities": ScopeFailureProbabilities.model_construct(current=_by_cycle(curve), new=renewed),
        }
        for trace, curve in zip(traces, curves, strict=True)
    }
    return _updated(group, updates)


def _by_cycle(curve: Array) -> list[float]:
    return curve[1 : np.searchsorted(curve[1:], _SURELY_FAILED) + 2].tolist()


def _from_wear(
    group: ScopeGroup, model: GammaModel, lives: list[StoredLife], cycle_length: float, place: str
) -> ScopeGroup:
    try:
        wear = Wear(shape=model.shape * cycle_length, scale=model.scale)
    except ValueError:
        raise Invalid(f"cycle_length: it is out of all proportion to the model of {place}; check its unit") from None
    worn = _at_levels(group, levels.by_model(model, lives))
    return worn.model_copy(update={"wear": wear, "failure_threshold": model.wear_limit})


def _at_levels(group: ScopeGroup, known: dict[str, levels.Level]) -> ScopeGroup:
    updates = {
        name: {"level": level.wear, "level_deviation": level.deviation, "failed": level.failed}
        for name, level in known.items()
    }
    return _updated(group, updates)


def _updated(group: ScopeGroup, updates: dict[str, dict[str, Any]]) -> ScopeGroup:
    def updated(unit: ScopeUnit) -> ScopeUnit:
        update = updates.get(unit.id)
        return unit.model_copy(update=update | {"failed": unit.failed or update["failed"]}) if update else unit

    return group.model_copy(update={"units": [updated(unit) for unit in group.units]}) if updates else group


def _load(connection: Connection, plant: AnyPlant) -> AnyPlant:
    resolved = resolve(connection, plant)
    return resolved.plant.with_doubts(levels.data_warnings(resolved.lives))


def _is_small(plant: Plant) -> bool:
    sizes = [len(group.units) for group in plant.groups]
    if sum(sizes) > _QUICK_UNITS or max(sizes) > _QUICK_GROUP or plant.cascade_paths:
        return False
    return min(typical_life(group) for group in group_models(plant)) <= _QUICK_LIFE


def _is_quick_search(problem: ScopeProblem) -> bool:
    return problem.reliability_model != "cascade" and _is_small(problem)


EVALUATION = JobKind(
    "scope.evaluation", ScopeEvaluationRequest, ScopeEvaluation, evaluate, _load, levels.tell_doubts, _is_small
)
OPTIMIZATION = JobKind(
    "scope.optimization", ScopeProblem, ScopeResult, optimize_scope, _load, levels.tell_doubts, _is_quick_search
)
SIMULATION = JobKind("scope.simulation", ScopeSimulationRequest, ScopeSimulation, simulate, _load, levels.tell_doubts)
JOB_KINDS = (EVALUATION, OPTIMIZATION, SIMULATION)
