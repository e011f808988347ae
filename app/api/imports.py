"""Files of life events and of lifetimes."""

from typing import Annotated

from fastapi import Query

from app.api.routing import Service, resource
from app.api.uploads import TAKES_A_FILE, Upload
from app.ingest.options import EventImportOptions, LifetimeImportOptions
from app.services import imports
from app.services.imports import EventImportReport, LifetimeTable

router = resource("", "Life events", writes="ingest")


@router.post("/events/import", openapi_extra=TAKES_A_FILE)
def import_events(context: Service, file: Upload, options: Annotated[EventImportOptions, Query()]) -> EventImportReport:
    """Store the installations, failures and replacements of a file, in any format that readings may have."""
    return imports.import_events(context, file, options)


@router.post("/lifetimes/import", openapi_extra=TAKES_A_FILE)
def import_lifetimes(file: Upload, options: Annotated[LifetimeImportOptions, Query()]) -> LifetimeTable:
    """Read a table of lifetimes into the `lifetimes` that POST /v1/rul/models takes. Nothing is stored."""
    return imports.read_lifetime_table(file, options)
