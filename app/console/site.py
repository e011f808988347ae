"""Puts the console on the service."""

from fastapi import FastAPI


def install(api: FastAPI) -> None:
    """Add the pages."""
