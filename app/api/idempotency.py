"""Answers a repeated POST from the record of its first try."""

import hashlib
import json
from collections.abc import Awaitable, Callable
from tempfile import SpooledTemporaryFile

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.types import Message

from app.errors import Refused
from app.services import idempotency
from app.services.idempotency import Answer

_CHUNK = 1 << 20
# Up to this size a JSON body is compared by its meaning, so that spacing and key order may differ.
_COMPARED_AS_JSON = 1 << 20

Handler = Callable[[Request], Awaitable[Response]]


async def once(request: Request, key: str, handler: Handler) -> Response:
    context = request.app.state.context
    with SpooledTemporaryFile(max_size=_CHUNK) as body:
        async for chunk in request.stream():
            body.write(chunk)
        fingerprint = await run_in_threadpool(_fingerprint, request, body)
        claim = await run_in_threadpool(idempotency.claim, context, request.state.caller.id, key, fingerprint)
        if claim.answer is not None:
            headers = claim.answer.headers | {"Idempotent-Replayed": "true"}
            return Response(claim.answer.body, claim.answer.status, headers)

        async def receive() -> Message:
            chunk = body.read(_CHUNK)
            return {"type": "http.request", "body": chunk, "more_body": bool(chunk)}

        body.seek(0)
        request.state.token = claim.token
        try:
            response = await handler(Request(request.scope, receive))
        except (Refused, RequestValidationError, HTTPException):
            await run_in_threadpool(idempotency.release, context, claim.token)
            raise
    headers = {name: value for name, value in response.headers.items() if name in ("content-type", "location")}
    answer = Answer(response.status_code, headers, bytes(response.body))
    await run_in_threadpool(idempotency.record, context, claim.token, answer)
    return response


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
