"""Life events: installations, failures and replacements."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any, Literal

import sqlalchemy as sa
from pydantic import Field

from app.db import assets, events, readings
from app.db.database import Connection, Row
from app.db.events import LifeEvent
from app.db.paging import matching, page
from app.errors import Conflict, NotFound
from app.ingest.batch import ImportReport
from app.services import histories
from app.services.assets import existing, named
from app.services.context import Context
from app.wire import Frozen, Id, NonNegative, Notice, Page, Paging, Time, now
from app.wording import counted

MAX_EVENTS = 200_000
_TICK = timedelta(microseconds=1)

EventKind = Literal["installed", "failed", "replaced"]


class Event(Frozen):
    """Something that begins or ends a life."""

    asset_id: Id
    """The asset."""
    kind: EventKind
    """`installed` begins a life; `failed` ends one; `replaced` ends one and begins the next."""
    time: Time | None = None
    """When. Left out, the event follows all that is stored of the asset."""
    age: NonNegative | None = None
    """The age of the part that failed or was replaced; for `installed`, the age that a used part brings."""


class Events(Frozen):
    """Events to store, in any order if they have times."""

    events: list[Event] = Field(max_length=MAX_EVENTS)
    """The events."""
    asset_class: Id | None = None
    """Create unknown assets in this class; without it they are refused."""


class StoredEvent(Event):
    """A stored event."""

    id: int
    """The event's id."""


class EventQuery(Paging):
    asset_id: Id | None = None
    """Only this asset's events."""
    kind: EventKind | None = None
    """Only events of this kind."""


class LifeSummary(Frozen):
    """One life of an asset."""

    started_at: datetime | None
    """When it began, if an event says."""
    ended_at: datetime | None
    """When it ended, if an event says."""
    outcome: Literal["running", "failed", "replaced"]
    """How it stands; all but `failed` count as censored."""
    age: float
    """The age at its end, or the last known."""
    inspections: int
    """At how many ages it was read."""


def add(context: Context, sent: Events) -> ImportReport:
    with context.database.write() as connection:
        return store(connection, sent.events, sent.asset_class)


def record_now(context: Context, asset_id: str, kind: EventKind) -> None:
    add(context, Events(events=[Event(asset_id=asset_id, kind=kind, time=now())]))


def store(connection: Connection, sent: Sequence[Event], asset_class: str | None = None) -> ImportReport:
    known = named(connection, "asset_id", [event.asset_id for event in sent], asset_class)
    keys = [asset.key for asset in known.values()]
    assets.hold(connection, keys)
    stored = events.of_assets(connection, keys)
    sent_of: dict[str, list[Event]] = defaultdict(list)
    for event in sent:
        sent_of[event.asset_id].append(event)
    with_untimed = [known[name] for name, own in sent_of.items() if any(event.time is None for event in own)]
    last_read = {
        life.trace.id: life.last_read_at for life in histories.current_lives(connection, with_untimed, newest=1)
    }

    rows: list[dict[str, Any]] = []
    corrected = repeated = 0
    for asset_id, own in sent_of.items():
        key = known[asset_id].key
        timed = {(row.kind, row.at): row for row in stored[key] if row.timed}
        new: dict[tuple[str, datetime], Event] = {}
        for event in own:
            if event.time is None:
                continue
            if (twin := timed.get((event.kind, event.time))) is None:
                new[event.kind, event.time] = event
            elif event.age is not None and event.age != twin.age:
                events.set_age(connection, twin.key, event.age)
                corrected += 1
        rows += [_row(key, event.kind, at, event.age, timed=True) for (_, at), event in new.items()]

        untimed = [event for event in own if event.time is None]
        overlap = _overlap(stored[key], untimed)
        repeated += overlap
        at = _after([last_read.get(asset_id), *(row.at for row in stored[key]), *(time for _, time in new)])
        rows += [_row(key, e.kind, at + place * _TICK, e.age, timed=False) for place, e in enumerate(untimed[overlap:])]

    events.add(connection, rows)
    assets.note_new_data(connection, keys if corrected else list({row["asset_key"] for row in rows}))
    return ImportReport(stored=len(rows), duplicates=len(sent) - len(rows), warnings=_warnings(corrected, repeated))


def renew(connection: Connection, asset: Row, at: datetime | None, recommendation_id: str, *, had_failed: bool) -> None:
    """Begin the asset's next life, because recommended work was done."""
    assets.hold(connection, [asset.key])
    (current,) = histories.current_lives(connection, [asset], newest=1)
    at = at or _after([current.last_read_at, *(e.at for e in (current.life.start, current.life.end) if e is not None)])
    rows = [_row(asset.key, "replaced", at, None, timed=True)]
    if had_failed and not current.life.failed:
        # Its level showed the failure. Unrecorded, this life would train models as one that never failed.
        rows.append(_row(asset.key, "failed", min(current.last_read_at or at, at), None, timed=True))
    events.add(connection, [row | {"recommendation_id": recommendation_id} for row in rows])
    assets.note_new_data(connection, [asset.key])


def find(context: Context, query: EventQuery, *, latest_first: bool = False) -> Page[StoredEvent]:
    table, owner = events.events, assets.assets
    chosen = sa.select(table, owner.c.id.label("asset_id")).join_from(table, owner)
    chosen = chosen.where(*matching(owner, id=query.asset_id), *matching(table, kind=query.kind))
    with context.database.read() as connection:
        return page(
            connection,
            chosen,
            [table.c.at, table.c.key],
            query,
            lambda row: StoredEvent(id=row.key, asset_id=row.asset_id, kind=row.kind, time=_time(row), age=row.age),
            descending=latest_first,
        )


def delete(context: Context, event_id: int) -> None:
    """Take back an event that was sent by mistake."""
    with context.database.write() as connection:
        asset_key = events.asset_of(connection, event_id)
        if asset_key is None:
            raise NotFound(f"There is no event {event_id}; GET /v1/events lists them.")
        assets.hold(connection, [asset_key])
        if readings.any_in_life(connection, asset_key, event_id):
            raise Conflict(
                f"Event {event_id} began a life that holds readings with an age alone, which would then "
                "belong to no life. Delete the asset and send its data again."
            )
        events.delete(connection, event_id)
        assets.note_new_data(connection, [asset_key])


def lives_of(context: Context, asset_id: str) -> Page[LifeSummary]:
    with context.database.read() as connection:
        (lives,) = histories.all_lives(connection, [existing(connection, asset_id)])
    summaries = [
        LifeSummary(
            started_at=_time(stored.life.start),
            ended_at=_time(stored.life.end),
            outcome="running" if stored.life.end is None else "failed" if stored.life.failed else "replaced",
            age=stored.trace.end_age,
            inspections=stored.trace.ages.size,
        )
        for stored in lives
    ]
    return Page(items=summaries, next_cursor=None)


def _time(event: Row | LifeEvent | None) -> datetime | None:
    return event.at if event is not None and event.timed else None


def _after(moments: Sequence[datetime | None]) -> datetime:
    """Now, or just after the latest of these if another system's clock runs ahead of ours."""
    return max([now(), *(moment + _TICK for moment in moments if moment is not None)])


def _overlap(stored: Sequence[LifeEvent], untimed: Sequence[Event]) -> int:
    """How many of the first events sent are the last ones stored: a list sent again, perhaps longer."""
    before = [(row.kind, row.age) for row in stored if not row.timed]
    sent = [(event.kind, event.age) for event in untimed]
    # The prefix function of Knuth, Morris and Pratt, whose last entry is the longest such overlap.
    joined: list[object] = [*sent, None, *before]
    border = [0] * len(joined)
    for index in range(1, len(joined)):
        length = border[index - 1]
        while length and joined[index] != joined[length]:
            length = border[length - 1]
        border[index] = length + (joined[index] == joined[length])
    return border[-1]


def _row(asset_key: int, kind: str, at: datetime, age: float | None, *, timed: bool) -> dict[str, Any]:
    return {"asset_key": asset_key, "kind": kind, "at": at, "timed": timed, "age": age, "received_at": now()}


def _warnings(corrected: int, repeated: int) -> list[Notice]:
    warnings = []
    if corrected:
        message = f"{counted(corrected, 'stored event')} came again with another age, which has replaced the old one."
        warnings.append(Notice(code="changed_values", message=message))
    if repeated:
        message = (
            f"Taken as sent again, since they match the last ones stored: {counted(repeated, 'event')} with no time. "
            "If they are new, send them with a time."
        )
        warnings.append(Notice(code="untimed_repeat", message=message))
    return warnings
