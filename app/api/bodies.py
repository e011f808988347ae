"""Limits on request bodies, and JSON parsed off the event loop."""

import json
import re
import zlib
from typing import Any

import numpy as np
import orjson
from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.errors import Invalid, TooLarge
from app.settings import MEGABYTE

MAX_DEPTH = 100
# Parsed, `{},` takes thirty times its bytes, so the size of a body alone does not bound its memory.
MAX_CONTAINERS = 1_500_000
MAX_VALUES = 10_000_000
# Upload routes decode and limit their own files, below this.
MAX_UPLOAD_BYTES = 2049 * MEGABYTE
_PARSED_IN_PLACE_BYTES = 1 << 16

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


class LimitBodies:
    """Counts a body, and undoes its gzip, as it is read; so a caller without a key is refused first."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._app(scope, _LimitedBody(scope, receive) if scope["type"] == "http" else receive, send)


class _LimitedBody:
    """Raises HTTPException, the one kind of error that FastAPI lets out of its own reading of a body."""

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._scope, self._receive = scope, receive
        self._most_bytes: int | None = None
        self._received = self._inflated = 0
        self._gzip: Any = None

    async def __call__(self) -> Message:
        if self._most_bytes is None:
            self._begin()
        message = await self._receive()
        if message["type"] != "http.request":
            return message
        self._received += len(message.get("body", b""))
        self._check(self._received)
        if self._gzip is None:
            return message
        body = await run_in_threadpool(self._inflate, message.get("body", b""))
        if self._received and not message.get("more_body") and not self._gzip.eof:
            raise HTTPException(422, "body: the gzip data is cut short; send it again")
        return {**message, "body": body}

    def _begin(self) -> None:
        headers = Headers(scope=self._scope)
        encoding = headers.get("content-encoding", "identity").strip().lower()
        self._is_upload = getattr(self._scope.get("route"), "path", "").endswith("/import")
        settings = self._scope["app"].state.context.settings
        self._most_bytes = MAX_UPLOAD_BYTES if self._is_upload else settings.max_body_mb * MEGABYTE
        if encoding not in ("identity", "gzip", "x-gzip"):
            raise HTTPException(415, "Content-Encoding: use gzip, or none")
        if encoding != "identity" and not self._is_upload:
            self._gzip = zlib.decompressobj(wbits=31)
        self._check(int(headers.get("content-length", 0)))

    def _inflate(self, packed: bytes) -> bytes:
        parts = []
        while packed:
            if self._gzip.eof:
                self._gzip = zlib.decompressobj(wbits=31)
            try:
                parts.append(self._gzip.decompress(packed, (self._most_bytes or 0) - self._inflated + 1))
            except zlib.error:
                raise HTTPException(422, "body: not gzip data, though Content-Encoding says so") from None
            self._inflated += len(parts[-1])
            self._check(self._inflated)
            packed = self._gzip.unused_data
        return b"".join(parts)

    def _check(self, size: int) -> None:
        if self._most_bytes is not None and size > self._most_bytes:
            limit = "2 GiB" if self._is_upload else f"{self._most_bytes // MEGABYTE} MB (WEARWISE_MAX_BODY_MB)"
            raise HTTPException(413, f"body: larger than {limit}, counted after gzip; send it in parts")


async def parse_json(request: Request, route: APIRoute) -> None:
    """Leave the body parsed, and validated too if it is large, where FastAPI will look for it."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if route.body_field is None or not media_type.endswith(("/json", "+json")):
        return
    body = await request.body()
    if len(body) > _PARSED_IN_PLACE_BYTES:
        request._json = await run_in_threadpool(_validated, body, route)
    elif body:
        request._json = _parsed(body)


def _validated(body: bytes, route: APIRoute) -> Any:
    assert route.body_field is not None
    value, faults = route.body_field.validate(_parsed(body), loc=("body",))
    if faults:
        raise RequestValidationError(faults)
    return value


def _parsed(body: bytes) -> Any:
    try:
        if (encoding := json.detect_encoding(body)) != "utf-8":
            body = body.decode(encoding).encode()
        _check_structure(body)
        try:
            return orjson.loads(body)
        except orjson.JSONDecodeError:
            # This parser lets NaN and infinity through, for validation to name the field that holds them.
            value = json.loads(body, parse_int=lambda digits: int(digits) if len(digits) < 20 else float(digits))
            json.dumps(value, ensure_ascii=False).encode()
            return value
    except json.JSONDecodeError as error:
        raise Invalid(f"body: not valid JSON at character {error.pos} ({error.msg})") from None
    except UnicodeError:
        raise Invalid("body: not valid Unicode; send UTF-8, with no half of a surrogate pair") from None


def _check_structure(body: bytes) -> None:
    if body.count(b"[") + body.count(b"{") <= MAX_DEPTH and len(body) <= 2 * MAX_VALUES:
        return
    marks = np.frombuffer(_ESCAPE.sub(b"", body).translate(None, _NOT_STRUCTURE), np.uint8)
    is_quote = marks == ord('"')
    marks = marks[~(np.logical_xor.accumulate(is_quote) | is_quote)]
    brackets = marks[marks != ord(",")]
    if len(brackets) > 2 * MAX_CONTAINERS or len(marks) - len(brackets) > MAX_VALUES:
        raise TooLarge(
            f"body: more than {MAX_VALUES:,} values, or {MAX_CONTAINERS:,} objects and lists; send it in parts"
        )
    if np.where(np.isin(brackets, list(b"[{")), 1, -1).cumsum().max(initial=0) > MAX_DEPTH:
        raise Invalid(f"body: nested more than {MAX_DEPTH} levels deep; flatten it")
