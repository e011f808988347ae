"""Remaining-life models, predictions and forecasts."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.assets import AssetId
from app.api.routing import Service, needs, resource
from app.api.submitting import Submit, job_route
from app.services import forecasts, rul, rul_models
from app.services.forecasts import Forecast, ForecastQuery
from app.services.rul_models import ActiveModel, ActiveModelFields, ModelQuery, StoredModel
from app.solvers.rul.problem import PredictionRequest, Predictions, Training
from app.wire import Id, Page, Paging

router = resource("", "Remaining life", writes="plan")

AssetClass = Annotated[Id, Path(description="The asset class.")]


@router.post("/rul/models", **job_route(rul.TRAINING))
async def train_model(submit: Submit, training: Training) -> Response:
    """Train a model, test it on held-out units and store it."""
    return await submit(rul.TRAINING, training)


@router.get("/rul/models")
def list_models(context: Service, query: Annotated[ModelQuery, Query()]) -> Page[StoredModel]:
    """Stored models, newest first."""
    return rul_models.find(context, query)


@router.get("/rul/models/{model_id:id}")
def get_model(context: Service, model_id: Annotated[Id, Path(description="The model's id.")]) -> StoredModel:
    """One stored model."""
    return rul_models.get(context, model_id)


@router.post("/rul/predictions", openapi_extra=needs("read"))
def predict_remaining_life(context: Service, request: PredictionRequest) -> Predictions:
    """The remaining life of one unit or thousands, at once and with no job."""
    return rul.predictions(context, request)


@router.get("/rul/active-models")
def list_active_models(context: Service, paging: Annotated[Paging, Query()]) -> Page[ActiveModel]:
    """The active model of each class that has one."""
    return rul_models.find_active(context, paging)


@router.get("/rul/active-models/{asset_class:id}")
def get_active_model(context: Service, asset_class: AssetClass) -> ActiveModel:
    """The model that forecasts for this class."""
    return rul_models.get_active(context, asset_class)


@router.put("/rul/active-models/{asset_class:id}")
def put_active_model(context: Service, asset_class: AssetClass, fields: ActiveModelFields) -> ActiveModel:
    """Make any stored model the one that forecasts for this class; to go back to an older one, for instance."""
    return rul_models.activate(context, asset_class, fields)


@router.delete("/rul/active-models/{asset_class:id}", status_code=204)
def delete_active_model(context: Service, asset_class: AssetClass) -> None:
    """Stop forecasting for this class. The model and past forecasts stay."""
    rul_models.deactivate(context, asset_class)


@router.get("/rul/forecasts")
def list_forecasts(context: Service, query: Annotated[ForecastQuery, Query()]) -> Page[Forecast]:
    """Each asset's latest forecast, the greatest risk first. A worker renews it within seconds of new data."""
    return forecasts.by_risk(context, query)


@router.get("/assets/{asset_id:id}/rul/history")
def list_past_forecasts(context: Service, asset_id: AssetId, paging: Annotated[Paging, Query()]) -> Page[Forecast]:
    """The forecasts made for this asset, newest first."""
    return forecasts.past_of_asset(context, asset_id, paging)


@router.get("/assets/{asset_id:id}/rul")
def get_remaining_life(context: Service, asset_id: AssetId) -> Forecast:
    """The asset's remaining life from all its data so far, by the active model of its class."""
    return forecasts.of_asset(context, asset_id)
