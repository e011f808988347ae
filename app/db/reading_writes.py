"""Stores readings in bulk."""

from collections.abc import Sequence

import sqlalchemy as sa

from app.db.database import Connection, upsert
from app.db.readings import readings

# series key, life, position, age, value
StoredRow = tuple[int, int, float, float | None, float]


def write(connection: Connection, rows: Sequence[StoredRow]) -> tuple[int, int]:
    """Store rows, the later value winning; return how many were new and how many changed a stored one."""
    latest = {row[:3]: dict(zip(readings.c.keys(), row, strict=True)) for row in rows}
    statement = upsert(connection, readings)
    new = connection.execute(statement.on_conflict_do_nothing().returning(readings.c.life), list(latest.values())).all()
    changed = connection.execute(
        statement.on_conflict_do_update(
            index_elements=readings.primary_key.columns,
            set_={
                "value": statement.excluded.value,
                "age": sa.func.coalesce(statement.excluded.age, readings.c.age),
            },
            where=readings.c.value != statement.excluded.value,
        ).returning(readings.c.life),
        list(latest.values()),
    ).all()
    return len(new), len(changed)
