"""Systems: stored decision problems whose units are assets, and the job that reviews one."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import ValidationError

from app.db import recommendations, systems
from app.db.database import Connection, Row
from app.db.paging import page
from app.errors import Invalid, NotFound, describe
from app.jobs.kinds import JobKind
from app.services.context import Context
from app.services.levels import data_warnings
from app.services.recommendations import LIVE, Recommendation, live_in, reconcile, withdraw
from app.services.reviews import fleet, opportunistic, scope
from app.services.reviews.kind import NextReview, Situation, SystemKind
from app.solvers.fleet.result import FleetResult
from app.solvers.policy.opportunistic.live_problem import OpportunisticPlan
from app.solvers.run import Task, run_task
from app.solvers.scope.result import ScopeResult
from app.wire import Frozen, Notice, Page, Paging, now

KINDS = {kind.name: kind for kind in (scope.KIND, opportunistic.KIND, fleet.KIND)}
AnySystem = scope.ScopeSystem | opportunistic.OpportunisticSystem | fleet.FleetSystem
AnyPlan = ScopeResult | OpportunisticPlan | FleetResult


class System(Frozen):
    """A stored decision problem."""

    id: str
    """Your own id for it."""
    kind: str
    """The kind of decision."""
    name: str | None
    """A name for people."""
    problem: dict[str, Any]
    """The problem, as it was stored."""
    updated_at: datetime
    """When it was last stored."""
    reviewed_at: datetime | None
    """When the last review read the data."""
    review_job_id: str | None
    """The job of the last review."""


class ReviewRequest(Frozen):
    system_id: str


class Review(Frozen):
    """What a review found."""

    system_id: str
    """The system reviewed."""
    kind: str
    """The system's kind, which settles the shape of `plan`."""
    plan: AnyPlan
    """The optimisation's result."""
    recommendations: list[Recommendation]
    """The system's open and accepted recommendations after the review, most urgent first."""
    next_review: NextReview | None
    """When to look again."""
    warnings: list[Notice]
    """What to know before acting on the review."""


def put(context: Context, system_id: str, system: AnySystem) -> System:
    kind = KINDS[system.kind]
    with context.database.write() as connection:
        recommendations.take_turn(connection)
        try:
            kind.load(connection, system_id, system.problem, now())
        except Invalid as refusal:
            raise Invalid(f"problem.{refusal}") from None
        problem = system.problem.model_dump(mode="json", exclude_unset=True)
        fields = {"kind": kind.name, "name": system.name, "problem": problem}
        unit_ids = kind.unit_ids(system.problem)
        held = set(unit_ids)
        live = recommendations.with_status(connection, LIVE, system_id=system_id)
        withdraw(connection, [row for row in live if row.asset_id not in held])
        return _system(systems.put(connection, system_id, fields, unit_ids))


def get(context: Context, system_id: str) -> System:
    with context.database.read() as connection:
        return _system(existing(connection, system_id))


def find(context: Context, paging: Paging) -> Page[System]:
    with context.database.read() as connection:
        return page(connection, sa.select(systems.systems), [systems.systems.c.id], paging, _system)


def delete(context: Context, system_id: str, actor: str) -> None:
    with context.database.write() as connection:
        recommendations.take_turn(connection)
        existing(connection, system_id)
        withdraw(connection, recommendations.with_status(connection, ["open"], system_id=system_id), actor)
        systems.delete(connection, system_id)


def existing(connection: Connection, system_id: str) -> Row:
    row = systems.get(connection, system_id)
    if row is None:
        raise NotFound(f"There is no system '{system_id}'; GET /v1/systems lists them.")
    return row


@dataclass(frozen=True)
class _Reviewing(Task):
    system: Row
    kind: SystemKind
    situation: Situation
    data_version: int


def _load_review(connection: Connection, request: ReviewRequest) -> _Reviewing:
    read_at = now()
    row = existing(connection, request.system_id)
    kind = KINDS[row.kind]
    stored: Any = kind.fields.model_validate({"kind": row.kind, "problem": row.problem})
    try:
        situation = kind.load(connection, row.id, stored.problem, read_at)
    except ValidationError as error:
        raise Invalid(f"The system's models and readings give an unusable problem ({describe(error)}).") from None
    return _Reviewing(kind.solve, situation.problem, row, kind, situation, systems.data_version(connection, row.id))


def _store_review(connection: Connection, job_id: str, task: _Reviewing, plan: AnyPlan) -> Review:
    system_id, situation = task.system.id, task.situation
    findings = task.kind.conclude(situation, plan)
    warnings = [*data_warnings(situation.lives), *(findings.warnings if findings else ())]
    recommendations.take_turn(connection)
    system = existing(connection, system_id)
    if system.updated_at != task.system.updated_at or (system.reviewed_at or situation.read_at) > situation.read_at:
        message = "The system was changed, or reviewed on newer data, meanwhile. This review changed nothing."
        warnings.append(Notice(code="overtaken", message=message))
    else:
        systems.update(
            connection,
            system_id,
            reviewed_at=situation.read_at,
            review_job_id=job_id,
            reviewed_version=task.data_version,
        )
        if findings is None:
            message = "No plan meets the system's limits; `plan.message` says which. Recommendations stay as they were."
            warnings.append(Notice(code="no_plan", message=message))
        else:
            reconcile(connection, system_id, job_id, findings.advice, situation.read_at)
    return Review(
        system_id=system_id,
        kind=task.kind.name,
        plan=plan,
        recommendations=live_in(connection, system_id),
        next_review=findings.next_review if findings else None,
        warnings=warnings,
    )


def _system(row: Row) -> System:
    return System.model_validate(row, from_attributes=True)


REVIEW = JobKind("system.review", ReviewRequest, Review, run_task, _load_review, _store_review)
JOB_KINDS = (REVIEW,)
