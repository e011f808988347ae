"""Stores readings, whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from pydantic import Field

from app.db import assets, events, reading_writes, readings
from app.db.database import Connection
from app.db.readings import TIMED, position_of
from app.ingest.batch import Batch, ImportReport, Reading
from app.ingest.options import ImportOptions
from app.ingest.table import Parsed, read_csv
from app.services.assets import named
from app.services.context import Context
from app.services.lives import cut
from app.wire import Frozen, Id, Notice

MAX_READINGS = 500_000


class Readings(Frozen):
    """Readings to store."""

    readings: list[Reading] = Field(max_length=MAX_READINGS)
    """The readings, in any order."""
    asset_class: Id | None = None
    """Create unknown assets in this class; without it they are refused."""


def add(context: Context, sent: Readings) -> ImportReport:
    with context.database.write() as connection:
        return store(connection, Batch.of(sent.readings), sent.asset_class)


def import_file(context: Context, file: IO[bytes], options: ImportOptions) -> ImportReport:
    with parse(file, options) as parsed, context.database.write() as connection:
        return store_parsed(connection, parsed, options)


def store_file(connection: Connection, file: IO[bytes], options: ImportOptions) -> ImportReport:
    """Import a file inside the caller's transaction, which stays open while the file is read."""
    with parse(file, options) as parsed:
        return store_parsed(connection, parsed, options)


@contextmanager
def parse(file: IO[bytes], options: ImportOptions) -> Iterator[Parsed]:
    yield read_csv(file.read(), options)


def store_parsed(connection: Connection, parsed: Parsed, options: ImportOptions) -> ImportReport:
    with connection.begin_nested() as attempt:
        report = store(connection, Batch.of(parsed.readings), options.asset_class)
        if options.dry_run:
            attempt.rollback()
    return report.model_copy(
        update={
            "skipped": len(parsed.problems),
            "problems": parsed.problems[:1000],
            "understood": parsed.understood,
            "readings": parsed.readings[:1000] if options.dry_run else None,
        }
    )


def store(connection: Connection, batch: Batch, asset_class: str | None) -> ImportReport:
    if not batch.values:
        return ImportReport(stored=0, duplicates=0)
    key_of = {name: asset.key for name, asset in named(connection, "asset_id", batch.asset_ids, asset_class).items()}
    keys = list(key_of.values())
    assets.hold(connection, keys)
    events_of = events.of_assets(connection, keys)
    current_life = {key: cut(events_of[key])[-1].anchors[0] for key in keys}
    owners = [(key_of[name], signal) for name, signal in zip(batch.asset_ids, batch.signals, strict=True)]
    has_ages = dict.fromkeys(owners, False) | {
        o: True for o, age in zip(owners, batch.ages, strict=True) if age is not None
    }
    series_key = readings.ensure_series(connection, has_ages)
    rows = [
        (series_key[owner], current_life[owner[0]], age or 0.0, age, value)
        if time is None
        else (series_key[owner], TIMED, position_of(time), age, value)
        for owner, time, age, value in zip(owners, batch.times, batch.ages, batch.values, strict=True)
    ]
    new, changed = reading_writes.write(connection, rows)
    if new or changed:
        assets.note_new_data(connection, keys)
    message = f"{changed} stored reading(s) came again with another value, which has replaced the stored one."
    warnings = [Notice(code="changed_values", message=message)] if changed else []
    return ImportReport(stored=new, duplicates=len(rows) - new, warnings=warnings)
