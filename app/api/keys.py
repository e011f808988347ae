"""API keys."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.idempotency import HOLDS_A_SECRET
from app.api.routing import NewId, Service, Who, resource
from app.services import keys
from app.services.keys import ApiKey, KeyFields, NewApiKey
from app.wire import Id, Page, Paging

router = resource("/keys", "Keys", writes="admin", reads="admin")

KeyId = Annotated[Id, Path(description="The key's id, which is not its secret.")]


@router.post("", status_code=201)
def create_key(context: Service, caller: Who, key_id: NewId, fields: KeyFields, response: Response) -> NewApiKey:
    """Make a key. Its secret is in this answer and nowhere else."""
    response.headers.update(HOLDS_A_SECRET)
    return keys.create(context, key_id, fields, caller.name)


@router.get("")
def list_keys(context: Service, paging: Annotated[Paging, Query()]) -> Page[ApiKey]:
    """Keys, revoked ones too, oldest first."""
    return keys.find(context, paging)


@router.get("/{key_id:id}")
def get_key(context: Service, key_id: KeyId) -> ApiKey:
    """One key."""
    return keys.get(context, key_id)


@router.delete("/{key_id:id}", status_code=204)
def revoke_key(context: Service, caller: Who, key_id: KeyId) -> None:
    """Revoke a key. Every process refuses it from the next request on."""
    keys.revoke(context, key_id, caller.name)
