"""News for other systems, written in the same transaction as the change that it tells of.

There is a row for each webhook that wants the news, so with no webhook nothing is kept.
"""

import uuid
from datetime import datetime
from typing import Any

import orjson
import sqlalchemy as sa

from app.db import leases
from app.db.database import Connection, Row, upsert
from app.db.paging import matching
from app.db.schema import Key, UtcTime, metadata
from app.db.webhooks import webhooks
from app.wire import now

deliveries = sa.Table(
    "webhook_deliveries",
    metadata,
    sa.Column("key", Key, primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("webhook_id", sa.Text, sa.ForeignKey("webhooks.id", ondelete="CASCADE"), nullable=False),
    sa.Column("type", sa.Text, nullable=False),
    # The id of the recommendation or job. News of one subject is delivered in order.
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("created_at", UtcTime, nullable=False),
    sa.Column("next_attempt_at", UtcTime),
    sa.Column("delivered_at", UtcTime, index=True),
    sa.Column("log", sa.JSON, nullable=False),
    sa.Column("body", sa.Text, nullable=False),
    sa.Index(None, "webhook_id", "key"),
    sa.Index(None, "status", "webhook_id", "attempts", "key"),
    sa.Index(None, "subject", "webhook_id", "status", "key"),
)

_earlier = deliveries.alias("earlier")
_IS_SENDABLE = sa.and_(
    deliveries.c.status == "pending",
    deliveries.c.next_attempt_at <= sa.bindparam("now", type_=UtcTime),
    # A subquery for one value, unlike NOT EXISTS, is always answered from the subject's index.
    deliveries.c.key
    == sa.select(sa.func.min(_earlier.c.key))
    .where(
        _earlier.c.subject == deliveries.c.subject,
        _earlier.c.webhook_id == deliveries.c.webhook_id,
        _earlier.c.status == "pending",
    )
    .scalar_subquery(),
)
# The oldest of the least tried goes first, so that news which the receiver keeps refusing holds up no other.
_NEXT = sa.select(deliveries).where(_IS_SENDABLE).order_by(deliveries.c.attempts, deliveries.c.key).limit(1)
# PostgreSQL would answer EXISTS by going through the whole backlog.
_next_key = _NEXT.with_only_columns(deliveries.c.key).where(deliveries.c.webhook_id == webhooks.c.id).scalar_subquery()
WEBHOOKS_WITH_NEWS = leases.takeable(webhooks, _next_key.is_not(None))

# The lock keeps a webhook from being deleted under the change, which would then fail.
_RECEIVERS = sa.select(webhooks.c.id, webhooks.c.definition["events"].label("events")).with_for_update(
    read=True, key_share=True
)


def publish(connection: Connection, news_type: str, data: dict[str, Any]) -> None:
    for receiver in connection.execute(_RECEIVERS).all():
        if news_type in receiver.events:
            add(connection, receiver.id, uuid.uuid4().hex, news_type, data)


def add(connection: Connection, webhook_id: str, delivery_id: str, news_type: str, data: dict[str, Any]) -> None:
    moment = now()
    body = orjson.dumps({"type": news_type, "timestamp": moment, "data": data}, option=orjson.OPT_UTC_Z)
    values = {
        "id": delivery_id,
        "webhook_id": webhook_id,
        "type": news_type,
        "subject": data["id"],
        "status": "pending",
        "attempts": 0,
        "created_at": moment,
        "next_attempt_at": moment,
        "log": [],
        "body": body.decode(),
    }
    connection.execute(upsert(connection, deliveries).on_conflict_do_nothing(), values)


def get(connection: Connection, webhook_id: str, delivery_id: str) -> Row | None:
    chosen = sa.select(deliveries).where(*matching(deliveries, webhook_id=webhook_id, id=delivery_id))
    return connection.execute(chosen).first()


def next_for(connection: Connection, webhook_id: str) -> Row | None:
    return connection.execute(_NEXT.where(deliveries.c.webhook_id == webhook_id), {"now": now()}).first()


def update(connection: Connection, delivery_id: str, **values: object) -> None:
    connection.execute(sa.update(deliveries).where(deliveries.c.id == delivery_id).values(**values))


def count_pending(connection: Connection, webhook_id: str | None = None) -> int:
    chosen = sa.select(sa.func.count()).where(*matching(deliveries, status="pending", webhook_id=webhook_id))
    return connection.execute(chosen).scalar_one()


def delete(connection: Connection, delivery_id: str) -> None:
    connection.execute(sa.delete(deliveries).where(deliveries.c.id == delivery_id))


def delete_delivered(connection: Connection, before: datetime, most: int) -> int:
    old = sa.select(deliveries.c.key).where(deliveries.c.delivered_at < before).limit(most)
    return connection.execute(sa.delete(deliveries).where(deliveries.c.key.in_(old))).rowcount
