"""Sources."""

from app.api.routing import resource

router = resource("/sources", "Sources", writes="admin")
