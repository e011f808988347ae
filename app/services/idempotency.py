"""Lets a client repeat a POST without repeating its effect."""

from dataclasses import dataclass
from datetime import timedelta

from app.db import idempotency
from app.errors import Invalid
from app.services.context import Context
from app.wire import now

MAX_KEY_LENGTH = 255
HOLD = timedelta(seconds=6)


@dataclass(frozen=True)
class Answer:
    status: int
    headers: dict[str, str]
    body: bytes


@dataclass(frozen=True)
class Claim:
    """Every try of one request gets the same `token`. What it creates takes the token as its id, so a
    try that overlaps the first, or follows a crash before the answer was recorded, creates nothing new."""

    token: str
    answer: Answer | None


def claim(context: Context, caller_id: str, key: str, fingerprint: str, *, alone: bool) -> Claim | None:
    """None while another try, which is to run `alone`, holds the key."""
    if not 0 < len(key) <= MAX_KEY_LENGTH:
        raise Invalid(f"Idempotency-Key: use 1 to {MAX_KEY_LENGTH} characters")
    with context.database.write() as connection:
        first = idempotency.claim(connection, caller_id, key, fingerprint)
        if first.fingerprint != fingerprint:
            raise Invalid("Idempotency-Key: this key was used for another request; send a new key with a new body")
        if first.status is not None:
            return Claim(first.token, Answer(first.status, first.headers, first.body))
        if first.held_until is not None and first.held_until > now():
            return None
        idempotency.update(connection, first.token, tries=first.tries + 1, held_until=now() + HOLD if alone else None)
    return Claim(first.token, None)


def renew(context: Context, token: str) -> None:
    with context.database.write() as connection:
        idempotency.renew(connection, token, now() + HOLD)


def record(context: Context, token: str, answer: Answer) -> None:
    with context.database.write() as connection:
        idempotency.update(connection, token, status=answer.status, headers=answer.headers, body=answer.body)


def let_go(context: Context, token: str) -> None:
    """End a try that leaves no answer to replay, but may have had its effect."""
    with context.database.write() as connection:
        idempotency.update(connection, token, held_until=None)


def release(context: Context, token: str) -> None:
    """Free the key of a request that was refused, for the corrected one; unless another try may have had effect."""
    with context.database.write() as connection:
        idempotency.update(connection, token, held_until=None, tries=idempotency.requests.c.tries - 1)
        idempotency.delete_if_untried(connection, token)
