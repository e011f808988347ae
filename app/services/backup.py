"""Backup files: the database's lines of JSON, compressed."""

import gzip
import os
import tempfile
import zlib
from pathlib import Path
from typing import IO, cast

import orjson

from app.db import backup
from app.db.database import Database
from app.db.migrate import migrate
from app.errors import Conflict, Invalid

_GZIP_START = b"\x1f\x8b"


def write(database: Database, path: Path) -> dict[str, int]:
    """The file appears only once it is whole and on disk, and only its owner can read it."""
    if path.exists():
        raise Conflict(f"{path} exists already; name a new file.")
    if database.is_sqlite and not Path(str(database.url.database)).exists():
        raise Conflict(f"There is no database at {database.url.database}; check --data-dir or WEARWISE_DATABASE_URL.")
    descriptor, partial = tempfile.mkstemp(".partial", f"{path.name}.", path.parent)
    try:
        with open(descriptor, "wb") as file:  # noqa: PTH123
            with gzip.GzipFile(fileobj=file, mode="wb", compresslevel=1) as packed:
                counts = backup.dump(database, cast(IO[bytes], packed))
            file.flush()
            os.fsync(descriptor)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)
    return counts


def restore(database: Database, path: Path) -> dict[str, int]:
    """Takes the file compressed or not, and brings it up to this release's schema."""
    with path.open("rb") as file:
        lines = gzip.GzipFile(fileobj=file) if file.peek().startswith(_GZIP_START) else file
        try:
            counts = backup.restore(database, cast(IO[bytes], lines))
        except (EOFError, gzip.BadGzipFile, zlib.error, orjson.JSONDecodeError, LookupError):
            raise Invalid(f"{path} is damaged, or is not a backup; nothing was restored.") from None
    migrate(database)
    return counts
