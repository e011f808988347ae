"""A simulated plant to try the service on."""

from app.services.demo.setup import install, settings_for

__all__ = ["install", "settings_for"]
