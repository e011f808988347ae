"""Readings."""

import io
from typing import Annotated

from fastapi import Query, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from app.api.routing import Service, resource
from app.errors import Invalid
from app.ingest.batch import ImportReport, Reading
from app.ingest.options import ImportOptions
from app.services import imports, readings
from app.wire import Page

router = resource("/readings", "Readings", writes="ingest")


@router.post("")
def add_readings(context: Service, sent: imports.Readings) -> ImportReport:
    """Store readings, all or none. A reading sent twice is stored once."""
    return imports.add(context, sent)


@router.post("/import")
async def import_readings(
    context: Service, request: Request, options: Annotated[ImportOptions, Query()]
) -> ImportReport:
    """Store the readings of a file, sent as the raw body or as a multipart upload."""
    if request.headers.get("content-type", "").startswith("multipart/"):
        async with request.form() as form:
            uploads = [part for part in form.values() if isinstance(part, UploadFile)]
            if len(uploads) != 1:
                raise Invalid("file: send exactly one file")
            content = await uploads[0].read()
    else:
        content = await request.body()
    return await run_in_threadpool(imports.import_file, context, io.BytesIO(content), options)


@router.get("")
def list_readings(context: Service, query: Annotated[readings.ReadingQuery, Query()]) -> Page[Reading]:
    """Readings, one signal of one asset after another, each in order of time or age."""
    return readings.find(context, query)
