"""Pulls the files of a drop folder, or the one at a web address."""

from datetime import datetime

from app.db import sources
from app.db.database import Connection, Row
from app.errors import Invalid, Refused, some
from app.ingest.batch import ImportReport
from app.ingest.sources import download, folder
from app.ingest.sources.folder import Dropped
from app.ingest.sources.kinds import FileSourceFields, FolderSource, HttpSource
from app.ingest.sources.schedule import back_off
from app.ingest.sources.snapshot import Snapshot
from app.services import imports
from app.services.pulls.pull import IMPORTING, Pull
from app.wire import now

FIRST_RETRY_SECONDS = 5
LONGEST_RETRY_SECONDS = 3600
_NOTHING = ImportReport(stored=0, duplicates=0)
# The one file of an HTTP source has no name that is safe to show.
_UNNAMED = ""


def pull_folder(pull: Pull, source: FolderSource) -> None:
    """A file that is refused fails the run, but only once all the others have been read."""
    dropped = folder.listing(pull.allowed, source)
    with pull.context.database.read() as connection:
        known = sources.known_files(connection, pull.lease.id, [file.name for file in dropped])
    errors = {}
    for file in dropped:
        if error := _read_dropped(pull, source, file, known.get(file.name)):
            errors[file.name] = error
            pull.note_problem(error, file.name)
    if errors:
        raise Invalid(f"Refused {some(list(errors))}. {next(iter(errors.values()))}")


def pull_url(pull: Pull, source: HttpSource) -> None:
    with pull.context.database.read() as connection:
        known = sources.known_files(connection, pull.lease.id, [_UNNAMED]).get(_UNNAMED)
    with download.fetch(pull.allowed, source, pull.row.cursor, pull.row.conditions or {}) as fetched:
        if fetched is None:
            with pull.context.database.write() as connection:
                pull.record(connection, _NOTHING, cursor=pull.started_at)
            return
        marks = {"cursor": pull.started_at, "conditions": fetched.conditions}
        if fetched.snapshot.is_cut:
            _await_rest(pull, _UNNAMED, fetched.settles_at)
            marks = {}
        _take(pull, source, _UNNAMED, fetched.snapshot, known, None, **marks)


def _read_dropped(pull: Pull, source: FolderSource, file: Dropped, known: Row | None) -> str | None:
    """Gives the reason if the file is refused."""
    is_unchanged = known is not None and known.signature == file.signature
    if known is not None and is_unchanged and (known.error is None or known.retry_at > now()):
        return known.error
    may_lack_its_end = False
    try:
        with folder.snapshot(pull.allowed, source, file) as snapshot:
            may_lack_its_end = snapshot.may_lack_its_end
            _take(pull, source, file.name, snapshot, known, None if snapshot.is_cut else file.signature)
            if snapshot.is_cut:
                _await_rest(pull, file.name, file.settles_at)
    except Refused as refusal:
        if may_lack_its_end:
            _await_rest(pull, file.name, file.settles_at, f"It cannot be read as it stands: {refusal}")
            return None
        failures = known.failures + 1 if known is not None and is_unchanged else 1
        retry_at, error = back_off(failures, FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS), pull.safe(str(refusal))
        with pull.context.database.write() as connection:
            pull.lease.hold(connection)
            values = {"signature": file.signature, "error": error, "failures": failures, "retry_at": retry_at}
            sources.put_file(connection, pull.lease.id, file.name, **values)
        return error
    return None


def _await_rest(pull: Pull, name: str, settles_at: datetime, why: str = "Its last line has no line break.") -> None:
    message = f"The file may still be being written, and is read again once `settle_seconds` have passed. {why}"
    pull.warn("unsettled", message, name)
    pull.come_back(settles_at)


def _take(
    pull: Pull,
    source: FileSourceFields,
    name: str,
    snapshot: Snapshot,
    known: Row | None,
    signature: str | None,
    **marks: object,
) -> None:
    """Store what is new in the file, and in the same transaction that it has been read."""

    def record(connection: Connection, report: ImportReport) -> None:
        pull.record(connection, report, None if report is _NOTHING else name or None, **marks)
        content = {"size": snapshot.size, "digest": snapshot.digest} if snapshot.size else {}
        accepted = {"signature": signature, "error": None, "failures": 0, "retry_at": None}
        sources.put_file(connection, pull.lease.id, name, **content, **accepted)

    database = pull.context.database
    with database.read() as connection:
        is_old = not snapshot.size or sources.has_read(connection, pull.lease.id, snapshot.digest)
    if is_old:
        with database.write() as connection:
            return record(connection, _NOTHING)
    after_row = snapshot.rows_within(known.size, known.digest) if known is not None and known.size else 0
    with IMPORTING, imports.parse(snapshot.file, source.mapping, after_row) as parsed, database.write() as connection:
        return record(connection, imports.store_parsed(connection, parsed, source.mapping))
