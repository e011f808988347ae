"""A file as a request's body: raw, with any Content-Type, or as a multipart upload."""

from collections.abc import AsyncGenerator, AsyncIterator
from tempfile import SpooledTemporaryFile
from typing import IO, Annotated

from fastapi import Depends, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser

from app.errors import Invalid
from app.ingest.options import MAX_FILE_BYTES, file_too_large

_IN_MEMORY = 1 << 20
_FILE = {"type": "string", "format": "binary", "description": "The file."}
# As a route's `openapi_extra`: FastAPI cannot see a body that is read by hand.
TAKES_A_FILE = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]}},
            "application/octet-stream": {"schema": _FILE},
        },
    }
}


async def _upload(request: Request) -> AsyncIterator[IO[bytes]]:
    if not request.headers.get("content-type", "").lower().startswith("multipart/"):
        with SpooledTemporaryFile(max_size=_IN_MEMORY) as file:
            async for chunk in _limited(request):
                await run_in_threadpool(file.write, chunk)
            yield file
        return
    try:
        form = await MultiPartParser(request.headers, _limited(request), max_files=1, max_fields=20).parse()
    except (MultiPartException, ValueError) as error:
        raise Invalid(f"file: send one file as a multipart upload, or as the raw body ({error})") from None
    try:
        files = [part for _, part in form.multi_items() if isinstance(part, UploadFile)]
        if not files:
            raise Invalid("file: the upload holds no part with a file name; with curl, write -F file=@NAME")
        # Passing over such a field would turn a dry run into a real one.
        if field := next((name for name, part in form.multi_items() if isinstance(part, str) and part), None):
            raise Invalid(f"{field[:100]}: give parameters in the URL's query, not as fields of the form")
        yield files[0].file
    finally:
        await form.close()


async def _limited(request: Request) -> AsyncGenerator[bytes, None]:
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > MAX_FILE_BYTES:
        raise file_too_large()
    size = 0
    async for chunk in request.stream():
        if (size := size + len(chunk)) > MAX_FILE_BYTES:
            raise file_too_large()
        yield chunk


Upload = Annotated[IO[bytes], Depends(_upload)]
