"""Multi-state policy."""

from app.api.routing import resource

router = resource("/policies/multistate", "Multi-state policy", writes="plan")
