"""Answers a repeated POST from the record of its first try."""

import asyncio
import contextlib
import hashlib
import json
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from tempfile import SpooledTemporaryFile

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.types import Message

from app.errors import Conflict, Refused
from app.outages import Outage
from app.services import idempotency
from app.services.context import Context
from app.services.idempotency import Answer, Claim

# An answer with this header is not recorded. A repeat runs the route again, with the same `NewId`.
HOLDS_A_SECRET = {"Cache-Control": "no-store"}
MAX_WAIT_FOR_FIRST_TRY_SECONDS = 30

_CHUNK = 1 << 20
# Up to this size a JSON body is compared by its meaning, so that spacing and key order may differ.
_COMPARED_AS_JSON = 1 << 20

Handler = Callable[[Request], Awaitable[Response]]


async def once(request: Request, key: str, handler: Handler, *, alone: bool) -> Response:
    """With `alone`, a try that overlaps another waits for that one's answer."""
    context = request.app.state.context
    with SpooledTemporaryFile(max_size=_CHUNK) as body:
        async for chunk in request.stream():
            body.write(chunk)
        claim = await _claim(request, key, await run_in_threadpool(_fingerprint, request, body), alone)
        if claim.answer is not None:
            headers = claim.answer.headers | {"Idempotent-Replayed": "true"}
            return Response(claim.answer.body, claim.answer.status, headers)

        async def receive() -> Message:
            chunk = body.read(_CHUNK)
            return {"type": "http.request", "body": chunk, "more_body": bool(chunk)}

        body.seek(0)
        request.state.token = claim.token
        try:
            async with _holding(context, claim.token):
                response = await handler(Request(request.scope, receive))
        except Exception as error:
            was_refused = isinstance(error, Refused | RequestValidationError | HTTPException)
            await _if_possible(idempotency.release if was_refused else idempotency.let_go, context, claim.token)
            raise
    if HOLDS_A_SECRET["Cache-Control"] in response.headers.get("cache-control", "") or not hasattr(response, "body"):
        await _if_possible(idempotency.let_go, context, claim.token)
    else:
        headers = {name: value for name, value in response.headers.items() if name in ("content-type", "location")}
        answer = Answer(response.status_code, headers, bytes(response.body))
        await _if_possible(idempotency.record, context, claim.token, answer)
    return response


async def _claim(request: Request, key: str, fingerprint: str, alone: bool) -> Claim:
    context, caller = request.app.state.context, request.state.caller
    deadline, pause = time.monotonic() + MAX_WAIT_FOR_FIRST_TRY_SECONDS, 0.02
    while not (claim := await run_in_threadpool(idempotency.claim, context, caller.id, key, fingerprint, alone=alone)):
        if time.monotonic() > deadline:
            raise Conflict("Idempotency-Key: the first try under this key is still running; send it again later")
        await asyncio.sleep(pause := min(pause * 1.5, 0.5))
    return claim


@contextlib.asynccontextmanager
async def _holding(context: Context, token: str) -> AsyncIterator[None]:
    """The hold is short and renewed, so that it soon lapses if this process dies."""

    async def renew() -> None:
        while True:
            await asyncio.sleep(idempotency.HOLD.total_seconds() / 3)
            await _if_possible(idempotency.renew, context, token)

    renewing = asyncio.create_task(renew())
    try:
        yield
    finally:
        renewing.cancel()


async def _if_possible(write: Callable[..., None], *arguments: object) -> None:
    """The request's own outcome matters more to the caller than the record of it."""
    with contextlib.suppress(Outage):
        await run_in_threadpool(write, *arguments)


def _fingerprint(request: Request, body: SpooledTemporaryFile[bytes]) -> str:
    digest = hashlib.sha256(request.scope["path"].encode() + b"?" + request.scope["query_string"] + b"\n")
    size = body.tell()
    body.seek(0)
    content_type = request.headers.get("content-type", "")
    if "json" in content_type and size <= _COMPARED_AS_JSON:
        try:
            digest.update(json.dumps(json.load(body), sort_keys=True).encode())
            return digest.hexdigest()
        except (ValueError, RecursionError):
            body.seek(0)
    # A client draws a new multipart boundary for each try of the same upload.
    boundary = content_type.partition("boundary=")[2].split(";")[0].strip('" ').encode()
    for line in iter(lambda: body.readline(_CHUNK), b"") if boundary else iter(lambda: body.read(_CHUNK), b""):
        digest.update(b"--" if boundary and line.startswith(b"--" + boundary) else line)
    return digest.hexdigest()
