"""Trained remaining-life models, as JSON, which any later release can read; and each class's active one."""

from typing import Any

import sqlalchemy as sa

from app.db.database import Connection, Row, lock, upsert
from app.db.schema import UtcTime, metadata
from app.wire import now

models = sa.Table(
    "rul_models",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("asset_class", sa.Text, index=True),
    sa.Column("name", sa.Text, index=True),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("job_id", sa.Text),
    sa.Column("created_at", UtcTime, nullable=False),
    # What users are shown, and what prediction needs.
    sa.Column("card", sa.JSON, nullable=False),
    sa.Column("state", sa.JSON, nullable=False),
)
SUMMARY = [column for column in models.c if column.name != "state"]

active = sa.Table(
    "rul_active_models",
    metadata,
    sa.Column("asset_class", sa.Text, primary_key=True),
    sa.Column("model_id", sa.Text, sa.ForeignKey("rul_models.id"), nullable=False),
    sa.Column("pinned", sa.Boolean, nullable=False),
    # As the user gave it; null leaves it to the model.
    sa.Column("risk_span", sa.Double),
    sa.Column("activated_at", UtcTime, nullable=False),
)


def add(connection: Connection, values: dict[str, Any]) -> Row:
    """Numbers it after the earlier models of its class or, having none, of its name."""
    lock(connection, "rul_models")
    version = 1
    if values["asset_class"] is not None or values["name"] is not None:
        siblings = [models.c.asset_class == values["asset_class"]]
        if values["asset_class"] is None:
            siblings.append(models.c.name == values["name"])
        version += connection.scalar(sa.select(sa.func.max(models.c.version)).where(*siblings)) or 0
    return connection.execute(sa.insert(models).values(version=version, **values).returning(*SUMMARY)).one()


def get(connection: Connection, model_id: str) -> Row | None:
    return connection.execute(sa.select(models).where(models.c.id == model_id)).first()


def active_of(connection: Connection, asset_class: str) -> Row | None:
    return connection.execute(sa.select(active).where(active.c.asset_class == asset_class)).first()


def activate(connection: Connection, asset_class: str, values: dict[str, Any]) -> Row:
    values = values | {"activated_at": now()}
    statement = upsert(connection, active).values(asset_class=asset_class, **values)
    changed = statement.on_conflict_do_update(index_elements=["asset_class"], set_=values)
    return connection.execute(changed.returning(active)).one()


def activate_unless_pinned(connection: Connection, asset_class: str, model_id: str) -> None:
    values = {"model_id": model_id, "activated_at": now()}
    statement = upsert(connection, active).values(asset_class=asset_class, pinned=False, **values)
    connection.execute(
        statement.on_conflict_do_update(index_elements=["asset_class"], set_=values, where=~active.c.pinned)
    )


def deactivate(connection: Connection, asset_class: str) -> None:
    connection.execute(sa.delete(active).where(active.c.asset_class == asset_class))
