"""Scope jobs, and how a plant takes its units' state from stored readings and models."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from app.db.database import Connection
from app.errors import Invalid, some
from app.jobs.kinds import JobKind
from app.services import histories, rul
from app.services.assets import named
from app.services.histories import StoredLife
from app.solvers.rul.data import Trace
from app.solvers.rul.gamma import GammaModel
from app.solvers.scope.evaluate import evaluate
from app.solvers.scope.exact import optimize_scope
from app.solvers.scope.problem import (
    MAX_CYCLES,
    FailureProbabilities,
    Group,
    Plant,
    ScopeEvaluation,
    ScopeEvaluationRequest,
    ScopeProblem,
    ScopeResult,
    Unit,
)
from app.solvers.wear import Wear

AnyPlant = TypeVar("AnyPlant", bound=Plant)


@dataclass(frozen=True)
class Resolved(Generic[AnyPlant]):
    plant: AnyPlant
    lives: dict[str, StoredLife] = field(default_factory=dict)


def resolve(connection: Connection, plant: AnyPlant) -> Resolved[AnyPlant]:
    """The plant with every unit's state and wear filled in, and the lives that they came from."""
    groups = []
    lives: dict[str, StoredLife] = {}
    for index, group in enumerate(plant.groups):
        place = f"groups[{index}]"
        unread = [unit.id for unit in group.units if unit.level is None and not unit.failure_probabilities]
        if group.model_id is not None:
            model = rul.load_model(connection, f"{place}.model_id", group.model_id).model
            own = dict(zip(unread, rul.lives_for(connection, model, f"{place}.units", unread), strict=True))
            assert plant.cycle_length is not None
            group = _from_model(group, model, own, plant.cycle_length, place)
            lives |= own
        elif unread:
            rows = list(named(connection, f"{place}.units (with no level)", unread).values())
            found = histories.current_lives(connection, rows, [group.signal] if group.signal else None, newest=1)
            lives |= {life.trace.id: life for life in found}
            units = [_at_last_reading(u, lives[u.id].trace, place) if u.id in unread else u for u in group.units]
            group = group.model_copy(update={"units": units})
        groups.append(group)
    return Resolved(plant.model_copy(update={"groups": groups}), lives)


def _at_last_reading(unit: Unit, trace: Trace, place: str) -> Unit:
    if len(trace.signals) > 1:
        raise Invalid(f"{place}.signal: '{unit.id}' has the signals {some(list(trace.signals))}; name its level")
    level = max([float(values[-1]) for values in trace.signals.values()] + [0.0])
    return unit.model_copy(update={"level": level, "failed": unit.failed or trace.failed})


def _from_model(group: Group, model: rul.Model, lives: dict[str, StoredLife], cycle: float, place: str) -> Group:
    traces = [life.trace for life in lives.values()]
    if isinstance(model, GammaModel) and model.exponent == 1:
        state = model.state(traces)
        updates = [
            {"level": max(wear, 0.0), "failed": failed}
            for wear, failed in zip(state.wear.tolist(), state.failed.tolist(), strict=True)
        ]
        shared = {
            "wear": Wear(shape=model.shape * cycle, scale=model.scale),
            "failure_threshold": model.wear_limit,
        }
    else:
        if typed := [unit.id for unit in group.units if unit.level is not None]:
            raise Invalid(f"{place}.units: {some(typed)} gives a level, which this group's model has no use for")
        new, *curves = model.remaining_life([Trace.new(), *traces]).failure_probability(
            cycle * np.arange(MAX_CYCLES + 2)
        )
        updates = [
            {
                "failed": bool(curve[0] == 1),
                "failure_probabilities": FailureProbabilities(current=curve[1:].tolist(), new=new[1:].tolist()),
            }
            for curve in curves
        ]
        shared = {}
    update_of = dict(zip(lives, updates, strict=True))
    units = [unit.model_copy(update=update_of.get(unit.id)) for unit in group.units]
    return group.model_copy(update={**shared, "units": units})


def _load(connection: Connection, plant: AnyPlant) -> AnyPlant:
    return resolve(connection, plant).plant


EVALUATION = JobKind(
    "scope.evaluation", ScopeEvaluationRequest, ScopeEvaluation, evaluate, _load, is_quick=lambda _: True
)
OPTIMIZATION = JobKind("scope.optimization", ScopeProblem, ScopeResult, optimize_scope, _load)
JOB_KINDS = (EVALUATION, OPTIMIZATION)
