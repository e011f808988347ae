"""CSV for spreadsheets."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse

from app.api.routing import Service, resource
from app.services import exports

router = resource("", "Exports", writes="plan")


class CsvFile(StreamingResponse):
    media_type = "text/csv"

    @classmethod
    def named(cls, name: str, parts: Iterator[str]) -> "CsvFile":
        return cls(parts, headers={"Content-Disposition": f'attachment; filename="{name}.csv"'})


@router.get("/readings/export", response_class=CsvFile)
def export_readings(context: Service, query: Annotated[exports.ReadingExport, Query()]) -> CsvFile:
    """Readings as CSV in the long layout, which POST /v1/readings/import takes back."""
    return CsvFile.named("readings", exports.of_readings(context, query))


@router.get("/events/export", response_class=CsvFile)
def export_events(context: Service, query: Annotated[exports.EventExport, Query()]) -> CsvFile:
    """Life events as CSV, which POST /v1/events/import takes back."""
    return CsvFile.named("events", exports.of_events(context, query))


@router.get("/recommendations/export", response_class=CsvFile)
def export_recommendations(context: Service, query: Annotated[exports.RecommendationExport, Query()]) -> CsvFile:
    """Recommendations as CSV, in order of their last change."""
    return CsvFile.named("recommendations", exports.of_recommendations(context, query))
