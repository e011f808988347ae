"""Readings."""

from typing import Annotated

from fastapi import Query

from app.api.routing import Service, resource
from app.api.uploads import TAKES_A_FILE, Upload
from app.ingest.batch import ImportReport, Reading
from app.services import imports, readings
from app.wire import Page

router = resource("/readings", "Readings", writes="ingest")


@router.post("")
def add_readings(context: Service, sent: imports.Readings) -> ImportReport:
    """Store readings, all or none. A reading sent twice is stored once; if its value differs, the later wins."""
    return imports.add(context, sent)


@router.post("/import", openapi_extra=TAKES_A_FILE)
def import_readings(context: Service, file: Upload, options: Annotated[imports.UploadOptions, Query()]) -> ImportReport:
    """Store the readings of a file: CSV or other text, xlsx, xls, JSON Lines or line protocol, gzipped or not.

    Try it with no parameter but `asset_id` or `asset_class`. Where the file cannot tell, the refusal names the one
    that is needed.
    """
    return imports.import_file(context, file, options)


@router.get("")
def list_readings(context: Service, query: Annotated[readings.ReadingQuery, Query()]) -> Page[Reading]:
    """Readings, one signal of one asset after another, each in order of time or age."""
    return readings.find(context, query)
