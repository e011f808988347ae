"""Webhooks and their deliveries."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.idempotency import HOLDS_A_SECRET
from app.api.routing import NewId, Service, resource
from app.services import deliveries, webhooks
from app.services.deliveries import Delivery, DeliveryQuery
from app.services.webhooks import Switch, Webhook, WebhookFields
from app.wire import Id, Page, Paging

router = resource("/webhooks", "Webhooks", writes="admin", reads="admin")

WebhookId = Annotated[Id, Path(description="The webhook's id.")]
DeliveryId = Annotated[Id, Path(description="The delivery's id.")]


@router.get("")
def list_webhooks(context: Service, paging: Annotated[Paging, Query()]) -> Page[Webhook]:
    """Webhooks in order of id."""
    return webhooks.find(context, paging)


@router.post("", status_code=201)
def create_webhook(context: Service, webhook_id: NewId, fields: WebhookFields, response: Response) -> Webhook:
    """Send news to this address from now on, signed as Standard Webhooks lays down."""
    response.headers.update(HOLDS_A_SECRET)
    return webhooks.create(context, webhook_id, fields)


@router.get("/{webhook_id:id}/deliveries")
def list_deliveries(
    context: Service, webhook_id: WebhookId, query: Annotated[DeliveryQuery, Query()]
) -> Page[Delivery]:
    """The delivery log, newest first."""
    return deliveries.find(context, webhook_id, query)


@router.post("/{webhook_id:id}/pings", status_code=202)
def ping_webhook(context: Service, webhook_id: WebhookId, delivery_id: NewId) -> Delivery:
    """Queue news of the type `ping`, to try the receiver out."""
    return deliveries.ping(context, webhook_id, delivery_id)


@router.post("/{webhook_id:id}/deliveries/{delivery_id:id}/retry", status_code=202)
def retry_delivery(context: Service, webhook_id: WebhookId, delivery_id: DeliveryId) -> Delivery:
    """Send a delivery again now, even one that was delivered."""
    return deliveries.retry(context, webhook_id, delivery_id)


@router.delete("/{webhook_id:id}/deliveries/{delivery_id:id}", status_code=204)
def discard_delivery(context: Service, webhook_id: WebhookId, delivery_id: DeliveryId) -> None:
    """Give up on a delivery, which lets later news of the same recommendation through."""
    deliveries.discard(context, webhook_id, delivery_id)


@router.get("/{webhook_id:id}")
def get_webhook(context: Service, webhook_id: WebhookId) -> Webhook:
    """One webhook."""
    return webhooks.get(context, webhook_id)


@router.put("/{webhook_id:id}")
def put_webhook(context: Service, webhook_id: WebhookId, fields: WebhookFields, response: Response) -> Webhook:
    """Replace a webhook, or create one under your own id. Pending news goes to the new address."""
    response.headers.update(HOLDS_A_SECRET)
    return webhooks.put(context, webhook_id, fields)


@router.patch("/{webhook_id:id}")
def switch_webhook(context: Service, webhook_id: WebhookId, wanted: Switch) -> Webhook:
    """Pause or resume a webhook."""
    return webhooks.switch(context, webhook_id, wanted)


@router.delete("/{webhook_id:id}", status_code=204)
def delete_webhook(context: Service, webhook_id: WebhookId) -> None:
    """Delete a webhook with its log and whatever is still pending."""
    webhooks.delete(context, webhook_id)
