"""Signs news and sends it until it is taken, and keeps the log of that."""

import time
from datetime import datetime, timedelta
from typing import Any, Literal

import orjson
import sqlalchemy as sa
import standardwebhooks

from app.db import outbox, webhooks
from app.db.database import Connection, Row
from app.db.leases import Lease
from app.db.paging import matching, page
from app.errors import Invalid, NotFound
from app.ingest.sources import web
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.schedule import back_off
from app.services.context import Context
from app.services.webhooks import WebhookDefinition, existing
from app.wire import Frozen, Page, Paging, now

ANSWER_WITHIN_SECONDS = 15
FIRST_RETRY_SECONDS = 1
# A failure delays its own delivery, and for less long the whole webhook: a dead receiver is not sent its backlog.
LONGEST_RETRY_SECONDS = 300
LONGEST_PAUSE_SECONDS = 30
LONGEST_ASKED_PAUSE_SECONDS = 3600
ATTEMPTS_LOGGED = 20

DeliveryStatus = Literal["pending", "delivered"]


class DeliveryAttempt(Frozen):
    """One try at a delivery."""

    at: datetime
    """When it began."""
    seconds: float
    """How long it took."""
    http_status: int | None
    """The receiver's answer; null if none came."""
    error: str | None
    """Why it failed; null if it succeeded."""


class Delivery(Frozen):
    """One piece of news for one webhook."""

    id: str
    """Sent as `webhook-id`, the same on every attempt."""
    webhook_id: str
    """The webhook that it is for."""
    type: str
    """The type of news."""
    status: DeliveryStatus
    """`pending` until the receiver answers 2xx."""
    attempts: int
    """How often it has been tried."""
    created_at: datetime
    """When the change that it tells of was made."""
    next_attempt_at: datetime | None
    """The earliest time of the next try."""
    delivered_at: datetime | None
    """When the receiver took it."""
    log: list[DeliveryAttempt]
    """The last 20 attempts, oldest first."""
    payload: dict[str, Any]
    """The body sent: `type`, `timestamp` and `data`."""


class DeliveryQuery(Paging):
    status: DeliveryStatus | None = None
    """Only deliveries with this status."""


def find(context: Context, webhook_id: str, query: DeliveryQuery) -> Page[Delivery]:
    table = outbox.deliveries
    chosen = sa.select(table).where(*matching(table, webhook_id=webhook_id, status=query.status))
    with context.database.read() as connection:
        existing(connection, webhook_id)
        return page(connection, chosen, [table.c.key], query, _delivery, descending=True)


def ping(context: Context, webhook_id: str, delivery_id: str) -> Delivery:
    with context.database.write() as connection:
        existing(connection, webhook_id, lock=True)
        outbox.add(connection, webhook_id, delivery_id, "ping", {"id": delivery_id})
        webhooks.end_pause(connection, webhook_id)
        return _delivery(_found(connection, webhook_id, delivery_id))


def retry(context: Context, webhook_id: str, delivery_id: str) -> Delivery:
    with context.database.write() as connection:
        existing(connection, webhook_id, lock=True)
        _found(connection, webhook_id, delivery_id)
        outbox.update(connection, delivery_id, status="pending", next_attempt_at=now(), delivered_at=None)
        webhooks.end_pause(connection, webhook_id)
        return _delivery(_found(connection, webhook_id, delivery_id))


def discard(context: Context, webhook_id: str, delivery_id: str) -> None:
    with context.database.write() as connection:
        outbox.delete(connection, _found(connection, webhook_id, delivery_id).id)


def send_pending(context: Context, lease: Lease) -> None:
    """Send one webhook its news, until there is none or an attempt fails."""
    allowed = Allowed.of(context.settings)
    while True:
        with context.database.read() as connection:
            webhook, delivery = webhooks.get(connection, lease.id), outbox.next_for(connection, lease.id)
        if webhook is None or webhook.lease != lease.token or delivery is None:
            with context.database.write() as connection:
                return lease.release(connection)
        attempt, asked_pause = _attempt(allowed, webhook, delivery)
        with context.database.write() as connection:
            if attempt.error is not None:
                return _note_failure(connection, lease, delivery, attempt, asked_pause)
            lease.hold(connection, failures=0, error=None)
            _log(connection, delivery, attempt, status="delivered", delivered_at=now(), next_attempt_at=None)


def _attempt(allowed: Allowed, webhook: Row, delivery: Row) -> tuple[DeliveryAttempt, float]:
    """Also gives the seconds that the receiver asked us to wait."""
    at, began = now(), time.monotonic()
    headers = {
        "Content-Type": "application/json",
        "webhook-id": delivery.id,
        "webhook-timestamp": str(int(at.timestamp())),
        "webhook-signature": standardwebhooks.Webhook(webhook.secret).sign(delivery.id, at, delivery.body),
    }
    receiver = WebhookDefinition.model_validate(webhook.definition)
    status, error, asked_pause = None, None, 0
    try:
        status = web.post(allowed, receiver, delivery.body.encode(), headers, ANSWER_WITHIN_SECONDS)
    except web.RemoteFailure as failure:
        status, error, asked_pause = failure.http_status, str(failure), failure.retry_after
    except Invalid as refusal:
        error = str(refusal)
    seconds = round(time.monotonic() - began, 3)
    return DeliveryAttempt(at=at, seconds=seconds, http_status=status, error=error), asked_pause


def _note_failure(
    connection: Connection, lease: Lease, delivery: Row, attempt: DeliveryAttempt, asked_pause: float
) -> None:
    failures = lease.hold(connection).failures + 1
    resume_at = max(
        back_off(failures, FIRST_RETRY_SECONDS, LONGEST_PAUSE_SECONDS),
        now() + timedelta(seconds=min(asked_pause, LONGEST_ASKED_PAUSE_SECONDS)),
    )
    lease.release(connection, failures=failures, error=attempt.error, due_at=resume_at)
    retry_at = back_off(delivery.attempts + 1, FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS)
    _log(connection, delivery, attempt, next_attempt_at=retry_at)


def _log(connection: Connection, delivery: Row, attempt: DeliveryAttempt, **values: object) -> None:
    log = [*delivery.log, attempt.model_dump(mode="json")][-ATTEMPTS_LOGGED:]
    outbox.update(connection, delivery.id, attempts=delivery.attempts + 1, log=log, **values)


def _found(connection: Connection, webhook_id: str, delivery_id: str) -> Row:
    row = outbox.get(connection, webhook_id, delivery_id)
    if row is None:
        raise NotFound(f"There is no delivery '{delivery_id}'; GET /v1/webhooks/{{id}}/deliveries lists them.")
    return row


def _delivery(row: Row) -> Delivery:
    fields = {name: getattr(row, name) for name in Delivery.model_fields if name != "payload"}
    return Delivery(**fields, payload=orjson.loads(row.body))
