"""Who is calling, and what they may do."""

import hashlib
import logging
import os
import secrets
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal, get_args

import sqlalchemy as sa
from pydantic import Field

from app.db import keys
from app.db.database import Connection, Row, lock
from app.db.paging import page
from app.errors import Conflict, Forbidden, NotFound, Unauthenticated
from app.services.context import Context
from app.services.recommendations import REVIEW
from app.wire import Frozen, Id, Page, Paging

# Each role may do all that the ones before it may.
Role = Literal["read", "ingest", "plan", "admin"]
FIRST_KEY_ID = "admin"
COMMAND_LINE = "command line"

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Caller:
    id: str
    name: str
    role: Role


class KeyFields(Frozen):
    """A key to make."""

    name: Id
    """Who or what will use it. The audit trail and the log show this, so no two keys in use share a name."""
    role: Role
    """`read`; `ingest` also sends data; `plan` also runs jobs and changes recommendations; `admin` does all."""


class ApiKey(KeyFields):
    """A key, without its secret."""

    id: str
    """The key's id."""
    created_at: datetime
    """When it was made."""
    created_by: str | None
    """The name of the key that made it."""
    revoked_at: datetime | None
    """When it was revoked."""
    revoked_by: str | None
    """The name of the key that revoked it."""


class NewApiKey(ApiKey):
    """A key just made."""

    key: str | None = Field(repr=False)
    """The secret, shown this once and stored nowhere. Null when the request is repeated under its Idempotency-Key."""


def authenticate(context: Context, secret: str, needed: Role) -> Caller:
    key = None
    if secret:
        with context.database.read() as connection:
            key = keys.by_digest(connection, digest_of(secret))
    if key is None:
        raise Unauthenticated("Authorization: send `Bearer KEY`, with a key that this service knows.")
    caller = Caller(key.id, key.name, key.role)
    require(caller, needed)
    return caller


def require(caller: Caller, needed: Role) -> None:
    if get_args(Role).index(caller.role) < get_args(Role).index(needed):
        raise Forbidden(f"Authorization: this key has the role {caller.role}; use one with the role {needed}.")


def create(context: Context, key_id: str, fields: KeyFields, actor: str) -> NewApiKey:
    with context.database.write() as connection:
        lock(connection, "keys")
        if (made := keys.get(connection, key_id)) is not None:
            return NewApiKey(**dict(_public(made)), key=None)
        if fields.name in (FIRST_KEY_ID, REVIEW, COMMAND_LINE) or keys.in_use(connection, name=fields.name):
            raise Conflict(f"name: '{fields.name}' is taken; choose another, so that the audit trail tells them apart")
        secret = _new_secret()
        made = keys.put(connection, key_id, fields.name, fields.role, digest_of(secret), actor)
    log.info("key made", extra={"key_id": key_id, "role": fields.role, "caller": actor})
    return NewApiKey(**dict(_public(made)), key=secret)


def get(context: Context, key_id: str) -> ApiKey:
    with context.database.read() as connection:
        return _public(_existing(connection, key_id))


def find(context: Context, paging: Paging) -> Page[ApiKey]:
    with context.database.read() as connection:
        return page(connection, sa.select(keys.keys), [keys.keys.c.created_at, keys.keys.c.id], paging, _public)


def revoke(context: Context, key_id: str, actor: str) -> None:
    """Only the command line, which can make another, may revoke the last admin key."""
    with context.database.write() as connection:
        lock(connection, "keys")
        _existing(connection, key_id)
        if actor != COMMAND_LINE and [key.id for key in keys.in_use(connection, role="admin")] == [key_id]:
            raise Conflict("This is the last key with the role admin; make another first.")
        keys.revoke(connection, key_id, actor)
    log.info("key revoked", extra={"key_id": key_id, "caller": actor})


def ensure_first_key(context: Context) -> str | None:
    """Store the admin key's digest; return the key if it is the one that the data folder keeps."""
    given, kept = context.settings.admin_key, context.settings.data_dir / "admin.key"
    with context.database.write() as connection:
        lock(connection, "keys")
        stored = keys.get(connection, FIRST_KEY_ID)
        if given is not None:
            digest = digest_of(given.get_secret_value().strip())
            if stored is None or stored.digest != digest:
                if keys.by_digest(connection, digest) is not None:
                    raise Conflict("WEARWISE_ADMIN_KEY is the secret of another key; give it one of its own.")
                keys.put(connection, FIRST_KEY_ID, FIRST_KEY_ID, "admin", digest)
            return None
        secret = kept.read_text().strip() if kept.exists() else ""
        if stored is not None:
            return secret if stored.digest == digest_of(secret) and stored.revoked_at is None else None
        secret = secret or _keep_new_secret(kept)
        keys.put(connection, FIRST_KEY_ID, FIRST_KEY_ID, "admin", digest_of(secret))
    return secret


def _keep_new_secret(file: Path) -> str:
    secret = _new_secret()
    file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with open(file, "w", opener=lambda path, flags: os.open(path, flags, 0o600)) as opened:
        opened.write(secret + "\n")
        opened.flush()
        os.fsync(opened.fileno())
    return secret


def _existing(connection: Connection, key_id: str) -> Row:
    row = keys.get(connection, key_id)
    if row is None:
        raise NotFound(f"There is no key with the id '{key_id}'; GET /v1/keys or `wearwise keys list` lists them.")
    return row


def _public(row: Row) -> ApiKey:
    return ApiKey.model_validate(row, from_attributes=True)


def _new_secret() -> str:
    return f"ww_{secrets.token_urlsafe(32)}"


def digest_of(secret: str) -> str:
    # Made keys hold 256 random bits, so a slow password hash would add only delay.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
