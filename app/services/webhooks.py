"""Webhooks: who is told of recommendations and finished jobs."""

import base64
import secrets
from datetime import datetime
from typing import Literal, get_args

import sqlalchemy as sa
from pydantic import Field, field_validator

from app.db import outbox, webhooks
from app.db.database import Connection, Row
from app.db.paging import page
from app.errors import Conflict, Invalid, NotFound
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.endpoint import Endpoint
from app.services.context import Context
from app.wire import Frozen, Label, Page, Paging

MAX_WEBHOOKS = 100
_SECRET_PREFIX = "whsec_"
_SECRET_BYTES = range(24, 65)

NewsType = Literal["recommendation.raised", "recommendation.changed", "recommendation.withdrawn", "job.finished"]


class WebhookDefinition(Endpoint):
    """Where to send which news."""

    name: Label | None = None
    """A name for people."""
    events: list[NewsType] = Field(default=list(get_args(NewsType)), min_length=1, max_length=20)
    """The types of news to send; left out, all of these."""
    enabled: bool = True
    """False pauses it: news is kept, and sent once it is enabled again."""


class WebhookFields(WebhookDefinition):
    """A receiver of news."""

    secret: str | None = Field(default=None, max_length=200, repr=False)
    """The signing secret, `whsec_` and 24 to 64 bytes in base64; never shown again. Left out, one is made or kept."""

    @field_validator("secret")
    @classmethod
    def _can_sign(cls, secret: str | None) -> str | None:
        if secret is None:
            return None
        encoded = secret.removeprefix(_SECRET_PREFIX)
        try:
            key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            key = b""
        if len(key) not in _SECRET_BYTES:
            raise Invalid("write whsec_ and then 24 to 64 random bytes in base64, or leave it out to have one made")
        return secret


class Webhook(WebhookDefinition):
    """A stored webhook, with its secrets hidden."""

    id: str
    """The webhook's id."""
    secret: str | None
    """The signing secret, only where the service made it and only in the answer that created the webhook."""
    undelivered: int
    """How many deliveries are pending."""
    failures: int
    """How many attempts in a row have failed."""
    error: str | None
    """Why the last attempt failed; null if it succeeded."""
    created_at: datetime
    """When it was first stored."""


class Switch(Frozen):
    """Pauses or resumes, without the need to send any secret again."""

    enabled: bool
    """False pauses."""


def create(context: Context, webhook_id: str, fields: WebhookFields) -> Webhook:
    """A second try under the same id changes nothing, and does not show the secret again."""
    with context.database.read() as connection:
        if row := webhooks.get(connection, webhook_id):
            return _webhook(connection, row)
    return put(context, webhook_id, fields)


def put(context: Context, webhook_id: str, fields: WebhookFields) -> Webhook:
    fields.require_whole()
    Allowed.of(context.settings).require_host(fields.address)
    with context.database.write() as connection:
        before = webhooks.get(connection, webhook_id, lock=True)
        if before is None and webhooks.count(connection) >= MAX_WEBHOOKS:
            raise Conflict(f"There are {MAX_WEBHOOKS} webhooks, which is the limit; delete one first.")
        made = _new_secret() if before is None and fields.secret is None else None
        definition = fields.model_dump(mode="json", exclude={"secret"})
        secret = fields.secret or made or existing(connection, webhook_id).secret
        return _webhook(connection, webhooks.put(connection, webhook_id, definition, secret), made)


def switch(context: Context, webhook_id: str, wanted: Switch) -> Webhook:
    with context.database.write() as connection:
        row = existing(connection, webhook_id, lock=True)
        definition = row.definition | wanted.model_dump()
        return _webhook(connection, webhooks.put(connection, webhook_id, definition, row.secret))


def get(context: Context, webhook_id: str) -> Webhook:
    with context.database.read() as connection:
        return _webhook(connection, existing(connection, webhook_id))


def find(context: Context, paging: Paging) -> Page[Webhook]:
    table = webhooks.webhooks
    with context.database.read() as connection:
        return page(connection, sa.select(table), [table.c.id], paging, lambda row: _webhook(connection, row))


def delete(context: Context, webhook_id: str) -> None:
    with context.database.write() as connection:
        webhooks.delete(connection, existing(connection, webhook_id).id)


def existing(connection: Connection, webhook_id: str, *, lock: bool = False) -> Row:
    row = webhooks.get(connection, webhook_id, lock=lock)
    if row is None:
        raise NotFound(f"There is no webhook '{webhook_id}'; GET /v1/webhooks lists them.")
    return row


def _new_secret() -> str:
    return _SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def _webhook(connection: Connection, row: Row, made_secret: str | None = None) -> Webhook:
    return Webhook(
        **row.definition,
        id=row.id,
        secret=made_secret,
        undelivered=outbox.count_pending(connection, row.id),
        failures=row.failures,
        error=row.error,
        created_at=row.created_at,
    ).shown()
