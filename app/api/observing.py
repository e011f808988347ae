"""Gives each request an id, a line in the log and a place in the metrics."""

import logging
import re
import time
import uuid
from http import HTTPMethod

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs
from app.api.errors import unexpected
from app.services import metrics

HEADER = "X-Request-Id"
_USABLE_ID = re.compile(r"[\w.:-]{1,100}", re.ASCII)
_PROBES = ("/healthz", "/readyz", "/metrics")
# As nginx records a client that left before its answer.
_CLIENT_LEFT = 499

log = logging.getLogger(__name__)


class Observe:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        given = Headers(scope=scope).get(HEADER, "")
        request_id = given if _USABLE_ID.fullmatch(given) else uuid.uuid4().hex
        started, status = time.perf_counter(), None

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message)[HEADER] = request_id
            await send(message)

        with logs.about(request_id=request_id):
            try:
                await self._app(scope, receive, send_with_id)
            except ClientDisconnect:
                pass
            except Exception as error:
                if status is not None:
                    # Only a broken connection can now tell the client that the answer is not whole.
                    raise
                await unexpected(error)(scope, receive, send_with_id)
            finally:
                _record(scope, status or _CLIENT_LEFT, time.perf_counter() - started)


def _record(scope: Scope, status: int, seconds: float) -> None:
    # Labels come from short, fixed lists, or a stranger could fill the memory with new ones.
    method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "OTHER"
    route = getattr(scope.get("route"), "path_format", "other")
    metrics.note_request(method, route, status, seconds)
    caller = scope.get("state", {}).get("caller")
    facts = {"method": method, "path": scope["path"][:500], "status": status, "seconds": round(seconds, 4)}
    level = logging.DEBUG if route in _PROBES and status == 200 else logging.INFO
    log.log(level, "request", extra=facts | {"caller": caller and caller.name})
