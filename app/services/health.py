"""Whether the service can do its work."""

import sqlalchemy as sa

from app import __version__
from app.services.context import Context
from app.wire import Frozen


class Health(Frozen):
    """How the service stands."""

    status: str = "ok"
    """`ok` when all is well."""
    version: str = __version__
    """The release that is running."""


def readiness(context: Context) -> Health:
    with context.database.read() as connection:
        connection.execute(sa.select(1))
    return Health()
