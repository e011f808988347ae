"""Brings a database up to this release's schema."""

from pathlib import Path

from alembic import command
from alembic.config import Config

from app.db.database import Connection, Database, lock


def alembic_config(connection: Connection) -> Config:
    # The wheel carries the migrations inside the package; a checkout keeps them at its root.
    packaged = Path(__file__).parent / "migrations"
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "alembic"
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    with database.write() as connection:
        lock(connection, "migrations")
        command.upgrade(alembic_config(connection), "head")
