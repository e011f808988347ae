"""Recommendations and their life cycle."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import Field
from pydantic_core import to_jsonable_python

from app.db import assets, events, outbox, recommendations
from app.db.database import Connection, Row
from app.db.paging import matching, page
from app.errors import Conflict, Invalid, NotFound
from app.services.context import Context
from app.services.events import renew
from app.wire import Frozen, Id, Label, Page, Paging, Time, now

MAX_TITLE_LENGTH = 40
LIVE = ("open", "accepted")
REVIEW = "review"

Action = Literal["corrective", "preventive"]
Status = Literal["open", "accepted", "rejected", "done", "superseded"]


class Advice(Frozen):
    """A piece of work that a review finds worth doing."""

    asset_id: str
    """The asset to work on."""
    action: Action
    """`corrective` for a failed asset, `preventive` for a working one."""
    priority: int = Field(ge=1, le=4)
    """From 1, most urgent, to 4."""
    due_at: datetime
    """When the work is due."""
    reason: str
    """Why, in plain words with the numbers."""
    cost: float | None = None
    """The cost of this work in the plan, without any shared set-up."""
    group_id: str | None = None
    """Recommendations that share this are meant for one stop."""
    model_id: str | None = None
    """The remaining-life model behind it."""
    occurrence: int = 0
    """0 for the asset's next maintenance in the plan, 1 for the one after, and so on."""


class Recommendation(Advice):
    """Work that is, or was, recommended."""

    id: str
    """The recommendation's id."""
    system_id: str
    """The system whose review raised it."""
    title: str = Field(max_length=MAX_TITLE_LENGTH)
    """A short text for a work order."""
    job_id: str
    """The review that last changed it."""
    external_ref: str | None
    """Your own reference, such as a work order's number."""
    status: Status
    """`done` and `superseded` are final."""
    created_at: datetime
    """When it was raised."""
    updated_at: datetime
    """When it last changed; no two recommendations share a value."""


class RecommendationQuery(Paging):
    system_id: Id | None = None
    """Only this system's."""
    asset_id: Id | None = None
    """Only this asset's."""
    status: Status | None = None
    """Only those with this status."""
    updated_since: Time | None = None
    """Only those changed at or after this time. Pass the latest `updated_at` seen, and none is missed."""


class RecommendationChange(Frozen):
    """What to change; fields left out stay as they are."""

    status: Status | None = None
    """`done` starts the asset's new life. Only a review sets `superseded`."""
    external_ref: Label | None = None
    """Your own reference, such as a work order's number; null clears it."""
    done_at: Time | None = None
    """With `done`: when the work was done, if not just now."""


def get(context: Context, recommendation_id: str) -> Recommendation:
    with context.database.read() as connection:
        return _public(existing(connection, recommendation_id))


def find(context: Context, query: RecommendationQuery) -> Page[Recommendation]:
    """In order of last change."""
    table = recommendations.recommendations
    filters = matching(table, system_id=query.system_id, asset_id=query.asset_id, status=query.status)
    if query.updated_since is not None:
        filters.append(table.c.updated_at >= query.updated_since)
    with context.database.read() as connection:
        return page(connection, sa.select(table).where(*filters), [table.c.updated_at], query, _public)


def by_urgency(
    context: Context, statuses: Sequence[Status], paging: Paging, **filters: str | None
) -> Page[Recommendation]:
    table = recommendations.recommendations
    chosen = sa.select(table).where(table.c.status.in_(statuses), *matching(table, **filters))
    with context.database.read() as connection:
        return page(connection, chosen, [table.c.priority, table.c.due_at, table.c.id], paging, _public)


def change(context: Context, recommendation_id: str, wanted: RecommendationChange, actor: str) -> Recommendation:
    if wanted.done_at is not None and (wanted.status != "done" or wanted.done_at > now()):
        raise Invalid("done_at: give it with the status done, and not in the future")
    with context.database.write() as connection:
        recommendations.take_turn(connection)
        row = existing(connection, recommendation_id)
        values = wanted.model_dump(include={"external_ref"}, exclude_unset=True)
        if wanted.status not in (None, row.status):
            _check_move(connection, row, wanted.status)
            values["status"] = wanted.status
            if wanted.status == "done":
                _complete(connection, row, wanted.done_at, actor)
        return _public(_update(connection, row, values, actor))


def reconcile(connection: Connection, system_id: str, job_id: str, advice: Sequence[Advice], read_at: datetime) -> None:
    """Make the system's live recommendations say what this review says.

    What is accepted stays. What was rejected is not raised again in the same life, unless the asset has
    failed since. Advice on an asset renewed since the review read its data, at `read_at`, is dropped.
    """
    live = {
        (row.asset_id, row.occurrence): row
        for row in recommendations.with_status(connection, LIVE, system_id=system_id)
    }
    asset_ids = [each.asset_id for each in advice]
    renewed = {event.asset_id for event in events.renewals_since(connection, asset_ids, read_at)}
    declined = _declined(connection, system_id)
    for each in advice:
        if each.asset_id in renewed:
            continue
        values = each.model_dump() | {"title": _title(each)}
        row = live.pop((each.asset_id, each.occurrence), None)
        if row is not None and _was_done_outside(connection, row):
            withdraw(connection, [row])
            row = None
        if row is not None:
            # Overdue work stays overdue; a later review does not put it off.
            if each.due_at <= now():
                values["due_at"] = min(row.due_at, each.due_at)
            if any(getattr(row, name) != value for name, value in values.items()):
                _update(connection, row, values | {"job_id": job_id}, REVIEW)
        elif (each.asset_id, each.occurrence, each.action) not in declined:
            row = recommendations.add(connection, values | {"system_id": system_id, "job_id": job_id, "status": "open"})
            _announce(connection, row, "recommendation.raised", {"status": "open"}, REVIEW)
    withdraw(
        connection,
        [row for row in live.values() if row.status == "open" or _was_done_outside(connection, row)],
    )


def live_in(connection: Connection, system_id: str) -> list[Recommendation]:
    """What is open or accepted, most urgent first."""
    rows = recommendations.with_status(connection, LIVE, system_id=system_id)
    return [_public(row) for row in sorted(rows, key=lambda row: (row.priority, row.due_at))]


def accepted_in(connection: Connection, system_id: str) -> list[Recommendation]:
    """Less the work that an event has since recorded as done."""
    rows = recommendations.with_status(connection, ["accepted"], system_id=system_id)
    return [_public(row) for row in rows if not _was_done_outside(connection, row)]


def withdraw(connection: Connection, rows: Sequence[Row], actor: str = REVIEW) -> None:
    for row in rows:
        _update(connection, row, {"status": "superseded"}, actor)


def existing(connection: Connection, recommendation_id: str) -> Row:
    row = recommendations.get(connection, recommendation_id)
    if row is None:
        raise NotFound(f"There is no recommendation '{recommendation_id}'; GET /v1/recommendations lists them.")
    return row


def _check_move(connection: Connection, row: Row, status: Status | None) -> None:
    if status == "superseded":
        raise Invalid("status: only a review supersedes; use rejected to turn work down")
    if row.status in ("done", "superseded"):
        raise Conflict(f"status: it is {row.status}, which is final. To record other work, send a `replaced` event.")
    twins = recommendations.with_status(
        connection, LIVE, system_id=row.system_id, asset_id=row.asset_id, occurrence=row.occurrence
    )
    if row.status == "rejected" and twins:
        raise Conflict(f"status: recommendation '{twins[0].id}' now covers this work; change that one.")


def _complete(connection: Connection, row: Row, done_at: datetime | None, actor: str) -> None:
    asset = assets.find(connection, [row.asset_id]).get(row.asset_id)
    if asset is not None and not _was_done_outside(connection, row):
        renew(connection, asset, done_at, row.id, had_failed=row.action == "corrective")
    for other in recommendations.with_status(connection, LIVE, asset_id=row.asset_id):
        if other.system_id == row.system_id and other.occurrence > row.occurrence:
            _update(connection, other, {"occurrence": other.occurrence - row.occurrence - 1}, actor)
        elif other.id != row.id and (other.occurrence == 0 or other.system_id == row.system_id):
            withdraw(connection, [other], actor)


def _was_done_outside(connection: Connection, row: Row) -> bool:
    """Whether an event already records this work, so that it must not begin a second new life."""
    renewals = events.renewals_since(connection, [row.asset_id], row.created_at)
    return row.occurrence == 0 and any(event.recommendation_id is None for event in renewals)


def _declined(connection: Connection, system_id: str) -> set[tuple[str, int, str]]:
    rejected = recommendations.with_status(connection, ["rejected"], system_id=system_id)
    if not rejected:
        return set()
    renewed_at: dict[str, datetime] = {}
    for event in events.renewals_since(connection, [row.asset_id for row in rejected], rejected[0].created_at):
        moment = min(event.at, event.received_at)
        renewed_at[event.asset_id] = max(moment, renewed_at.get(event.asset_id, moment))
    return {
        (row.asset_id, row.occurrence, row.action)
        for row in rejected
        if row.asset_id not in renewed_at or renewed_at[row.asset_id] < row.created_at
    }


def _update(connection: Connection, row: Row, values: dict[str, Any], actor: str) -> Row:
    changed = {name: value for name, value in values.items() if getattr(row, name) != value}
    if not changed:
        return row
    row = recommendations.update(connection, row.id, changed)
    news = "recommendation.withdrawn" if changed.get("status") == "superseded" else "recommendation.changed"
    _announce(connection, row, news, changed, actor)
    return row


def _announce(connection: Connection, row: Row, news: str, changed: dict[str, Any], actor: str) -> None:
    recommendations.log_change(connection, row, actor, to_jsonable_python(changed))
    outbox.publish(connection, news, _public(row).model_dump(mode="json"))


def _title(advice: Advice) -> str:
    """A long id loses its middle, since ids tend to differ at their end."""
    verb = "Repair " if advice.action == "corrective" else "Maintain "
    room, name = MAX_TITLE_LENGTH - len(verb), advice.asset_id
    return verb + (name if len(name) <= room else f"{name[: room // 3]}..{name[-(room - room // 3 - 2) :]}")


def _public(row: Row) -> Recommendation:
    return Recommendation.model_validate(row, from_attributes=True)
