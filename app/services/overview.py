"""What the console shows across many assets at once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import orjson
import sqlalchemy as sa

from app.db import assets, forecasts, jobs, readings, recommendations
from app.db.database import among
from app.services.context import Context
from app.services.forecasts import Forecast, from_row
from app.services.recommendations import LIVE

MOST_SIGNALS_LISTED = 2000


@dataclass(frozen=True)
class Totals:
    assets: int
    open: int
    accepted: int


def totals(context: Context) -> Totals:
    table = recommendations.recommendations
    live = sa.select(table.c.status, sa.func.count()).where(table.c.status.in_(LIVE)).group_by(table.c.status)
    with context.database.read() as connection:
        counts: dict[str, int] = dict(connection.execute(live).tuples().all())
        asset_count = connection.scalar(sa.select(sa.func.count()).select_from(assets.assets))
    return Totals(asset_count or 0, counts.get("open", 0), counts.get("accepted", 0))


def signals_by_class(context: Context) -> dict[str, list[str]]:
    """Every asset class, with the names of its signals."""
    asset_class, signal = assets.assets.c.asset_class, readings.series.c.signal
    pairs = sa.select(asset_class, signal).outerjoin_from(assets.assets, readings.series).distinct()
    found: dict[str, list[str]] = defaultdict(list)
    with context.database.read() as connection:
        for name, own in connection.execute(pairs.order_by(asset_class, signal).limit(MOST_SIGNALS_LISTED)):
            found[name] += [own] if own is not None else []
    return dict(found)


def stored_forecasts(context: Context, asset_ids: Sequence[str]) -> dict[str, Forecast | None]:
    """An entry for each of these that is an asset."""
    with context.database.read() as connection:
        found: dict[str, Forecast | None] = dict.fromkeys(assets.find(connection, asset_ids))
        for row in connection.execute(forecasts.ranked().where(among(connection, assets.assets.c.id, asset_ids))):
            found[row.forecast["id"]] = from_row(row)
    return found


def request_of(context: Context, job_id: str) -> dict[str, Any]:
    with context.database.read() as connection:
        return dict(orjson.loads(jobs.request_of(connection, job_id) or "{}"))
