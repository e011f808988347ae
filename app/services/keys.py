"""Who is calling, and what they may do."""

import hashlib
import os
import secrets
from dataclasses import dataclass
from typing import Literal, get_args

from app.db import keys
from app.db.database import lock
from app.errors import Forbidden, Unauthenticated
from app.services.context import Context

# Each role may do all that the ones before it may.
Role = Literal["read", "ingest", "plan", "admin"]
FIRST_KEY_ID = "admin"


@dataclass(frozen=True)
class Caller:
    id: str
    name: str
    role: Role


def authenticate(context: Context, secret: str, needed: Role) -> Caller:
    with context.database.read() as connection:
        key = keys.by_digest(connection, _digest(secret))
    if key is None:
        raise Unauthenticated("Authorization: send `Bearer KEY`, with a key that this service knows.")
    if get_args(Role).index(key.role) < get_args(Role).index(needed):
        raise Forbidden(f"Authorization: this key has the role {key.role}; use one with the role {needed}.")
    return Caller(key.id, key.name, key.role)


def ensure_first_key(context: Context) -> str | None:
    """Store the admin key's digest; return the key if it is the one that the data folder keeps."""
    settings = context.settings
    kept = settings.data_dir / "admin.key"
    with context.database.write() as connection:
        lock(connection, "first key")
        if settings.admin_key is not None:
            keys.put(connection, FIRST_KEY_ID, "admin", "admin", _digest(settings.admin_key.get_secret_value()))
            return None
        stored = keys.get(connection, FIRST_KEY_ID)
        secret = kept.read_text().strip() if kept.exists() else ""
        if stored is not None:
            return secret if stored.digest == _digest(secret) else None
        if not secret:
            secret = f"ww_{secrets.token_urlsafe(32)}"
            with open(kept, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
                file.write(secret + "\n")
        keys.put(connection, FIRST_KEY_ID, "admin", "admin", _digest(secret))
    return secret


def _digest(secret: str) -> str:
    # Made keys hold 256 random bits, so a slow password hash would add only delay.
    return hashlib.sha256(secret.encode()).hexdigest()
