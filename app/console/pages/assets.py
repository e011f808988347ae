"""The list of assets, and one asset."""

from typing import Annotated

from fastapi import Form, Query, Request, Response

from app.api.routing import Service
from app.console.rendering import link, render
from app.console.routing import go_to, pages
from app.console.sheets.asset import asset_sheet
from app.services import asset_view, assets, events, forecasts, overview, recommendations
from app.wire import Id, Paging

router = pages("ingest")

ROWS, PAST_FORECASTS = 50, 200


@router.get("/assets")
def list_assets(
    request: Request, context: Service, search: str = "", asset_class: str = "", order: str = "", cursor: str = ""
) -> Response:
    query = {"asset_class": asset_class or None, "cursor": cursor or None, "limit": ROWS}
    if order == "risk" and not search:
        ranked = forecasts.by_risk(context, forecasts.ForecastQuery.model_validate(query))
        rows: list[tuple[object, ...]] = [(each.id, each.asset_class, None, each) for each in ranked.items]
        next_cursor = ranked.next_cursor
    else:
        listed = assets.find(context, assets.AssetQuery.model_validate(query | {"search": search}))
        found = overview.stored_forecasts(context, [each.id for each in listed.items])
        rows = [(each.id, each.asset_class, each.name, found.get(each.id)) for each in listed.items]
        next_cursor = listed.next_cursor
    return render(
        request,
        "assets",
        rows=rows,
        filters={"search": search, "asset_class": asset_class, "order": order},
        classes=overview.signals_by_class(context),
        next_cursor=next_cursor,
    )


@router.post("/assets/{asset_id:id}/events")
def record_event(context: Service, asset_id: Id, kind: Annotated[events.EventKind, Form()]) -> Response:
    events.record_now(context, asset_id, kind)
    return go_to(link("assets", asset_id))


@router.get("/assets/{asset_id:id}")
def show_asset(
    request: Request, context: Service, asset_id: Id, life: Annotated[int, Query(ge=0)] = 0, signal: Id | None = None
) -> Response:
    view = asset_view.view(context, asset_id, life, signal)
    past = forecasts.past_of_asset(context, asset_id, Paging(limit=PAST_FORECASTS)).items
    return render(
        request,
        "asset",
        asset=assets.get(context, asset_id),
        view=view,
        life=life,
        signal=signal,
        sheet=asset_sheet(view, past, is_current=life == 0),
        events=events.find(context, events.EventQuery(asset_id=asset_id, limit=ROWS), latest_first=True).items,
        work=recommendations.by_urgency(context, ["open", "accepted"], Paging(), asset_id=asset_id).items,
    )
