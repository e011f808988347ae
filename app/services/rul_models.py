"""Stored remaining-life models, and which of them is active for each asset class."""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np
import sqlalchemy as sa

from app.db import rul_models
from app.db.database import Connection, Row
from app.db.paging import matching, page
from app.errors import Invalid, NotFound
from app.services import histories
from app.services.assets import named
from app.services.context import Context
from app.services.histories import StoredLife
from app.solvers.rul.card import Card
from app.solvers.rul.data import Trace
from app.solvers.rul.model import Model, Trained
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.stored import restore
from app.solvers.rul.train import TrainingSet
from app.wire import LARGEST, Frozen, Id, Item, Label, Page, Paging, Positive, now

MODELS_KEPT_IN_MEMORY = 128
USUAL_RISK_SPAN_IN_LIVES = 0.1
ASSETS_AT_ONCE, READINGS_AT_ONCE = 2000, 2_000_000


class StoredModel(Card):
    """A trained model. It never changes."""

    id: str
    """The model's id, which is that of the job that trained it."""
    name: str | None = None
    """The name that it was given."""
    asset_class: str | None
    """The class that it was trained on."""
    version: int
    """Counts from 1 among the models of its class or, having none, of its name."""
    settings: ModelSettings
    """How it was trained."""
    job_id: str | None
    """The job that trained it."""
    created_at: datetime
    """When it was stored."""


class ModelQuery(Paging):
    asset_class: Id | None = None
    """Only models of this class."""
    kind: Id | None = None
    """Only models of this kind."""
    name: Label | None = None
    """Only models of this name."""


class ActiveModelFields(Frozen):
    """Which model forecasts for the assets of a class."""

    model_id: Id
    """The stored model."""
    pinned: bool = True
    """Whether it stays active when a newer model is trained on the class."""
    risk_span: Positive | None = None
    """The span of age that a forecast's `risk` looks ahead; if left out, a tenth of a new unit's median life."""


class ActiveModel(ActiveModelFields):
    """The model that forecasts for the assets of a class."""

    asset_class: str
    """The class."""
    activated_at: datetime
    """When it became active."""


@dataclass(frozen=True)
class LoadedModel:
    stored: StoredModel
    model: Model

    def batches(self, assets: Sequence[Item]) -> Iterator[Sequence[Item]]:
        """So few assets at a time that their readings take bounded memory."""
        size = min(max(READINGS_AT_ONCE // self.model.usual_readings(), 1), ASSETS_AT_ONCE)
        return (assets[start : start + size] for start in range(0, len(assets), size))

    @cached_property
    def usual_risk_span(self) -> float:
        with np.errstate(all="ignore"):
            median = self.model.remaining_life([Trace.new()]).quantiles(np.array([0.5]))[0, 0]
        return float(f"{np.clip(np.nan_to_num(USUAL_RISK_SPAN_IN_LIVES * median), 1 / LARGEST, LARGEST):.2g}")


# Ids are random and models never change, so a restored one is good for any database and for ever.
_restored: dict[str, LoadedModel] = {}
_restoring = threading.Lock()


def get(context: Context, model_id: str) -> StoredModel:
    with context.database.read() as connection:
        row = rul_models.get(connection, model_id)
    if row is None:
        raise NotFound(f"There is no model '{model_id}'; GET /v1/rul/models lists them.")
    return _stored(row)


def find(context: Context, query: ModelQuery) -> Page[StoredModel]:
    table = rul_models.models
    filters = matching(table, asset_class=query.asset_class, kind=query.kind, name=query.name)
    with context.database.read() as connection:
        chosen = sa.select(*rul_models.SUMMARY).where(*filters)
        return page(connection, chosen, [table.c.created_at, table.c.id], query, _stored, descending=True)


def store(connection: Connection, job_id: str, data: TrainingSet, trained: Trained) -> StoredModel:
    request = data.request
    card = trained.card.model_copy(update={"warnings": [*data.warnings, *trained.card.warnings]})
    values = {
        "id": job_id,
        "kind": card.kind,
        "asset_class": request.asset_class,
        "name": request.name,
        "job_id": job_id,
        "created_at": now(),
        "card": card.model_dump(mode="json") | {"settings": request.settings().model_dump(mode="json")},
        "state": trained.model.model_dump(mode="json"),
    }
    row = rul_models.add(connection, values)
    if request.asset_class is not None and request.activate:
        rul_models.activate_unless_pinned(connection, request.asset_class, row.id)
    return _stored(row)


def load_model(connection: Connection, field: str, model_id: str) -> LoadedModel:
    """The model that a body names in `field`."""
    if (loaded := _restored.get(model_id)) is None:
        row = rul_models.get(connection, model_id)
        if row is None:
            raise Invalid(f"{field}: there is no model '{model_id}'; GET /v1/rul/models lists them")
        loaded = LoadedModel(_stored(row), restore(row.kind, row.state))
        with _restoring:
            if len(_restored) >= MODELS_KEPT_IN_MEMORY:
                del _restored[next(iter(_restored))]
            _restored[model_id] = loaded
    return loaded


def lives_for(connection: Connection, model: Model, field: str, asset_ids: Sequence[str]) -> list[StoredLife]:
    """As much of each asset's current life as this model needs."""
    known = named(connection, field, asset_ids)
    return lives_of(connection, model, [known[asset_id] for asset_id in asset_ids])


def lives_of(connection: Connection, model: Model, assets: Sequence[Row]) -> list[StoredLife]:
    return histories.current_lives(connection, assets, model.signals_needed() or None, model.readings_needed())


def activate(context: Context, asset_class: str, fields: ActiveModelFields) -> ActiveModel:
    with context.database.write() as connection:
        load_model(connection, "model_id", fields.model_id)
        return _active(rul_models.activate(connection, asset_class, fields.model_dump()))


def deactivate(context: Context, asset_class: str) -> None:
    with context.database.write() as connection:
        active_of(connection, asset_class)
        rul_models.deactivate(connection, asset_class)


def get_active(context: Context, asset_class: str) -> ActiveModel:
    with context.database.read() as connection:
        return active_of(connection, asset_class)


def find_active(context: Context, paging: Paging) -> Page[ActiveModel]:
    table = rul_models.active
    with context.database.read() as connection:
        return page(connection, sa.select(table), [table.c.asset_class], paging, _active)


def active_of(connection: Connection, asset_class: str) -> ActiveModel:
    row = rul_models.active_of(connection, asset_class)
    if row is None:
        raise NotFound(
            f"The class '{asset_class}' has no active model. Train one on it with POST /v1/rul/models, "
            "or choose one with PUT /v1/rul/active-models/{asset_class}."
        )
    return _active(row)


def _active(row: Row) -> ActiveModel:
    return ActiveModel.model_validate(row, from_attributes=True)


def _stored(row: Row) -> StoredModel:
    columns = ("id", "name", "asset_class", "version", "job_id", "created_at")
    return StoredModel(**row.card, **{name: getattr(row, name) for name in columns})
