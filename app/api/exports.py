"""Exports."""

from app.api.routing import resource

router = resource("", "Exports", writes="plan")
