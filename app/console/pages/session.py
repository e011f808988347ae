"""Signing in and out."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Request, Response

from app.api.routing import Service
from app.console.rendering import render
from app.console.routing import cookie_name, go_to, pages
from app.errors import Unauthenticated
from app.services import console_sessions

outside, inside = pages(signed_in=False), pages("read")


@outside.get("/sign-in")
def sign_in_page(request: Request, wanted: Annotated[str, Query(alias="next")] = "/") -> Response:
    return render(request, "sign_in", wanted=wanted, refused=False)


@outside.post("/sign-in")
def sign_in(
    request: Request, context: Service, key: Annotated[str, Form()] = "", wanted: Annotated[str, Form()] = "/"
) -> Response:
    try:
        secret = console_sessions.sign_in(context, key.strip())
    except Unauthenticated:
        return render(request, "sign_in", 401, wanted=wanted, refused=True)
    response = go_to(wanted)
    seconds = int(console_sessions.SESSION_LASTS.total_seconds())
    is_https = "https" in (request.url.scheme, request.headers.get("x-forwarded-proto"))
    response.set_cookie(cookie_name(request), secret, seconds, secure=is_https, httponly=True, samesite="lax")
    return response


@inside.post("/sign-out")
def sign_out(request: Request, context: Service) -> Response:
    console_sessions.sign_out(context, request.cookies[cookie_name(request)])
    response = go_to("/sign-in")
    response.delete_cookie(cookie_name(request))
    return response


router = APIRouter()
router.include_router(outside)
router.include_router(inside)
