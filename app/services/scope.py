"""Scope jobs, and how a plant takes its units' state from stored readings and models."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from app.db.database import Connection
from app.errors import Invalid, some
from app.jobs.kinds import JobKind
from app.services import histories, rul
from app.services.assets import named
from app.services.histories import StoredLife
from app.services.reviews.kind import data_warnings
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
    FailureProbabilities,
    Group,
    Plant,
    ScopeEvaluationRequest,
    ScopeProblem,
    Unit,
)
from app.solvers.scope.result import ScopeEvaluation, ScopeResult
from app.solvers.scope.simulate import simulate
from app.solvers.wear import Wear
from app.wire import Notice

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
    models: dict[str, rul.LoadedModel] = {}
    for index, group in enumerate(plant.groups):
        place = f"groups[{index}]"
        unread = [unit.id for unit in group.units if unit.level is None and not unit.failure_probabilities]
        if group.model_id is not None:
            if group.model_id not in models:
                models[group.model_id] = rul.load_model(connection, f"{place}.model_id", group.model_id)
            model, card = models[group.model_id].model, models[group.model_id].stored
            own = rul.lives_for(connection, model, f"{place}.units", unread)
            assert plant.cycle_length is not None
            groups.append(_from_model(group, model, [life.trace for life in own], plant.cycle_length, place))
            unseen += _unseen(own, needs_readings=bool(model.signals_needed()))
            gauges |= _gauges(own, card.signal, dict.fromkeys(unread, card.failure_threshold))
        else:
            own = _last_readings(connection, group, unread, place)
            groups.append(_updated(group, {life.trace.id: _at_last_reading(life.trace, place) for life in own}))
            unseen += _unseen(own, needs_readings=True)
            gauges |= _gauges(own, group.signal, {unit.id: group.threshold_of(unit) for unit in group.units})
        lives |= {life.trace.id: life for life in own}
    resolved = plant.with_state(groups, _unseen_warnings(unseen))
    if isinstance(plant, ScopeSimulationRequest):
        resolved.require_wear_levels("a simulation")
    elif isinstance(plant, ScopeProblem) and plant.objective == "long_run":
        resolved.require_wear_levels("the objective long_run")
    return Resolved(resolved, lives, gauges)


def _last_readings(connection: Connection, group: Group, unread: list[str], place: str) -> list[StoredLife]:
    said_to_have_failed = {unit.id for unit in group.units if unit.failed}
    if not (wanted := [unit_id for unit_id in unread if unit_id not in said_to_have_failed]):
        return []
    rows = list(named(connection, f"{place}.units (with no level)", wanted).values())
    return histories.current_lives(connection, rows, [group.signal] if group.signal else None, newest=1)


def _at_last_reading(trace: Trace, place: str) -> dict[str, Any]:
    if len(trace.signals) > 1:
        raise Invalid(f"{place}.signal: '{trace.id}' has the signals {some(list(trace.signals))}; name its level")
    return {"level": max([float(values[-1]) for values in trace.signals.values()] + [0.0]), "failed": trace.failed}


def _gauges(lives: list[StoredLife], signal: str | None, thresholds: dict[str, float | None]) -> dict[str, Gauge]:
    found = {}
    for trace in (life.trace for life in lives):
        name = signal or next(iter(trace.signals), "")
        values, threshold = trace.observed(name)[1], thresholds[trace.id]
        if values.size and threshold is not None:
            found[trace.id] = Gauge(name, float(values[-1]), threshold)
    return found


def _unseen(lives: list[StoredLife], *, needs_readings: bool) -> list[str]:
    """Those of whose state nothing is known. A model that goes by age needs no more than an event."""
    silent = [life for life in lives if not (life.trace.failed or life.trace.signals)]
    return [life.trace.id for life in silent if needs_readings or (life.life.start is None and not life.trace.end_age)]


def _unseen_warnings(asset_ids: list[str]) -> list[Notice]:
    message = (
        f"No readings in the present life of {some(asset_ids)}. Each counts as new, or as of average wear if a "
        "model knows its age. Send readings, or give the unit a level."
    )
    return [Notice(code="no_readings", message=message)] if asset_ids else []


def _from_model(group: Group, model: Model, traces: list[Trace], cycle_length: float, place: str) -> Group:
    if isinstance(model, GammaModel) and model.exponent == 1:
        return _from_wear(group, model, traces, cycle_length, place)
    if typed := [unit.id for unit in group.units if unit.level is not None]:
        raise Invalid(f"{place}.units: {some(typed)} gives a level, which this group's model has no use for")
    spans = cycle_length * np.arange(MAX_CYCLES + 2)
    new, *curves = model.remaining_life([Trace.new(), *traces]).failure_probability(spans)
    renewed = _by_cycle(new)
    updates = {
        trace.id: {
            "failed": trace.failed or bool(curve[0] == 1),
            "failure_probabilities": FailureProbabilities.model_construct(current=_by_cycle(curve), new=renewed),
        }
        for trace, curve in zip(traces, curves, strict=True)
    }
    return _updated(group, updates)


def _by_cycle(curve: Array) -> list[float]:
    return curve[1 : np.searchsorted(curve[1:], _SURELY_FAILED) + 2].tolist()


def _from_wear(group: Group, model: GammaModel, traces: list[Trace], cycle_length: float, place: str) -> Group:
    try:
        wear = Wear(shape=model.shape * cycle_length, scale=model.scale)
    except ValueError:
        raise Invalid(f"cycle_length: it is out of all proportion to the model of {place}; check its unit") from None
    state = model.state(traces)
    # Wear that is only expected, not read, leaves a unit at its limit but working.
    levels = np.where(state.failed, state.wear, np.minimum(state.wear, np.nextafter(model.wear_limit, 0)))
    states = zip(traces, np.maximum(levels, 0.0).tolist(), state.deviation.tolist(), state.failed.tolist(), strict=True)
    updates = {
        trace.id: {"level": level, "level_deviation": deviation, "failed": failed}
        for trace, level, deviation, failed in states
    }
    return _updated(group, updates).model_copy(update={"wear": wear, "failure_threshold": model.wear_limit})


def _updated(group: Group, updates: dict[str, dict[str, Any]]) -> Group:
    def updated(unit: Unit) -> Unit:
        update = updates.get(unit.id)
        return unit.model_copy(update=update | {"failed": unit.failed or update["failed"]}) if update else unit

    return group.model_copy(update={"units": [updated(unit) for unit in group.units]}) if updates else group


def _load(connection: Connection, plant: AnyPlant) -> AnyPlant:
    resolved = resolve(connection, plant)
    return resolved.plant.with_state(resolved.plant.groups, [*resolved.plant.doubts, *data_warnings(resolved.lives)])


def _with_doubts(_connection: Connection, _job_id: str, plant: Plant, found: Any) -> Any:
    return found.model_copy(update={"warnings": [*plant.doubts, *found.warnings]})


def _is_small(plant: Plant) -> bool:
    sizes = [len(group.units) for group in plant.groups]
    if sum(sizes) > _QUICK_UNITS or max(sizes) > _QUICK_GROUP or plant.cascade_paths:
        return False
    return min(typical_life(group) for group in group_models(plant)) <= _QUICK_LIFE


def _is_quick_search(problem: ScopeProblem) -> bool:
    return problem.reliability_model != "cascade" and _is_small(problem)


EVALUATION = JobKind(
    "scope.evaluation", ScopeEvaluationRequest, ScopeEvaluation, evaluate, _load, _with_doubts, _is_small
)
OPTIMIZATION = JobKind(
    "scope.optimization", ScopeProblem, ScopeResult, optimize_scope, _load, _with_doubts, _is_quick_search
)
SIMULATION = JobKind("scope.simulation", ScopeSimulationRequest, ScopeSimulation, simulate, _load, _with_doubts)
JOB_KINDS = (EVALUATION, OPTIMIZATION, SIMULATION)
