"""Connections and transactions that behave alike on SQLite and PostgreSQL."""

import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import orjson
import psycopg
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from app.db import faults
from app.errors import Invalid
from app.outages import Outage, StorageFull
from app.settings import Settings

Connection = sa.Connection
Row = sa.Row[*tuple[Any, ...]]

POOLED_CONNECTIONS = 16
# A server that has vanished is noticed within half a minute, where the system's default is two hours.
_CLIENT_OPTIONS = {"connect_timeout": 5, "keepalives_idle": 15, "keepalives_interval": 5, "keepalives_count": 3}
# Likewise a client that has vanished, or is paused, does not keep its locks.
_SERVER_OPTIONS = {
    "tcp_keepalives_idle": 15,
    "tcp_keepalives_interval": 5,
    "tcp_keepalives_count": 3,
    "idle_in_transaction_session_timeout": "10min",
}


class Database:
    """Both kinds of transaction raise `Outage` where the database is away, busy or full."""

    def __init__(self, url: str, lock_wait_seconds: float = 120) -> None:
        self.url = _with_driver(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self._lock_wait_seconds = lock_wait_seconds
        self._sqlite_writer = threading.Lock()
        self._full_at = float("-inf")
        if self.is_sqlite:
            options: dict[str, Any] = {"max_overflow": -1, "connect_args": {"timeout": lock_wait_seconds}}
        else:
            unset = {name: value for name, value in _CLIENT_OPTIONS.items() if name not in self.url.query}
            options = {"max_overflow": 0, "pool_pre_ping": True, "connect_args": unset}
        self.engine = sa.create_engine(
            self.url, pool_size=POOLED_CONNECTIONS, pool_use_lifo=True, hide_parameters=True, **options
        )
        sa.event.listen(self.engine, "connect", _prepare_sqlite if self.is_sqlite else _prepare_postgresql)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one moment of the data and holds up no writer."""
        with self._naming_outages(), self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self, wait_seconds: float | None = None) -> Iterator[Connection]:
        """A transaction that is stored whole or not at all. `wait_seconds` shortens the wait for SQLite's lock."""
        wait_seconds = self._lock_wait_seconds if wait_seconds is None else wait_seconds
        with self._turn_to_write(wait_seconds), self._naming_outages(), self.engine.begin() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql(f"PRAGMA busy_timeout={round(wait_seconds * 1000)}")
                # A reader that turns writer fails at once if it meets another; one that starts so waits.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def was_lately_full(self) -> bool:
        return time.monotonic() - self._full_at < 60

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _naming_outages(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            outage = faults.as_outage(error)
            if outage is None:
                raise
            if isinstance(outage, StorageFull):
                self._full_at = time.monotonic()
            raise outage from error

    @contextmanager
    def _turn_to_write(self, wait_seconds: float) -> Iterator[None]:
        """SQLite's own waiting sleeps and tries again, which is slow and lets some writers starve."""
        if not self.is_sqlite:
            yield
            return
        if not self._sqlite_writer.acquire(timeout=wait_seconds):
            raise Outage(faults.BUSY)
        try:
            yield
        finally:
            self._sqlite_writer.release()


def open_database(settings: Settings) -> Database:
    if settings.database_url is None:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    return Database(settings.database, settings.lock_wait_seconds)


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def takes_writes(connection: Connection) -> bool:
    return is_sqlite(connection) or connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "off"


def lock(connection: Connection, name: str) -> None:
    """Let one writing transaction at a time past this point. SQLite has only one writer anyway."""
    if not is_sqlite(connection):
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(zlib.crc32(name.encode()))))


def upsert(connection: Connection, table: sa.Table) -> sqlite.Insert | postgresql.Insert:
    """An INSERT that takes ON CONFLICT."""
    return sqlite.insert(table) if is_sqlite(connection) else postgresql.insert(table)


def among(connection: Connection, column: sa.Column[Any], values: Sequence[Any]) -> sa.ColumnElement[bool]:
    """`column IN values` as one parameter, since both databases limit how many a statement has."""
    if is_sqlite(connection):
        listed = sa.func.json_each(orjson.dumps(list(values)).decode()).table_valued("value")
        return column.in_(sa.select(listed.c.value))
    return column == sa.any_(sa.literal(list(values), postgresql.ARRAY(column.type)))


def _with_driver(text: str) -> sa.URL:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise Invalid("WEARWISE_DATABASE_URL is not a URL; write postgresql://user@host/name") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise Invalid("WEARWISE_DATABASE_URL must name a PostgreSQL database or an SQLite file")
    return url


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA synchronous=FULL")
    connection.execute("PRAGMA foreign_keys=ON")
    # Gives back the disk that the log took during a large import.
    connection.execute(f"PRAGMA journal_size_limit={64 << 20}")


def _prepare_postgresql(connection: psycopg.Connection, _record: object) -> None:
    connection.execute("; ".join(f"SET {name} = '{value}'" for name, value in _SERVER_OPTIONS.items()))
    connection.commit()
