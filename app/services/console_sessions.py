"""Signing in to the console with an API key, which the browser then need not keep."""

import secrets
from datetime import timedelta

from app.db import console_sessions, keys
from app.errors import Unauthenticated
from app.services.context import Context
from app.services.keys import Caller, authenticate, digest_of
from app.wire import now

SESSION_LASTS = timedelta(days=14)


def sign_in(context: Context, key: str) -> str:
    """The secret of a new session."""
    authenticate(context, key, "read")
    secret = secrets.token_urlsafe(32)
    with context.database.write() as connection:
        console_sessions.add(connection, digest_of(secret), digest_of(key), now() + SESSION_LASTS)
    return secret


def caller_of(context: Context, secret: str) -> Caller:
    with context.database.read() as connection:
        key = keys.by_digest(connection, console_sessions.key_digest_of(connection, digest_of(secret)) or "")
    if key is None:
        raise Unauthenticated("Sign in first.")
    return Caller(key.id, key.name, key.role)


def sign_out(context: Context, secret: str) -> None:
    with context.database.write() as connection:
        console_sessions.delete(connection, digest_of(secret))


def form_token(secret: str) -> str:
    """Proves that a form came from our own page: another site can make the browser send the cookie, not read it."""
    return digest_of(f"form {secret}")
