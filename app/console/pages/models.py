"""Remaining-life models: the list, the form that trains one, and a model's card."""

from typing import Annotated, Any, get_args

from fastapi import Depends, Request, Response

from app.api.routing import Service
from app.console.rendering import link, render
from app.console.routing import go_to, pages
from app.console.sheets.model import model_sheet
from app.services import jobs, overview, rul, rul_models
from app.solvers.rul.problem import Training
from app.wire import Id, Paging

router = pages()

_KINDS = sorted(get_args(Training.model_fields["kind"].annotation))
_FORM_FIELDS = ("asset_class", "kind", "signal", "failure_threshold", "horizon")


async def _filled_in(request: Request) -> dict[str, Any]:
    form = await request.form()
    return {name: form[name] for name in _FORM_FIELDS if form.get(name)}


@router.get("/models")
def list_models(request: Request, context: Service, asset_class: str = "", cursor: str | None = None) -> Response:
    return render(
        request,
        "models",
        models=rul_models.find(context, rul_models.ModelQuery(limit=25, cursor=cursor)),
        active={each.model_id for each in rul_models.find_active(context, Paging(limit=10_000)).items},
        classes=overview.signals_by_class(context),
        chosen_class=asset_class,
        kinds=_KINDS,
    )


@router.post("/models")
def train_model(context: Service, fields: Annotated[dict[str, Any], Depends(_filled_in)]) -> Response:
    return go_to(link("jobs", jobs.submit(context, rul.TRAINING, Training.model_validate(fields))))


@router.get("/models/{model_id:id}")
def show_model(request: Request, context: Service, model_id: Id) -> Response:
    model = rul_models.get(context, model_id)
    return render(request, "model", model=model, sheet=model_sheet(model))
