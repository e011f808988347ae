"""Takes in readings, life events and lifetimes, whole or not at all.

A file is read to its end before the database is touched, so the write lock is held for the writing alone. The
readers are imported late because they bring polars with them.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import IO, Any

from pydantic import Field

from app.db.database import Connection
from app.errors import some
from app.ingest.batch import Batch, FileFindings, ImportReport, Reading
from app.ingest.findings import SHOWN_ON_A_DRY_RUN, Findings
from app.ingest.layout import FileLayout
from app.ingest.options import AssetFileOptions, EventImportOptions, ImportOptions, LifetimeImportOptions, Unclear
from app.ingest.spool import Spool
from app.services import events, storing
from app.services.context import Context
from app.services.events import Event
from app.solvers.rul.data import Lifetime
from app.wire import Frozen, Id

MAX_READINGS = 500_000
_CLASS_ON_A_DRY_RUN = "unknown"


class Readings(Frozen):
    """Readings to store."""

    readings: list[Reading] = Field(max_length=MAX_READINGS)
    """The readings, in any order."""
    asset_class: Id | None = None
    """Create unknown assets in this class; without it they are refused."""


class UploadOptions(ImportOptions):
    """How to read an uploaded file of readings."""

    preview: bool = False
    """A dry run that does not refuse a file for want of a parameter: it shows the columns, and what it `needs`."""


class EventImportReport(ImportReport):
    """What became of each event of a file."""

    events: list[Event] | None = None
    """On a dry run: the first 1000 events."""


class LifetimeTable(FileFindings):
    """The lifetimes of a file."""

    lifetimes: list[Lifetime]
    """Ready to send as `lifetimes` to POST /v1/rul/models."""
    units: int
    """How many units they stand for."""
    failures: int
    """How many of those failed."""


@dataclass(frozen=True)
class Parsed:
    """A file of readings that has been read, and waits to be stored."""

    spool: Spool
    understood: FileLayout


def add(context: Context, sent: Readings) -> ImportReport:
    batch = Batch.of(sent.readings)
    with context.database.write() as connection:
        return store(connection, batch, sent.asset_class)


def store(connection: Connection, batch: Batch, asset_class: str | None) -> ImportReport:
    with closing(Spool(Findings())) as spool:
        spool.add_batch(batch)
        spool.finish()
        stored = storing.write(connection, spool, {name: name for name, _ in spool.series}, asset_class)
        return _report(spool, stored, None)


def import_file(context: Context, file: IO[bytes], options: UploadOptions) -> ImportReport:
    options = options.model_copy(update={"dry_run": options.dry_run or options.preview})
    try:
        with parse(file, options) as parsed, context.database.write() as connection:
            return store_parsed(connection, parsed, options)
    except Unclear as unclear:
        if not options.preview:
            raise
        findings = Findings()
        findings.warn("needs_parameter", str(unclear))
        return ImportReport(
            **dict(findings.summary(unclear.understood)), stored=0, duplicates=0, needs=unclear.parameter
        )


@contextmanager
def parse(file: IO[bytes], options: ImportOptions, after_row: int = 0) -> Iterator[Parsed]:
    """Rows up to `after_row`, which an earlier import of a growing file took, give no readings."""
    from app.ingest.readings import read_readings
    from app.ingest.table import open_table

    with closing(Spool(Findings())) as spool:
        with open_table(file, options, spool.findings) as table:
            read_readings(table, options, spool, after_row)
            understood = table.layout()
        spool.finish()
        yield Parsed(spool, understood)


def store_parsed(connection: Connection, parsed: Parsed, options: ImportOptions) -> ImportReport:
    spool = parsed.spool
    ids, unknown = storing.stored_ids(connection, (name for name, _ in spool.series), spool.findings)
    with _attempt(connection, options, unknown, spool.findings) as asset_class:
        stored = storing.write(connection, spool, ids, asset_class)
    shown = spool.first_readings(ids) if options.dry_run else None
    return _report(spool, stored, parsed.understood, readings=shown, unknown_assets=unknown[:SHOWN_ON_A_DRY_RUN])


def import_events(context: Context, file: IO[bytes], options: EventImportOptions) -> EventImportReport:
    from app.ingest.events import read_events
    from app.ingest.table import open_table

    findings = Findings()
    with open_table(file, options, findings) as table:
        rows, understood = read_events(table, options), table.layout()
    with context.database.write() as connection:
        ids, unknown = storing.stored_ids(connection, (row.asset_id for row in rows), findings)
        sent = [Event.model_validate(row._asdict() | {"asset_id": ids[row.asset_id]}) for row in rows]
        with _attempt(connection, options, unknown, findings) as asset_class:
            report = events.store(connection, sent, asset_class)
    for warning in report.warnings:
        findings.warn(warning.code, warning.message)
    return EventImportReport(
        **dict(findings.summary(understood)),
        stored=report.stored,
        duplicates=report.duplicates,
        unknown_assets=unknown[:SHOWN_ON_A_DRY_RUN],
        events=sent[:SHOWN_ON_A_DRY_RUN] if options.dry_run else None,
    )


def read_lifetime_table(file: IO[bytes], options: LifetimeImportOptions) -> LifetimeTable:
    from app.ingest.lifetimes import read_lifetimes
    from app.ingest.table import open_table

    findings = Findings()
    with open_table(file, options, findings) as table:
        lifetimes, understood = read_lifetimes(table, options), table.layout()
    return LifetimeTable(
        **dict(findings.summary(understood)),
        lifetimes=lifetimes,
        units=sum(each.count for each in lifetimes),
        failures=sum(each.count for each in lifetimes if each.failed),
    )


@contextmanager
def _attempt(
    connection: Connection, options: AssetFileOptions, unknown: list[str], findings: Findings
) -> Iterator[str | None]:
    """Gives the class for new assets. A dry run writes too and is then undone, so that its counts are the true ones."""
    if not options.dry_run:
        yield options.asset_class
        return
    if unknown and options.asset_class is None:
        message = f"There is no asset {some(unknown)}. Create it first, or import the file with `asset_class`."
        findings.warn("unknown_assets", message)
    with connection.begin_nested() as attempt:
        yield options.asset_class or _CLASS_ON_A_DRY_RUN
        attempt.rollback()


def _report(spool: Spool, stored: int, understood: FileLayout | None, **more: Any) -> ImportReport:
    findings = dict(spool.findings.summary(understood))
    return ImportReport(**findings, stored=stored, duplicates=spool.count - stored, changed=spool.changes.count, **more)
