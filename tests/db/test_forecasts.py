from datetime import timedelta

import pytest
import sqlalchemy as sa

from app.db import assets, forecasts
from app.db.database import Database
from app.db.schema import all_tables
from app.wire import now

START = now()


@pytest.fixture
def connection(tmp_path):
    database = Database(f"sqlite:///{tmp_path / 'forecasts.db'}")
    all_tables().create_all(database.engine)
    with database.write() as connection:
        assets.create_missing(connection, ["pump"], "pumps")
        yield connection
    database.close()


def store(connection, minute, *, asset_key=1, failed=False):
    forecast = {"model_id": "m", "failed": failed, "risk_span": 1, "age": minute, "mean": 500 - minute}
    row = {"model_id": "m", "activated_at": START, "data_at": None, "risk": 0.1, "forecast": forecast}
    made_at = START + timedelta(minutes=minute)
    forecasts.store(connection, [row | {"asset_key": asset_key, "made_at": made_at}], timedelta(hours=1))


def ages(connection, table):
    return [row.forecast["age"] for row in connection.execute(sa.select(table).order_by(table.c.made_at))]


def test_a_stream_of_forecasts_is_remembered_hourly_but_a_failure_at_once(connection):
    for minute in range(0, 150, 10):
        store(connection, minute)
    store(connection, 141, failed=True)
    assert ages(connection, forecasts.past) == [0, 60, 120, 141]

    assert forecasts.delete_past_before(connection, START + timedelta(days=1), 3) == 3
    assert ages(connection, forecasts.latest) == [141]


def test_a_slow_writer_neither_replaces_a_newer_forecast_nor_fails_on_a_deleted_asset(connection):
    store(connection, 20)
    store(connection, 10)
    store(connection, 30, asset_key=2)
    assert ages(connection, forecasts.latest) == [20]
