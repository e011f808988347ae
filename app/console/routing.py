"""What every console route has: a session, a guard against other sites, and errors as pages."""

import secrets
from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import quote, urlsplit

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool

from app.console.rendering import address_of, render
from app.errors import Forbidden, Refused, Unauthenticated, describe
from app.outages import Outage
from app.services import console_sessions, keys
from app.services.keys import Role

TOKEN_HEADER = "x-form-token"


def cookie_name(request: Request) -> str:
    """Browsers share cookies between a host's ports, and two services there must not sign each other out."""
    return f"wearwise_{request.url.port or 'session'}"


def pages(writes: Role = "plan", *, signed_in: bool = True) -> APIRouter:
    """A router whose pages any key may see, and whose forms need the role `writes`."""

    class ConsoleRoute(APIRoute):
        def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
            handler = super().get_route_handler()

            async def guarded(request: Request) -> Response:
                try:
                    if request.method == "POST":
                        _refuse_other_sites(request)
                    if signed_in:
                        await _admit(request, writes)
                    return await handler(request)
                except Unauthenticated:
                    wanted = address_of(request)
                    return go_to("/sign-in" + f"?next={quote(wanted)}" * (request.method == "GET" and wanted != "/"))
                except (Refused, Outage) as error:
                    return _error_page(request, error.status, str(error))
                except ValidationError as error:
                    return _error_page(request, 422, describe(error))
                except RequestValidationError as error:
                    fault = error.errors()[0]
                    return _error_page(request, 422, f"{fault['loc'][-1]}: {fault['msg']}")

            return guarded

    return APIRouter(route_class=ConsoleRoute, include_in_schema=False)


def go_to(path: str) -> Response:
    """A redirect that stays on this service, whatever a link or form asked for."""
    is_ours = path.startswith("/") and path[1:2] not in ("/", "\\") and path.isprintable()
    return RedirectResponse(path if is_ours else "/", 303)


async def _admit(request: Request, writes: Role) -> None:
    secret = request.cookies.get(cookie_name(request), "")
    request.state.caller = await run_in_threadpool(console_sessions.caller_of, request.app.state.context, secret)
    request.state.form_token = console_sessions.form_token(secret)
    if request.method == "POST":
        sent = request.headers.get(TOKEN_HEADER) or str((await request.form()).get("token"))
        if not secrets.compare_digest(sent.encode(errors="replace"), request.state.form_token.encode()):
            raise Forbidden("This form is out of date, or came from another site. Go back, reload, and try again.")
        keys.require(request.state.caller, writes)


def _refuse_other_sites(request: Request) -> None:
    # Browsers send the first header over HTTPS and to localhost only.
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    hosts = (request.headers.get("host"), request.headers.get("x-forwarded-host"))
    if site not in ("same-origin", "none") and (site or (origin and urlsplit(origin).netloc not in hosts)):
        raise Forbidden("This form came from another site, so nothing was changed.")


def _error_page(request: Request, status: int, detail: str) -> Response:
    return render(request, "error", status_code=status, detail=detail)
