"""Migrations: that they match the tables, and are safe to run."""

import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.db import migrate
from app.db.database import Database
from app.db.schema import all_tables
from app.errors import Conflict
from app.services import backup
from tests import simulated_plant
from tests.in_process import service

NEXT_MIGRATION = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "next", {newest!r}

def upgrade():
    with op.batch_alter_table("assets", recreate="always") as table:
        table.add_column(sa.Column("colour", sa.Text))
    {ending}
"""


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Call it to have one more migration, which rebuilds a table that others refer to."""

    def arrive(ending=""):
        folder = shutil.copytree(migrate.migrations_folder(), tmp_path / "migrations")
        script = NEXT_MIGRATION.format(newest=migrate.newest_revision(), ending=ending)
        (folder / "versions" / "next.py").write_text(script)
        monkeypatch.setattr(migrate, "migrations_folder", lambda: folder)
        migrate.newest_revision.cache_clear()

    yield arrive
    migrate.newest_revision.cache_clear()


def query(file, sql):
    with closing(sqlite3.connect(file)) as connection:
        return connection.execute(sql).fetchone()[0]


def test_processes_that_start_together_leave_the_tables_that_the_code_expects(tmp_path, database_url):
    databases = [Database(database_url or f"sqlite:///{tmp_path}/new.db") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(migrate.migrate, databases))
    with databases[0].read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True})
        assert compare_metadata(context, all_tables()) == []
    for database in databases:
        database.close()


def test_a_database_from_a_newer_release_is_refused(tmp_path, database_url):
    with service(tmp_path, database_url) as api, api.context.database.write() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'later'")
    with pytest.raises(Conflict, match="newer"), service(tmp_path, database_url):
        pass


def test_sqlite_is_copied_before_an_upgrade_which_keeps_every_row(tmp_path, next_release):
    with service(tmp_path) as api:
        simulated_plant.send_pumps(api, "pump")
        before, old = api.items("/v1/events"), migrate.newest_revision()
    assert not list(tmp_path.glob("*.before-*"))
    next_release()
    with service(tmp_path) as api, api.context.database.read() as connection:
        assert api.items("/v1/events") == before
        assert connection.exec_driver_sql("PRAGMA foreign_keys").scalar() == 1
    copy = tmp_path / "wearwise.db.before-next"
    assert query(copy, "SELECT version_num FROM alembic_version") == old
    assert query(copy, "SELECT count(*) FROM events") == len(before)


def test_an_upgrade_that_fails_changes_nothing(tmp_path, next_release):
    with service(tmp_path):
        pass
    next_release(ending="1 / 0")
    with pytest.raises(ZeroDivisionError), service(tmp_path):
        pass
    assert "colour" not in query(tmp_path / "wearwise.db", "SELECT sql FROM sqlite_master WHERE name = 'assets'")


def test_an_older_backup_is_restored_through_the_migrations(tmp_path, next_release):
    with service(tmp_path / "old") as api:
        simulated_plant.send_pumps(api, "pump")
        before = api.items("/v1/readings")
        backup.write(api.context.database, tmp_path / "backup")
    next_release()
    with closing(Database(f"sqlite:///{tmp_path}/wearwise.db")) as database:
        backup.restore(database, tmp_path / "backup")
    assert query(tmp_path / "wearwise.db", "SELECT version_num FROM alembic_version") == "next"
    with service(tmp_path) as api:
        assert api.items("/v1/readings") == before
