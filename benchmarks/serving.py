"""A service of a benchmark's own, on SQLite or on a new database of a PostgreSQL server."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from tests.server import Server, new_postgres_database


@contextmanager
def serving(postgres: str | None, **settings: object) -> Iterator[Server]:
    database = new_postgres_database(postgres) if postgres else nullcontext()
    with (
        tempfile.TemporaryDirectory() as folder,
        database as url,
        Server(folder, database_url=url, **settings) as server,
    ):
        yield server
