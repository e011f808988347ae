"""Trained remaining-life models, as JSON, which any later release can read."""

from typing import Any

import sqlalchemy as sa

from app.db.database import Connection, Row
from app.db.schema import UtcTime, metadata

models = sa.Table(
    "rul_models",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("asset_class", sa.Text, index=True),
    sa.Column("job_id", sa.Text),
    sa.Column("created_at", UtcTime, nullable=False),
    # What users are shown, and what prediction needs.
    sa.Column("card", sa.JSON, nullable=False),
    sa.Column("state", sa.JSON, nullable=False),
)
SUMMARY = [column for column in models.c if column.name != "state"]


def add(connection: Connection, values: dict[str, Any]) -> Row:
    return connection.execute(sa.insert(models).values(values).returning(*SUMMARY)).one()


def get(connection: Connection, model_id: str) -> Row | None:
    return connection.execute(sa.select(models).where(models.c.id == model_id)).first()
