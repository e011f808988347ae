"""Lets a client repeat a POST without repeating its effect."""

from dataclasses import dataclass

from app.db import idempotency
from app.errors import Invalid
from app.services.context import Context

MAX_KEY_LENGTH = 255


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


def claim(context: Context, caller_id: str, key: str, fingerprint: str) -> Claim:
    if not 0 < len(key) <= MAX_KEY_LENGTH:
        raise Invalid(f"Idempotency-Key: use 1 to {MAX_KEY_LENGTH} characters")
    with context.database.write() as connection:
        first = idempotency.claim(connection, caller_id, key, fingerprint)
    if first.fingerprint != fingerprint:
        raise Invalid("Idempotency-Key: this key was used for another request; send a new key with a new body")
    return Claim(first.token, None if first.status is None else Answer(first.status, first.headers, first.body))


def record(context: Context, token: str, answer: Answer) -> None:
    with context.database.write() as connection:
        idempotency.record(connection, token, answer.status, answer.headers, answer.body)


def release(context: Context, token: str) -> None:
    """Free the key of a request that was refused, for the corrected one."""
    with context.database.write() as connection:
        idempotency.release(connection, token)
