"""Systems: the list, and one system with its block diagram and its latest plan."""

from contextlib import suppress
from typing import Any

import orjson
from fastapi import Request, Response

from app.api.routing import Service
from app.console.diagram import diagram, unit_ids
from app.console.rendering import link, render
from app.console.routing import go_to, pages
from app.console.sheets.results import result_sheet
from app.errors import NotFound
from app.services import jobs, overview, recommendations, systems
from app.services.context import Context
from app.wire import Id, Paging

router = pages()

WORK_SHOWN = 20


@router.get("/systems")
def list_systems(request: Request, context: Service, cursor: str | None = None) -> Response:
    return render(request, "systems", systems=systems.find(context, Paging(limit=50, cursor=cursor)))


@router.post("/systems/{system_id:id}/reviews")
def review_system(context: Service, system_id: Id) -> Response:
    return go_to(link("jobs", jobs.submit(context, systems.REVIEW, systems.ReviewRequest(system_id=system_id))))


@router.get("/systems/{system_id:id}")
def show_system(request: Request, context: Service, system_id: Id) -> Response:
    system = systems.get(context, system_id)
    review = _last_review(context, system)
    plan = review and review["plan"]
    work = recommendations.by_urgency(context, ["open", "accepted"], Paging(limit=10_000), system_id=system_id).items
    return render(
        request,
        "system",
        system=system,
        groups=diagram(system, overview.stored_forecasts(context, unit_ids(system)), work, plan),
        work=work[:WORK_SHOWN],
        more_work=max(len(work) - WORK_SHOWN, 0),
        review=review,
        sheet=plan and result_sheet(f"{system.kind}.optimization", plan, system.problem),
    )


def _last_review(context: Context, system: systems.System) -> dict[str, Any] | None:
    """None if there was none, its job is past retention, or the system has since become another kind."""
    with suppress(NotFound):
        review = orjson.loads(jobs.get(context, system.review_job_id or "").result or "null")
        if review is not None and review["kind"] == system.kind:
            return dict(review)
    return None
