"""Writes the generated files: `contract` for openapi/openapi.json, `migration ID MESSAGE` for a migration."""

import json
import sys
import tempfile
from pathlib import Path

from alembic import command

from app.db.database import Database
from app.db.migrate import alembic_config, migrate
from app.main import create_api


def write_contract() -> None:
    text = json.dumps(create_api().openapi(), indent=1, ensure_ascii=False)
    (Path(__file__).parents[1] / "openapi" / "openapi.json").write_text(text + "\n", encoding="utf-8")


def write_migration(revision: str, message: str) -> None:
    """What the tables in app/db have that the migrations so far do not."""
    with tempfile.TemporaryDirectory() as folder:
        database = Database(f"sqlite:///{folder}/empty.db")
        migrate(database)
        with database.write() as connection:
            command.revision(alembic_config(connection), message, autogenerate=True, rev_id=revision)
        database.close()


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["contract"]:
            write_contract()
        case ["migration", revision, message]:
            write_migration(revision, message)
        case _:
            sys.exit(__doc__)
