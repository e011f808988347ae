"""Each asset's latest forecast under its class's active model, and the forecasts before it."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from app.db.assets import assets
from app.db.database import Connection, Row, among, upsert
from app.db.rul_models import active
from app.db.schema import Key, UtcTime, metadata


def _asset_key(**options: Any) -> sa.Column[Any]:
    return sa.Column("asset_key", Key, sa.ForeignKey("assets.key", ondelete="CASCADE"), nullable=False, **options)


latest = sa.Table(
    "forecasts",
    metadata,
    _asset_key(primary_key=True, autoincrement=False),
    # What it was made from. These are compared for equality, so that no clock or order of commits matters.
    sa.Column("model_id", sa.Text, nullable=False),
    sa.Column("activated_at", UtcTime, nullable=False),
    sa.Column("data_at", UtcTime),
    sa.Column("made_at", UtcTime, nullable=False),
    # Null where the model could not predict for the asset.
    sa.Column("risk", sa.Double),
    sa.Column("forecast", sa.JSON(none_as_null=True)),
    sa.Index(None, "risk", "asset_key"),
)

past = sa.Table(
    "past_forecasts",
    metadata,
    sa.Column("key", Key, primary_key=True),
    _asset_key(),
    sa.Column("made_at", UtcTime, nullable=False, index=True),
    sa.Column("forecast", sa.JSON, nullable=False),
    sa.Index(None, "asset_key", "key"),
)

_KEPT = ("asset_key", "made_at", "forecast")
_WITH_MODEL = assets.join(active, active.c.asset_class == assets.c.asset_class)
_WITH_LATEST = _WITH_MODEL.outerjoin(latest, latest.c.asset_key == assets.c.key)


def ranked() -> sa.Select[*tuple[Any, ...]]:
    """The forecasts of the assets whose class still has an active model."""
    columns = (latest.c.risk, latest.c.asset_key, latest.c.made_at, latest.c.forecast)
    joined = _WITH_MODEL.join(latest, latest.c.asset_key == assets.c.key)
    return sa.select(*columns).select_from(joined).where(latest.c.risk.is_not(None))


def current(connection: Connection, asset_key: int, made_since: datetime) -> Row | None:
    query = ranked().where(assets.c.key == asset_key, ~_is_out_of_date(made_since))
    return connection.execute(query).first()


def out_of_date(connection: Connection, made_since: datetime, after_key: int, most: int) -> Sequence[Row]:
    """The next assets that need a new forecast."""
    query = sa.select(assets).select_from(_WITH_LATEST).where(assets.c.key > after_key, _is_out_of_date(made_since))
    return connection.execute(query.order_by(assets.c.key).limit(most)).all()


def store(connection: Connection, rows: Sequence[dict[str, Any]], kept_every: timedelta) -> None:
    """Replaces these assets' latest forecasts, unless those are newer, and keeps the news among the past ones."""
    # Locked, so that no asset is deleted meanwhile and two processes do not both keep the same forecast.
    held = sa.select(assets.c.key).where(among(connection, assets.c.key, [row["asset_key"] for row in rows]))
    existing = set(connection.scalars(held.order_by(assets.c.key).with_for_update(key_share=True)))
    if rows := [row for row in rows if row["asset_key"] in existing]:
        statement = upsert(connection, latest)
        replaced = {column.name: column for column in statement.excluded if column.name != "asset_key"}
        is_newer = statement.excluded.made_at >= latest.c.made_at
        connection.execute(
            statement.on_conflict_do_update(index_elements=["asset_key"], set_=replaced, where=is_newer), rows
        )
    if kept := news(connection, rows, kept_every):
        connection.execute(sa.insert(past), [{name: row[name] for name in _KEPT} for row in kept])


def news(connection: Connection, rows: Sequence[dict[str, Any]], kept_every: timedelta) -> list[dict[str, Any]]:
    """Those that differ from the last one kept: in model or failure, or at all if that is `kept_every` old."""
    own = past.alias()
    last_key = sa.select(sa.func.max(own.c.key)).where(own.c.asset_key == assets.c.key).scalar_subquery()
    last_keys = sa.select(last_key).where(among(connection, assets.c.key, [row["asset_key"] for row in rows]))
    last = {row.asset_key: row for row in connection.execute(sa.select(past).where(past.c.key.in_(last_keys)))}
    return [row for row in rows if row["forecast"] and _is_news(row, last.get(row["asset_key"]), kept_every)]


def delete_past_before(connection: Connection, moment: datetime, most: int) -> int:
    """Deletes up to `most` forecasts made before `moment`, and says how many. Each asset's latest stays readable."""
    chosen = sa.select(past.c.key).where(past.c.made_at < moment).limit(most)
    return connection.execute(sa.delete(past).where(past.c.key.in_(chosen))).rowcount


def _is_out_of_date(made_since: datetime) -> sa.ColumnElement[bool]:
    return sa.or_(
        latest.c.model_id.is_distinct_from(active.c.model_id),
        latest.c.activated_at != active.c.activated_at,
        latest.c.data_at.is_distinct_from(assets.c.data_at),
        latest.c.made_at < made_since,
    )


def _is_news(row: dict[str, Any], last: Row | None, kept_every: timedelta) -> bool:
    new = row["forecast"]
    if last is None or any(new[name] != last.forecast[name] for name in ("model_id", "failed", "risk_span")):
        return True
    # Not by equality: a sum's last digit can depend on how many assets were predicted together.
    is_alike = all(math.isclose(new[name], last.forecast[name], rel_tol=1e-6) for name in ("age", "mean"))
    return not is_alike and row["made_at"] - last.made_at >= kept_every
