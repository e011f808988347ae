"""Fleet."""

from app.api.routing import resource

router = resource("", "Fleet", writes="plan")
