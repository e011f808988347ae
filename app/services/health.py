"""Whether the service can do its work."""

import shutil
from pathlib import Path
from typing import Literal

from pydantic import Field

from app import __version__
from app.db import migrate, workers
from app.db.database import takes_writes
from app.outages import Outage
from app.services.context import Context
from app.settings import MEGABYTE
from app.wire import Frozen, Notice

LEAST_FREE_BYTES = MEGABYTE


class Health(Frozen):
    """How the service stands."""

    status: Literal["ok", "degraded"] = "ok"
    """`degraded` where requests are answered but something needs an operator; `warnings` says what."""
    version: str = __version__
    """The release that is running."""
    warnings: list[Notice] = Field(default_factory=list)
    """What needs an operator."""


def readiness(context: Context) -> Health:
    """Raises `Outage` where requests should be sent elsewhere."""
    database = context.database
    if context.jobs.is_stopping:
        raise Outage("This process is stopping.")
    with database.read() as connection:
        if migrate.stored_revision(connection) != migrate.newest_revision():
            raise Outage("Another release has changed the database's schema. Run that release here too.")
        if not takes_writes(connection):
            raise Outage("The database takes no writes; it may be a standby.")
        living = workers.living(connection, context.settings.takeover_seconds)
    if database.is_sqlite and shutil.disk_usage(Path(str(database.url.database)).parent).free < LEAST_FREE_BYTES:
        raise Outage("The database's disk is full; free some space.")

    warnings = []
    if database.was_lately_full():
        message = "A write failed within the last minute for want of disk space; free some."
        warnings.append(Notice(code="storage_full", message=message))
    if not living:
        message = "No worker has been heard from, so jobs stay queued. Start `wearwise worker`."
        warnings.append(Notice(code="no_workers", message=message))
    return Health(status="degraded" if warnings else "ok", warnings=warnings)
