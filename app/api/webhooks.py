"""Webhooks."""

from app.api.routing import resource

router = resource("/webhooks", "Webhooks", writes="admin")
