"""One asset as the console draws it: one life's readings, thinned, and what its model expects."""

from dataclasses import dataclass

import numpy as np

from app.db import events, readings
from app.db.database import Connection, Row
from app.db.readings import BEFORE_ALL, TIMED, Stretch, position_of
from app.errors import NotFound, Refused
from app.services import forecasts, rul_models
from app.services.assets import existing
from app.services.context import Context
from app.services.forecasts import Forecast
from app.services.histories import lengths_match_the_clock
from app.services.life_assembly import AssetData, StoredLife, assemble
from app.services.lives import Life, cut
from app.services.rul_models import StoredModel
from app.solvers.arrays import Array
from app.solvers.rul.gamma import GammaModel
from app.wire import now

POINTS_A_SIGNAL = 800
SIGNALS_SHOWN = 6


@dataclass(frozen=True)
class Outlook:
    forecast: Forecast
    model: StoredModel
    # From now on: spans of age, and the chance of having failed within each.
    spans: Array
    risks: Array
    # For a gamma model, rows of the signal's 5%, 50% and 95% levels at each span.
    levels: Array | None


@dataclass(frozen=True)
class AssetView:
    signals: list[str]
    # The lives before the current one, the latest first.
    past_lives: list[Life]
    shown: StoredLife | None
    is_thinned: bool
    outlook: Outlook | None
    why_no_forecast: str | None


def view(context: Context, asset_id: str, lives_back: int = 0, signal: str | None = None) -> AssetView:
    forecast, why_none = None, None
    try:
        forecast = forecasts.of_asset(context, asset_id)
    except Refused as refusal:
        why_none = str(refusal)
    with context.database.read() as connection:
        asset = existing(connection, asset_id)
        outlook = _outlook(connection, asset, forecast) if forecast else None
        lives = cut(events.of_assets(connection, [asset.key])[asset.key])
        series = readings.series_of(connection, [asset.key])
        first_read = readings.first_times(connection, [asset.key]).get(asset.key)
        by_clock = lengths_match_the_clock(lives) and not any(row.has_ages for row in series)
        # The time before a first installation, or between a removal and the next, is left out of the list.
        lives = [life for life in lives if not life.may_be_empty or life.since <= (first_read or np.inf) < life.until]
        if lives_back >= len(lives):
            raise NotFound(f"Asset '{asset_id}' has had only {len(lives)} lives.")
        life = lives[-1 - lives_back]
        leading = [signal, outlook.model.signal, *outlook.model.signal_importance] if outlook else [signal]
        series = sorted(series, key=lambda row: ([*leading, row.signal].index(row.signal), row.signal))
        data, is_thinned = AssetData(asset.id, by_clock, {}, first_read), False
        for row in series[:SIGNALS_SHOWN]:
            data.blocks[row.signal] = {}
            for stretch, until in _stretches(row.key, life):
                block, was_thinned = readings.sample(connection, stretch, until, POINTS_A_SIGNAL)
                is_thinned |= was_thinned
                if len(block):
                    data.blocks[row.signal][stretch.life] = block
    shown = assemble(data, life, position_of(now()))
    return AssetView([row.signal for row in series], lives[-2::-1], shown, is_thinned, outlook, why_none)


def _stretches(series_key: int, life: Life) -> list[tuple[Stretch, float]]:
    timed = Stretch(series_key, TIMED, max(life.since, BEFORE_ALL)), min(life.until, -BEFORE_ALL)
    return [timed, *((Stretch(series_key, anchor), -BEFORE_ALL) for anchor in life.anchors)]


def _outlook(connection: Connection, asset: Row, forecast: Forecast) -> Outlook:
    loaded = rul_models.load_model(connection, "model_id", forecast.model_id)
    traces = [life.trace for life in rul_models.lives_of(connection, loaded.model, [asset])]
    life = loaded.model.remaining_life(traces)
    spans = np.linspace(0, min(life.quantiles(np.array([0.99]))[0, 0], 2 * forecast.quantiles["0.95"]), 80)
    levels = None
    if isinstance(loaded.model, GammaModel):
        levels = loaded.model.level_quantiles(traces[0], spans, np.array([0.05, 0.5, 0.95]))
    return Outlook(forecast, loaded.stored, spans, life.failure_probability(spans)[0], levels)
