"""Wearwise turns condition readings into maintenance decisions."""

__version__ = "0.1.0"
