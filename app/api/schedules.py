"""Systems."""

from app.api.routing import resource

router = resource("", "Systems", writes="plan")
