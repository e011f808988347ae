"""Here `api` and `each_api` are clients of servers that may reach one loopback address and one folder."""

import os

import pytest

from tests.server import Server, new_postgres_database
from tests.unattended.outside import ALLOWED_HOST, Site, remove_sources_and_webhooks


@pytest.fixture(scope="package")
def guards(tmp_path_factory):
    return {"allowed_hosts": ALLOWED_HOST, "allowed_folders": tmp_path_factory.mktemp("allowed")}


@pytest.fixture(scope="package")
def guarded_sqlite(tmp_path_factory, guards):
    with Server(tmp_path_factory.mktemp("sqlite"), **guards) as server:
        yield server


@pytest.fixture(scope="package")
def guarded_postgresql(tmp_path_factory, guards):
    if not (server_url := os.environ.get("WEARWISE_TEST_POSTGRES")):
        pytest.skip("WEARWISE_TEST_POSTGRES is unset, so there is no PostgreSQL server to test on")
    with (
        new_postgres_database(server_url) as url,
        Server(tmp_path_factory.mktemp("postgresql"), database_url=url, **guards) as server,
    ):
        yield server


@pytest.fixture
def api(guarded_sqlite, site):
    yield guarded_sqlite.client
    remove_sources_and_webhooks(guarded_sqlite.client)


@pytest.fixture(params=["sqlite", "postgresql"])
def each_api(request, site):
    client = request.getfixturevalue(f"guarded_{request.param}").client
    yield client
    remove_sources_and_webhooks(client)


@pytest.fixture
def site():
    """Makes web servers that last as long as the test."""
    made = []

    def make(*arguments, is_open=True, **options):
        made.append(Site(*arguments, **options))
        return made[-1].open() if is_open else made[-1]

    yield make
    for each in made:
        each.close()


@pytest.fixture
def drop(guards, unique):
    """An empty folder that is allowed."""
    folder = guards["allowed_folders"] / unique
    folder.mkdir()
    return folder
