"""Train, store and use remaining-life models."""

import uuid
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from app.db import assets, rul_models
from app.db.database import Connection, Row
from app.db.paging import matching, page
from app.errors import Invalid, NotFound
from app.jobs.kinds import JobKind
from app.services import histories
from app.services.assets import named
from app.services.context import Context
from app.services.histories import StoredLife
from app.solvers.rul.model import Card, Model, Trained
from app.solvers.rul.predict import predict
from app.solvers.rul.problem import PredictionRequest, Predictions, Training
from app.solvers.rul.train import TrainingSet, restore, train, training_set
from app.wire import Id, Notice, Page, Paging, now


class StoredModel(Card):
    """A trained model. It never changes."""

    id: str
    """The model's id."""
    name: str | None = None
    """The name that it was given."""
    asset_class: str | None
    """The class that it was trained on."""
    job_id: str | None
    """The job that trained it."""
    created_at: datetime
    """When it was stored."""


class ModelQuery(Paging):
    asset_class: Id | None = None
    """Only models of this class."""
    kind: Id | None = None
    """Only models of this kind."""


@dataclass(frozen=True)
class LoadedModel:
    stored: StoredModel
    model: Model


def get(context: Context, model_id: str) -> StoredModel:
    with context.database.read() as connection:
        row = rul_models.get(connection, model_id)
    if row is None:
        raise NotFound(f"There is no model '{model_id}'; GET /v1/rul/models lists them.")
    return _stored(row)


def find(context: Context, query: ModelQuery) -> Page[StoredModel]:
    table = rul_models.models
    chosen = sa.select(*rul_models.SUMMARY).where(*matching(table, asset_class=query.asset_class, kind=query.kind))
    with context.database.read() as connection:
        return page(connection, chosen, [table.c.created_at, table.c.id], query, _stored, descending=True)


def load_model(connection: Connection, field: str, model_id: str) -> LoadedModel:
    """The model that a body names in `field`."""
    row = rul_models.get(connection, model_id)
    if row is None:
        raise Invalid(f"{field}: there is no model '{model_id}'; GET /v1/rul/models lists them")
    return LoadedModel(_stored(row), restore(row.kind, row.state))


def lives_for(connection: Connection, model: Model, field: str, asset_ids: Sequence[str]) -> list[StoredLife]:
    """As much of each asset's current life as this model needs."""
    known = named(connection, field, asset_ids)
    rows = [known[asset_id] for asset_id in asset_ids]
    return histories.current_lives(connection, rows, model.signals_needed() or None, model.readings_needed())


def predictions(context: Context, request: PredictionRequest) -> Predictions:
    with context.database.read() as connection:
        loaded = load_model(connection, "model_id", request.model_id)
        lives = lives_for(connection, loaded.model, "asset_ids", request.asset_ids or [])
    for index, history in enumerate(request.histories or ()):
        needed = loaded.model.signals_needed()
        if needed and not history.signals.keys() & set(needed):
            raise Invalid(f"histories[{index}].signals: this model needs '{needed[0]}'")
    traces = [history.trace() for history in request.histories or ()] or [life.trace for life in lives]
    found = predict(loaded.model, traces, request.within, [life.warnings for life in lives])
    counts = Counter(warning.code for prediction in found for warning in prediction.warnings)
    summary = [
        Notice(code=code, message=f"{count} of {len(found)} predictions carry this warning; each says why.")
        for code, count in counts.items()
    ]
    return Predictions(model_id=request.model_id, predictions=found, warnings=[*loaded.stored.warnings, *summary])


def _load_training(connection: Connection, request: Training) -> TrainingSet:
    if request.asset_class is None:
        return training_set(request)
    members = assets.of_class(connection, request.asset_class)
    if not members:
        raise Invalid(f"asset_class: no asset is of the class '{request.asset_class}'; GET /v1/assets lists them")
    signals = [request.signal] if request.kind == "gamma" and request.signal else None
    lives = [life for own in histories.all_lives(connection, members, signals) for life in own]
    warnings = []
    if unknown := sum(life.life.end is not None and life.trace.end_age == 0 for life in lives):
        message = f"{unknown} ended life(s) of unknown length are left out. Send `installed` events, or ages."
        warnings.append(Notice(code="lives_of_unknown_length", message=message))
    return training_set(request, [life.trace for life in lives], warnings)


def _store_model(connection: Connection, job_id: str, data: TrainingSet, trained: Trained) -> StoredModel:
    card = trained.card.model_copy(update={"warnings": [*data.warnings, *trained.card.warnings]})
    values = {
        "id": uuid.uuid4().hex,
        "kind": card.kind,
        "asset_class": data.request.asset_class,
        "job_id": job_id,
        "created_at": now(),
        "card": card.model_dump(mode="json") | {"name": data.request.name},
        "state": trained.model.model_dump(mode="json"),
    }
    return _stored(rul_models.add(connection, values))


def _stored(row: Row) -> StoredModel:
    return StoredModel(**row.card, id=row.id, asset_class=row.asset_class, job_id=row.job_id, created_at=row.created_at)


TRAINING = JobKind("rul.training", Training, StoredModel, train, _load_training, _store_model, lambda _data: True)
JOB_KINDS = (TRAINING,)
CHORES = ()
