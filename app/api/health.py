"""Probes, which need no key, and metrics."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from app.api.errors import MEDIA_TYPE
from app.api.routing import Service, needs, secret_of
from app.services import health, keys, metrics
from app.services.health import Health

router = APIRouter(tags=["Service"])

_PROBLEM = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}


@router.get("/healthz")
async def check_alive() -> Health:
    """Whether the process answers."""
    return Health()


@router.get("/readyz", responses={503: {"description": "Not ready; `detail` says why.", "content": _PROBLEM}})
def check_ready(context: Service) -> Health:
    """Whether the database answers, is at this release's schema and takes writes, and whether a worker lives."""
    return health.readiness(context)


@router.get("/metrics", response_class=PlainTextResponse, openapi_extra=needs("read"))
def get_metrics(context: Service, request: Request) -> Response:
    """Requests, jobs and workers, in Prometheus's text format."""
    request.state.caller = keys.authenticate(context, secret_of(request), "read")
    return Response(metrics.exposition(context), media_type=metrics.MEDIA_TYPE)
