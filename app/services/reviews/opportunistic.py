"""Reviews of an opportunistic system: one stop for whatever the thresholds take now."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from app.db.database import Connection
from app.errors import Invalid, NotFound, some
from app.services.assets import named
from app.services.histories import StoredLife
from app.services.opportunistic import resolve
from app.services.recommendations import Advice, live_in
from app.services.reviews.kind import Findings, NextReview, Situation, SystemFields, SystemKind
from app.services.rul_models import active_of, lives_for, load_model
from app.solvers.policy.opportunistic.live import Inspection, plan_inspection
from app.solvers.policy.opportunistic.live_problem import (
    OpportunisticPlan,
    OpportunisticSystemProblem,
    OpportunisticUnitDecision,
    OpportunisticUnitState,
)
from app.solvers.policy.opportunistic.study import Study
from app.solvers.rul.predict import predict
from app.solvers.rul.weibull import WeibullModel
from app.wire import Notice
from app.wording import LEAST_PERCENT_SHOWN, counted, figure, percent

_PRIORITIES = {"repair": 1, "replace": 2, "join": 3}
_ERROR_NOT_OF_THIS_MODEL = Notice(
    code="error_not_of_this_model",
    message="The model goes by age alone, but the thresholds are tuned for predictions as good as `prediction_error`, "
    "and may never be reached. Leave that out, or use a model that reads condition.",
)


class OpportunisticSystem(SystemFields):
    """Alike assets whose reviews replace those at risk, together."""

    kind: Literal["opportunistic"]
    """The kind of decision."""
    problem: OpportunisticSystemProblem
    """The assets, their model and the costs."""


@dataclass(frozen=True)
class _Notes:
    group_id: str
    warnings: list[Notice]


def _load(connection: Connection, system_id: str, problem: OpportunisticSystemProblem, read_at: datetime) -> Situation:
    error = problem.prediction_error
    model_id = problem.model_id or (error and error.model_id) or _active_model(connection, problem.unit_ids())
    problem = problem.model_copy(update={"model_id": model_id})
    model = load_model(connection, "model_id", model_id).model
    lives = lives_for(connection, model, "units", problem.unit_ids())
    traces, notices = [life.trace for life in lives], [life.warnings for life in lives]
    predictions = predict(model, traces, [problem.inspection_interval], notices)
    units = [
        OpportunisticUnitState(id=each.id, age=each.age, failed=each.failed, risk=risk)
        for each in predictions
        for risk in (each.within or {}).values()
    ]
    doubted = {each.id: replace(life, warnings=each.warnings) for life, each in zip(lives, predictions, strict=True)}
    study, warnings = _study(connection, problem)
    if isinstance(model, WeibullModel) and problem.prediction_error and problem.policy is None:
        warnings.append(_ERROR_NOT_OF_THIS_MODEL)
    notes = _Notes(_group_id(connection, system_id, lives), warnings)
    return Situation(Inspection(problem, units, study), doubted, read_at, notes)


def _active_model(connection: Connection, asset_ids: list[str]) -> str:
    classes = sorted({asset.asset_class for asset in named(connection, "units", asset_ids).values()})
    if len(classes) == 1:
        with suppress(NotFound):
            return active_of(connection, classes[0]).model_id
    raise Invalid(f"model_id: give the stored model for the units, which share no active model (class {some(classes)})")


def _study(
    connection: Connection, problem: OpportunisticSystemProblem
) -> tuple[Study[OpportunisticSystemProblem] | None, list[Notice]]:
    try:
        return resolve(connection, problem), []
    except Invalid as refusal:
        if problem.policy is None:
            raise
        return None, [Notice(code="not_priced", message=f"The thresholds are applied but not priced ({refusal}).")]


def _group_id(connection: Connection, system_id: str, lives: list[StoredLife]) -> str:
    """That of the stop already recommended; else one that stays the same until some part is renewed."""
    standing = (each.group_id for each in live_in(connection, system_id) if each.group_id)
    state = repr((system_id, sorted((life.trace.id, life.life.anchors) for life in lives)))
    return next(standing, hashlib.sha256(state.encode()).hexdigest()[:32])


def _conclude(situation: Situation, plan: OpportunisticPlan) -> Findings:
    problem: OpportunisticSystemProblem = situation.problem.problem
    notes: _Notes = situation.notes
    advice = [
        Advice(
            asset_id=unit.id,
            action="corrective" if unit.failed else "preventive",
            priority=_PRIORITIES[unit.decision],
            due_at=situation.read_at,
            reason=f"{_cause(unit, plan, problem)} {_stop(plan, problem)}",
            cost=problem.failure_cost if unit.failed else problem.preventive_cost,
            group_id=notes.group_id,
            model_id=problem.model_id,
        )
        for unit in plan.units
        if unit.decision != "keep"
    ]
    warnings = list(notes.warnings)
    if plan.status == "infeasible":
        message = "No thresholds meet max_failure_rate, so the safest ones found are applied."
        warnings.append(Notice(code="failure_cap_exceeded", message=message))
    return Findings(advice, _next_review(situation, plan, problem.inspection_interval), warnings)


def _cause(unit: OpportunisticUnitDecision, plan: OpportunisticPlan, problem: OpportunisticSystemProblem) -> str:
    if unit.failed:
        return f"{unit.id} has failed; replacing it costs {figure(problem.failure_cost)}."
    policy = plan.policy
    if unit.decision == "replace":
        rule = f"The policy replaces {_taken(policy.replace_above)}"
    else:
        rule = f"It joins the stop for {plan.units[0].id}: at a stop, the policy replaces {_taken(policy.join_above)}"
    return (
        f"The risk that {unit.id} fails before the next inspection (within {problem.inspection_interval:g}) is "
        f"{percent(unit.risk)}. {rule}. Replacing it now costs {figure(problem.preventive_cost)}, against "
        f"{figure(problem.failure_cost)} after a failure."
    )


def _taken(threshold: float) -> str:
    if threshold == 1:
        return "failed parts only"
    if threshold < LEAST_PERCENT_SHOWN / 100:
        return "any part with even a trace of risk"
    return f"any part above {percent(threshold)}"


def _stop(plan: OpportunisticPlan, problem: OpportunisticSystemProblem) -> str:
    taken = sum(unit.decision != "keep" for unit in plan.units)
    setup = "with no set-up of its own" if plan.units[0].failed else f"for one set-up of {figure(problem.setup_cost)}"
    return f"The stop takes {taken} of {counted(len(plan.units), 'part')}, {setup}."


def _next_review(situation: Situation, plan: OpportunisticPlan, interval: float) -> NextReview:
    message = f"Look again at the next inspection, in {interval:g}: the risks reach no further."
    if kept := next((unit for unit in plan.units if unit.decision == "keep"), None):
        message += (
            f" Of the parts left in, {kept.id} has the highest risk, {percent(kept.risk)}; "
            f"the policy replaces {_taken(plan.policy.replace_above)}."
        )
    return NextReview(in_cycles=1, in_age=interval, due_at=situation.time_after(interval), message=message)


KIND = SystemKind(
    "opportunistic", OpportunisticSystem, OpportunisticSystemProblem.unit_ids, _load, plan_inspection, _conclude
)
