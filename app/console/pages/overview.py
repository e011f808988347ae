"""The first page: what needs doing."""

from typing import Annotated

from fastapi import Form, Request, Response

from app.api.routing import Service, Who
from app.console.rendering import render
from app.console.routing import go_to, pages
from app.services import forecasts, overview, recommendations, sources
from app.services.recommendations import RecommendationChange, Status
from app.wire import Id, Paging

router = pages()

WORK_SHOWN, ASSETS_SHOWN = 20, 10


@router.get("/")
def to_do(request: Request, context: Service, status: Status = "open", cursor: str | None = None) -> Response:
    return render(
        request,
        "overview",
        status=status,
        totals=overview.totals(context),
        work=recommendations.by_urgency(context, [status], Paging(limit=WORK_SHOWN, cursor=cursor)),
        riskiest=forecasts.by_risk(context, forecasts.ForecastQuery(limit=ASSETS_SHOWN)).items,
        stale=sources.find(context, sources.SourceQuery(stale=True)).items,
    )


@router.post("/recommendations/{recommendation_id:id}")
def decide(
    context: Service,
    caller: Who,
    recommendation_id: Id,
    status: Annotated[Status, Form()],
    back: Annotated[str, Form()] = "/",
) -> Response:
    recommendations.change(context, recommendation_id, RecommendationChange(status=status), caller.name)
    return go_to(back)
