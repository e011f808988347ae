"""Servers for the tests. A shared one is started once, so tests on it use ids of their own (`unique`)."""

import os
import uuid
from contextlib import contextmanager, nullcontext

import pytest
from hypothesis import HealthCheck, settings

from tests.server import Server, new_postgres_database

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATABASES = ["sqlite", "postgresql"]


@contextmanager
def _database(kind):
    server_url = os.environ.get("WEARWISE_TEST_POSTGRES")
    if kind == "postgresql" and not server_url:
        pytest.skip("WEARWISE_TEST_POSTGRES is unset, so there is no PostgreSQL server to test on")
    with new_postgres_database(server_url) if kind == "postgresql" else nullcontext() as url:
        yield url


@pytest.fixture(params=DATABASES)
def database_url(request):
    """An empty database of each kind for a server of the test's own; None stands for SQLite."""
    with _database(request.param) as url:
        yield url


@pytest.fixture(scope="session")
def sqlite_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("sqlite")) as server:
        yield server


@pytest.fixture(scope="session")
def postgresql_server(tmp_path_factory):
    with (
        _database("postgresql") as url,
        Server(tmp_path_factory.mktemp("postgresql"), database_url=url) as server,
    ):
        yield server


@pytest.fixture
def api(sqlite_server):
    """A client of the shared server, for tests that the database makes no difference to."""
    return sqlite_server.client


@pytest.fixture(params=DATABASES)
def each_api(request):
    """A client of a shared server on each database."""
    return request.getfixturevalue(f"{request.param}_server").client


@pytest.fixture
def unique():
    return uuid.uuid4().hex[:8]
