"""Lists and copies the files of a drop folder."""

import fnmatch
import os
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import IO

from app.errors import Invalid, TooLarge
from app.ingest.options import MAX_FILE_BYTES, file_too_large
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.kinds import FolderSource
from app.ingest.sources.snapshot import Snapshot
from app.wire import now

MAX_FILES = 200_000
_CHUNK = 1 << 20
# What editors, browsers and transfer programs call a file that they are still writing, and what desktops leave behind.
_UNFINISHED_STARTS = (".", "~")
_UNFINISHED_ENDS = ("~", ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".lock", "thumbs.db")


@dataclass(frozen=True)
class Dropped:
    path: Path
    name: str
    # Differs whenever the content may have changed.
    signature: str
    written_at: float
    settles_at: datetime


def folder_of(allowed: Allowed, source: FolderSource) -> Path:
    folder = allowed.real_path(source.path)
    if not os.access(folder, os.R_OK | os.X_OK) or not folder.is_dir():
        raise Invalid("path: there is no such folder that the service may read; create or mount it, or grant access.")
    return folder


def listing(allowed: Allowed, source: FolderSource) -> list[Dropped]:
    """Oldest first, so that a later file's correction wins."""
    found = []
    try:
        with os.scandir(folder_of(allowed, source)) as entries:
            for entry in entries:
                # A file may vanish meanwhile, or be a link to nothing.
                with suppress(OSError):
                    if _is_wanted(entry.name, source.pattern) and entry.is_file():
                        found.append(_dropped(Path(entry.path), entry.stat(), source))
                if len(found) > MAX_FILES:
                    raise TooLarge(f"path: the folder holds over {MAX_FILES:,} files; move the old ones out.")
    except OSError as error:
        raise Invalid(f"path: the folder cannot be listed ({error.strerror}).") from None
    return sorted(found, key=lambda file: (file.written_at, file.name))


@contextmanager
def snapshot(allowed: Allowed, source: FolderSource, file: Dropped) -> Iterator[Snapshot]:
    with tempfile.TemporaryFile() as copy:
        try:
            with _open(allowed, file.path) as original:
                _copy(original, copy)
                after = _dropped(file.path, os.fstat(original.fileno()), source)
        except OSError as error:
            raise Invalid(f"The file cannot be read ({error.strerror}).") from None
        yield Snapshot(copy, is_complete=after.signature == file.signature and after.settles_at <= now())


def _is_wanted(name: str, pattern: str) -> bool:
    name = name.lower()
    is_unfinished = name.startswith(_UNFINISHED_STARTS) or name.endswith(_UNFINISHED_ENDS)
    return not is_unfinished and fnmatch.fnmatchcase(name, pattern.lower())


def _dropped(path: Path, status: os.stat_result, source: FolderSource) -> Dropped:
    # A copy may keep its original's modification time, past or future; the change time is the file system's own.
    changed_at = max(status.st_ctime, status.st_mtime if status.st_mtime <= now().timestamp() else 0)
    return Dropped(
        path=path,
        name=os.fsencode(path.name).decode(errors="backslashreplace"),
        signature=f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}",
        written_at=status.st_mtime,
        settles_at=datetime.fromtimestamp(changed_at, UTC) + timedelta(seconds=source.settle_seconds),
    )


@contextmanager
def _open(allowed: Allowed, path: Path) -> Iterator[IO[bytes]]:
    real = allowed.real_path(path, "The file is a link that")
    # Whoever drops files could swap one for a link or a pipe between the check and the opening.
    careful = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)
    with open(real, "rb", opener=lambda name, flags: os.open(name, flags | careful)) as file:
        opened = os.fstat(file.fileno())
        if not stat.S_ISREG(opened.st_mode) or not os.path.samestat(opened, allowed.real_path(real).lstat()):
            raise Invalid("The file was replaced while it was being opened.")
        yield file


def _copy(original: IO[bytes], copy: IO[bytes]) -> None:
    """Only what is there now, so that a busy writer cannot keep the copy going."""
    size = os.fstat(original.fileno()).st_size
    if size > MAX_FILE_BYTES:
        raise file_too_large()
    for start in range(0, size, _CHUNK):
        copy.write(original.read(min(_CHUNK, size - start)))
