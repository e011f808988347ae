"""Imperfect maintenance."""

from app.api.routing import resource

router = resource("/policies/imperfect", "Imperfect maintenance", writes="plan")
