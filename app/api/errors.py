"""Every error leaves as RFC 9457 problem+json."""

import errno
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.errors import Refused, field_path
from app.outages import Outage
from app.wire import Frozen

MEDIA_TYPE = "application/problem+json"
_MOST_FAULTS = 20
_RETRY = {"Retry-After": "5"}

log = logging.getLogger(__name__)


class FieldFault(Frozen):
    """One field that was refused."""

    field: str
    """Where, such as `groups[0].required`."""
    message: str
    """What is wrong there."""


class ProblemDetails(Frozen):
    """Why a request was not carried out (RFC 9457)."""

    type: str = "about:blank"
    """Always `about:blank`: the status says what kind of problem it is."""
    title: str
    """The status in words."""
    status: int
    """The HTTP status."""
    detail: str
    """The field or row, the cause and the remedy."""
    errors: list[FieldFault] | None = None
    """Each field that was refused."""


def problem(
    status: int, detail: str, errors: list[FieldFault] | None = None, headers: Mapping[str, str] | None = None
) -> Response:
    body = ProblemDetails(title=HTTPStatus(status).phrase, status=status, detail=_printable(detail), errors=errors)
    return Response(body.model_dump_json(exclude_none=True), status, headers, MEDIA_TYPE)


def install(api: FastAPI) -> None:
    @api.exception_handler(Refused)
    async def refused(_request: Request, error: Refused) -> Response:
        headers = {401: {"WWW-Authenticate": "Bearer"}, 429: _RETRY}.get(error.status)
        return problem(error.status, str(error), headers=headers)

    @api.exception_handler(Outage)
    async def outage(_request: Request, error: Outage) -> Response:
        log.warning("%s", error, extra={"cause": error.cause})
        return problem(error.status, str(error), headers=_RETRY)

    @api.exception_handler(RequestValidationError)
    async def invalid(_request: Request, error: RequestValidationError) -> Response:
        faults = [_fault(each) for each in error.errors()[:_MOST_FAULTS]]
        return problem(422, "; ".join(f"{fault.field}: {fault.message}" for fault in faults[:5]), faults)

    @api.exception_handler(HTTPException)
    async def http(request: Request, error: HTTPException) -> Response:
        details = {
            404: "There is no such route; /docs lists them.",
            405: f"This route does not take {request.method}; /docs lists what it takes.",
        }
        return problem(error.status_code, details.get(error.status_code, error.detail), headers=error.headers)


def unexpected(error: Exception) -> Response:
    log.error("request failed", exc_info=error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return problem(507, "The disk for temporary files is full, and nothing was stored. Free some space.")
    return problem(500, "A fault in the service; its log has the cause under this answer's X-Request-Id.")


def _fault(error: dict[str, Any]) -> FieldFault:
    place, *steps = error["loc"]
    message = error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        message = "unknown field; /docs lists the ones that this route takes"
    elif error["type"] == "string_pattern_mismatch" and "x1f" in message:
        message = "must not hold line breaks or other control characters"
    elif not steps and isinstance(error.get("input"), bytes):
        message = "send JSON, with the header Content-Type: application/json"
    # pydantic names the branch of a union, or the check that it ran, as if it were a field.
    steps = [step for step in steps if not (isinstance(step, str) and ("[" in step or step == "constrained-float"))]
    return FieldFault(field=_printable(field_path(tuple(steps))[:300]) or place, message=_printable(message))


def _printable(text: str) -> str:
    """JSON can spell half a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="replace").decode()
