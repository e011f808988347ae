"""Opportunistic policy."""

from app.api.routing import resource

router = resource("/policies", "Opportunistic policy", writes="plan")
