"""Tells the database errors that will pass from those that are faults in a query."""

import sqlite3

import psycopg
import sqlalchemy as sa

from app.outages import Outage, StorageFull

BUSY = "The database is busy with other work, such as a long import. Try again shortly."
_AWAY = "The database cannot be reached. Try again shortly."
_READ_ONLY = "The database cannot be written to. Check its permissions, and that it is not a standby."
_DAMAGED = "The database file is damaged, or is not a database. Restore a backup."
_FULL = "The database's disk is full or cannot be written to. What was stored before is safe; free some space."

_SQLITE = {
    sqlite3.SQLITE_BUSY: (Outage, BUSY),
    sqlite3.SQLITE_LOCKED: (Outage, BUSY),
    sqlite3.SQLITE_PROTOCOL: (Outage, BUSY),
    sqlite3.SQLITE_CANTOPEN: (Outage, _AWAY),
    sqlite3.SQLITE_READONLY: (Outage, _READ_ONLY),
    sqlite3.SQLITE_CORRUPT: (Outage, _DAMAGED),
    sqlite3.SQLITE_NOTADB: (Outage, _DAMAGED),
    sqlite3.SQLITE_FULL: (StorageFull, _FULL),
    # A quota, or a limit on a file's size, shows as this.
    sqlite3.SQLITE_IOERR: (StorageFull, _FULL),
}
# By the start of the SQLSTATE; the first that fits counts.
_POSTGRESQL = {
    "53100": (StorageFull, _FULL),
    "25006": (Outage, _READ_ONLY),
    **dict.fromkeys(("40", "53", "55P03", "57014"), (Outage, BUSY)),
    **dict.fromkeys(("08", "25P03", "28", "3D000", "57"), (Outage, _AWAY)),
}


def as_outage(error: BaseException) -> Outage | None:
    if isinstance(error, sa.exc.TimeoutError):
        return Outage(BUSY)
    cause = error.orig if isinstance(error, sa.exc.DBAPIError) else error
    found = None
    if isinstance(cause, sqlite3.Error):
        found = _SQLITE.get(getattr(cause, "sqlite_errorcode", 0) & 0xFF)
    elif isinstance(cause, psycopg.Error) and cause.sqlstate:
        found = next((entry for start, entry in _POSTGRESQL.items() if cause.sqlstate.startswith(start)), None)
    elif isinstance(cause, psycopg.OperationalError):
        found = (Outage, _AWAY)
    return found and found[0](found[1])
