"""The service inside the test's process, which is far cheaper to start than one of its own."""

import warnings
from contextlib import contextmanager
from functools import cache

from app.main import create_api, opened
from app.services import keys
from app.settings import Settings
from tests.server import KEY, Client

with warnings.catch_warnings(action="ignore"):  # it would rather have httpx2, and works as well with httpx
    from starlette.testclient import TestClient

_api = cache(create_api)


class InProcess(TestClient):
    ok, refused, items, start_job, job = Client.ok, Client.refused, Client.items, Client.start_job, Client.job


@contextmanager
def service(folder, database_url=None, **settings):
    """A client, with the service's `context` beside it. One at a time, since all share one application."""
    settings = {"admin_key": KEY, "workers": 0, **settings}
    with opened(Settings(data_dir=folder, database_url=database_url, **settings)) as context:
        keys.ensure_first_key(context)
        _api().state.context = context
        with InProcess(_api(), headers={"Authorization": f"Bearer {KEY}"}) as client:
            client.context = context
            try:
                yield client
            finally:
                context.jobs.stop()
