"""Brings a database up to this release's schema."""

import logging
import sqlite3
import time
from contextlib import closing
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app import __version__
from app.db import faults
from app.db.database import Connection, Database, lock
from app.errors import Conflict
from app.outages import Outage, StorageFull

_OPENING_TRIES = 10

log = logging.getLogger(__name__)


def alembic_config(connection: Connection | None = None) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    return config


def migrations_folder() -> Path:
    # The wheel carries the migrations inside the package; a checkout keeps them at its root.
    packaged = Path(__file__).parent / "migrations"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "alembic"


@cache
def newest_revision() -> str | None:
    return _scripts().get_current_head()


def stored_revision(connection: Connection) -> str | None:
    return MigrationContext.configure(connection).get_current_revision()


def require_known(revision: str | None, owner: str) -> None:
    if revision is not None and all(script.revision != revision for script in _scripts().walk_revisions()):
        raise Conflict(
            f"{owner} was written by a release newer than {__version__} (schema {revision}); use that release."
        )


def migrate(database: Database) -> None:
    """All of the way or not at all. Of processes that start together, one migrates while the others wait."""
    newest = newest_revision()
    if _opening_revision(database) == newest:
        return
    try:
        if database.is_sqlite:
            # SQLite alters a table by copying and dropping it, which would delete every row that refers to it.
            with database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA foreign_keys=OFF")
        with database.write() as connection:
            lock(connection, "migrations")
            revision = stored_revision(connection)
            require_known(revision, "The database")
            if database.is_sqlite and revision not in (None, newest):
                _copy_aside(Path(str(database.url.database)), f"before-{newest}")
            command.upgrade(alembic_config(connection), "head")
    finally:
        # Only the one connection made so far has its foreign keys off.
        database.close()


def _scripts() -> ScriptDirectory:
    return ScriptDirectory.from_config(alembic_config())


def _opening_revision(database: Database, tries: int = _OPENING_TRIES) -> str | None:
    """SQLite does not wait for the lock that turns a new file to WAL, so the first opening may need repeating."""
    try:
        with database.read() as connection:
            return stored_revision(connection)
    except Outage as outage:
        if str(outage) != faults.BUSY or tries == 1:
            raise
    time.sleep(0.2)
    return _opening_revision(database, tries - 1)


def _copy_aside(file: Path, label: str) -> None:
    copy = file.with_name(f"{file.name}.{label}")
    partial = copy.with_name(f"{copy.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch(0o600)
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(partial)) as target:
            source.backup(target)
        partial.replace(copy)
    except (OSError, sqlite3.Error) as error:
        partial.unlink(missing_ok=True)
        raise StorageFull(f"The database was not upgraded, since it could not be copied to {copy} first.") from error
    log.warning("the database was copied to %s before its upgrade", copy)
