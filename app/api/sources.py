"""Sources and their runs."""

import asyncio
import time
from typing import Annotated
from urllib.parse import quote

from fastapi import Body, Path, Query, Response
from starlette.concurrency import run_in_threadpool

from app.api.routing import NewId, Service, needs, resource
from app.api.submitting import USUAL_WAIT_SECONDS, Prefer, seconds_to_wait
from app.ingest.sources.kinds import AnySource
from app.services import source_runs, sources
from app.services.source_runs import SourceRun, SourceRunQuery
from app.services.sources import Source, SourceQuery
from app.services.webhooks import Switch
from app.wire import Id, Page

POLL_SECONDS = 0.1

router = resource("/sources", "Sources", writes="admin")

SourceId = Annotated[Id, Path(description="The source's id.")]
RunId = Annotated[Id, Path(description="The run's id.")]
Definition = Annotated[AnySource, Body(discriminator="kind")]


@router.get("")
def list_sources(context: Service, query: Annotated[SourceQuery, Query()]) -> Page[Source]:
    """Sources in order of id."""
    return sources.find(context, query)


@router.post("", status_code=201)
def create_source(context: Service, source_id: NewId, source: Definition) -> Source:
    """Pull readings from a drop folder, a web address or Prometheus, now and then on a schedule."""
    return sources.put(context, source_id, source)


@router.post(
    "/{source_id:id}/runs",
    openapi_extra=needs("ingest"),
    response_description="The run, which has ended.",
    responses={202: {"model": SourceRun, "description": "The run, not yet ended; poll its `Location`."}},
)
async def run_source_now(
    context: Service, source_id: SourceId, run_id: NewId, response: Response, prefer: Prefer = None
) -> SourceRun:
    """Pull now, trying refused files again, and wait for the run as for a job."""
    deadline = time.monotonic() + seconds_to_wait(prefer, USUAL_WAIT_SECONDS)
    run = await run_in_threadpool(source_runs.request, context, source_id, run_id)
    while run.finished_at is None and time.monotonic() < deadline:
        await asyncio.sleep(POLL_SECONDS)
        run = await run_in_threadpool(source_runs.get, context, source_id, run.id)
    response.status_code = 202 if run.finished_at is None else 200
    response.headers["Location"] = f"/v1/sources/{quote(source_id, safe='')}/runs/{run.id}"
    return run


@router.get("/{source_id:id}/runs")
def list_source_runs(
    context: Service, source_id: SourceId, query: Annotated[SourceRunQuery, Query()]
) -> Page[SourceRun]:
    """A source's runs, newest first."""
    return source_runs.find(context, source_id, query)


@router.get("/{source_id:id}/runs/{run_id:id}")
def get_source_run(context: Service, source_id: SourceId, run_id: RunId) -> SourceRun:
    """One run."""
    return source_runs.get(context, source_id, run_id)


@router.get("/{source_id:id}")
def get_source(context: Service, source_id: SourceId) -> Source:
    """One source."""
    return sources.get(context, source_id)


@router.put("/{source_id:id}")
def put_source(context: Service, source_id: SourceId, source: Definition) -> Source:
    """Replace a source, or create one under your own id. What it has read is not read again."""
    return sources.put(context, source_id, source)


@router.patch("/{source_id:id}")
def switch_source(context: Service, source_id: SourceId, wanted: Switch) -> Source:
    """Pause or resume a source."""
    return sources.switch(context, source_id, wanted)


@router.delete("/{source_id:id}", status_code=204)
def delete_source(context: Service, source_id: SourceId) -> None:
    """Delete a source and its history. Its readings stay."""
    sources.delete(context, source_id)
