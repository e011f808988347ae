"""Probes, which need no key."""

from fastapi import APIRouter

from app.api.routing import Service
from app.services import health
from app.services.health import Health

router = APIRouter(tags=["Service"])


@router.get("/healthz")
async def check_alive() -> Health:
    """Whether the process answers."""
    return Health()


@router.get("/readyz")
def check_ready(context: Service) -> Health:
    """Whether the service can do its work."""
    return health.readiness(context)
