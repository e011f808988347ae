"""What every /v1 route has: a key check before the body is read, limits on JSON, and Idempotency-Key on POST."""

import uuid
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from app.api import bodies, idempotency, ids  # noqa: F401  (importing `ids` registers the {name:id} convertor)
from app.services import keys
from app.services.context import Context
from app.services.keys import Caller, Role

ROLE = "x-role"


def needs(role: Role) -> dict[str, Any]:
    """As a route's `openapi_extra`: the least role that may call it, where its router's does not suit."""
    return {ROLE: role}


def secret_of(request: Request) -> str:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    return secret.strip() if scheme.lower() == "bearer" else ""


def resource(prefix: str, tag: str, *, writes: Role, reads: Role = "read") -> APIRouter:
    """A router under /v1 whose GET routes need the role `reads` and whose others need `writes`."""

    class GuardedRoute(APIRoute):
        def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
            usual = reads if set(options["methods"]) == {"GET"} else writes
            options["openapi_extra"] = needs(usual) | (options.get("openapi_extra") or {})
            self._role: Role = options["openapi_extra"][ROLE]
            super().__init__(path, endpoint, **options)

        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handler = super().get_route_handler()

            async def parsing(request: Request) -> Response:
                await bodies.parse_json(request, self)
                return await handler(request)

            async def guarded(request: Request) -> Response:
                context = request.app.state.context
                request.state.caller = await run_in_threadpool(
                    keys.authenticate, context, secret_of(request), self._role
                )
                key = request.headers.get("idempotency-key")
                if key is not None and request.method == "POST":
                    # Tries of a job route can overlap, since they make one job and then each wait for it.
                    return await idempotency.once(request, key, parsing, alone=202 not in self.responses)
                return await parsing(request)

            return guarded

    return APIRouter(prefix=f"/v1{prefix}", tags=[tag], route_class=GuardedRoute)


async def _context(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


async def _token(request: Request) -> str:
    return getattr(request.state, "token", None) or uuid.uuid4().hex


Service = Annotated[Context, Depends(_context)]
Who = Annotated[Caller, Depends(_caller)]
# The id for whatever a POST creates: the same on every try under one Idempotency-Key.
NewId = Annotated[str, Depends(_token)]
