"""Each asset's remaining life under its class's active model: kept up to date, ranked by risk, and remembered."""

import logging
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from app.db import assets, forecasts
from app.db.database import Connection, Row
from app.db.paging import matching, page
from app.errors import Invalid
from app.outages import Outage
from app.services import rul_models
from app.services.assets import existing
from app.services.context import Context
from app.services.histories import StoredLife
from app.services.rul_models import ActiveModel, LoadedModel
from app.solvers.rul.predict import predict
from app.solvers.rul.problem import Prediction
from app.wire import Id, Label, Page, Paging, Probability, now

# With no new data an asset still ages by the clock, and its readings go stale.
READ_KEEPS_FOR, RANKING_KEEPS_FOR = timedelta(hours=1), timedelta(hours=24)
# Of the forecasts that no one asked for, so many are remembered however fast readings arrive.
UNREAD_KEPT_EVERY = timedelta(hours=1)
ASSETS_AT_ONCE = 250
# The refresh shares its process with the API, which comes first.
_REST_PER_SECOND_OF_WORK = 3
_WAIT_TO_KEEP_SECONDS = 0.25

log = logging.getLogger(__name__)


class Forecast(Prediction):
    """An asset's remaining life under the active model of its class."""

    model_id: str
    """The model used."""
    asset_class: str
    """The asset's class at the time."""
    horizon: float | None
    """The model's horizon, which caps `mean`, `median` and the quantiles but not `risk`."""
    risk: float
    """The probability of failing within `risk_span`."""
    risk_span: float
    """The span of age that `risk` looks ahead."""
    last_read_at: datetime | None
    """The time of the newest reading used, if readings carry times."""
    made_at: datetime
    """When the forecast was made."""


class ForecastQuery(Paging):
    asset_class: Id | None = None
    """Only assets of this class."""
    site: Label | None = None
    """Only assets at this site."""
    min_risk: Probability = 0
    """Only assets at this risk or more."""


def of_asset(context: Context, asset_id: str) -> Forecast:
    """The stored forecast if nothing has changed since; else a new one, which is kept."""
    with context.database.read() as connection:
        asset, moment = existing(connection, asset_id), now()
        stored = forecasts.current(connection, asset.key, moment - READ_KEEPS_FOR)
        if stored and not forecasts.news(connection, [stored._asdict()], timedelta(0)):
            return from_row(stored)
        active = rul_models.active_of(connection, asset.asset_class)
        loaded = rul_models.load_model(connection, "model_id", active.model_id)
        (made,) = _forecasts(loaded, active, rul_models.lives_of(connection, loaded.model, [asset]), moment)
    # A read does not queue behind a long import, nor fail on a full disk; `refresh` keeps the forecast later.
    with suppress(Outage), context.database.write(_WAIT_TO_KEEP_SECONDS) as connection:
        forecasts.store(connection, [_row(asset, active, made, moment)], timedelta(0))
    return made


def past_of_asset(context: Context, asset_id: str, paging: Paging) -> Page[Forecast]:
    table = forecasts.past
    with context.database.read() as connection:
        chosen = sa.select(table).where(table.c.asset_key == existing(connection, asset_id).key)
        return page(connection, chosen, [table.c.key], paging, from_row, descending=True)


def by_risk(context: Context, query: ForecastQuery) -> Page[Forecast]:
    table = forecasts.latest
    filters = matching(assets.assets, asset_class=query.asset_class, site=query.site)
    chosen = forecasts.ranked().where(table.c.risk >= query.min_risk, *filters)
    with context.database.read() as connection:
        return page(connection, chosen, [table.c.risk, table.c.asset_key], query, from_row, descending=True)


def refresh(context: Context) -> None:
    """Forecast anew for every asset with new data or a new active model, in short transactions."""
    last_key = 0
    while True:
        started = time.thread_time()
        with context.database.read() as connection:
            moment = now()
            due = forecasts.out_of_date(connection, moment - RANKING_KEEPS_FOR, last_key, ASSETS_AT_ONCE)
            classes = defaultdict(list)
            for asset in due:
                classes[asset.asset_class].append(asset)
            rows = [row for members in classes.values() for row in _rows(connection, members, moment)]
        if not due:
            return
        with context.database.write() as connection:
            forecasts.store(connection, rows, UNREAD_KEPT_EVERY)
        last_key = due[-1].key
        time.sleep(_REST_PER_SECOND_OF_WORK * (time.thread_time() - started))


def _rows(connection: Connection, members: Sequence[Row], moment: datetime) -> list[dict[str, Any]]:
    """One asset that its model cannot predict for does not hold up the others."""
    active = rul_models.active_of(connection, members[0].asset_class)
    loaded = rul_models.load_model(connection, "model_id", active.model_id)
    made = []
    try:
        for batch in loaded.batches(members):
            made += _forecasts(loaded, active, rul_models.lives_of(connection, loaded.model, batch), moment)
    except Invalid as refusal:
        if len(members) > 1:
            return [row for asset in members for row in _rows(connection, [asset], moment)]
        log.warning("no forecast: %s", refusal)
        return [_row(members[0], active, None, moment)]
    return [_row(asset, active, own, moment) for asset, own in zip(members, made, strict=True)]


def _forecasts(loaded: LoadedModel, active: ActiveModel, lives: Sequence[StoredLife], at: datetime) -> list[Forecast]:
    span = active.risk_span or loaded.usual_risk_span
    found = predict(loaded.model, [life.trace for life in lives], [span], [life.warnings for life in lives])
    return [
        Forecast(
            **dict(prediction),
            model_id=active.model_id,
            asset_class=active.asset_class,
            horizon=loaded.model.horizon,
            risk=max((prediction.within or {}).values()),
            risk_span=span,
            last_read_at=life.last_read_at,
            made_at=at,
        )
        for prediction, life in zip(found, lives, strict=True)
    ]


def _row(asset: Row, active: ActiveModel, made: Forecast | None, moment: datetime) -> dict[str, Any]:
    return {
        "asset_key": asset.key,
        "model_id": active.model_id,
        "activated_at": active.activated_at,
        "data_at": asset.data_at,
        "made_at": moment,
        "risk": made and made.risk,
        "forecast": made and made.model_dump(mode="json", exclude={"made_at"}),
    }


def from_row(row: Row) -> Forecast:
    return Forecast(**row.forecast, made_at=row.made_at)
