"""Files in."""

from app.api.routing import resource

router = resource("", "Readings", writes="ingest")
