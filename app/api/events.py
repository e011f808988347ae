"""Life events."""

from typing import Annotated

from fastapi import Path, Query

from app.api.routing import Service, resource
from app.ingest.batch import ImportReport
from app.services import events
from app.services.events import EventQuery, Events, StoredEvent
from app.wire import Page

router = resource("/events", "Life events", writes="ingest")


@router.post("")
def add_events(context: Service, sent: Events) -> ImportReport:
    """Store installations, failures and replacements. An event sent twice is stored once."""
    return events.add(context, sent)


@router.get("")
def list_events(context: Service, query: Annotated[EventQuery, Query()]) -> Page[StoredEvent]:
    """Events in the order that they happened."""
    return events.find(context, query)


@router.delete("/{event_id}", status_code=204)
def delete_event(
    context: Service, event_id: Annotated[int, Path(ge=1, lt=2**63, description="The event's id.")]
) -> None:
    """Take back an event that was sent by mistake; the lives on both sides of it become one."""
    events.delete(context, event_id)
