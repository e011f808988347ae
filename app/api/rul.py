"""Remaining-life models and predictions."""

from typing import Annotated

from fastapi import Path, Query, Response

from app.api.routing import Service, needs, resource
from app.api.submitting import Submit, job_route
from app.services import rul
from app.services.rul import ModelQuery, StoredModel
from app.solvers.rul.problem import PredictionRequest, Predictions, Training
from app.wire import Id, Page

router = resource("", "Remaining life", writes="plan")


@router.post("/rul/models", **job_route(rul.TRAINING))
async def train_model(submit: Submit, training: Training) -> Response:
    """Train a model and store it."""
    return await submit(rul.TRAINING, training)


@router.get("/rul/models")
def list_models(context: Service, query: Annotated[ModelQuery, Query()]) -> Page[StoredModel]:
    """Stored models, newest first."""
    return rul.find(context, query)


@router.get("/rul/models/{model_id:id}")
def get_model(context: Service, model_id: Annotated[Id, Path(description="The model's id.")]) -> StoredModel:
    """One stored model."""
    return rul.get(context, model_id)


@router.post("/rul/predictions", openapi_extra=needs("read"))
def predict_remaining_life(context: Service, request: PredictionRequest) -> Predictions:
    """The remaining life of one unit or thousands, at once and with no job."""
    return rul.predictions(context, request)
