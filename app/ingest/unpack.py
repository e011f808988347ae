"""From the bytes that were sent to a workbook or to text."""

import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryFile
from typing import IO, Literal

from app.errors import Invalid, TooLarge, some
from app.ingest.findings import Findings
from app.ingest.options import MAX_FILE_BYTES, MAX_LINE_LENGTH, MAX_LINES, Unclear, file_too_large

MAX_WORKBOOK_BYTES = 1 << 30
MAX_MEMBERS = 20_000
_BLOCK = 1 << 20
_GZIP, _ZIP, _OLD_WORKBOOK = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ZIP_MEMBER = b"PK\x01\x02"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words have few accented letters in a row, and never the pairs that UTF-8 spells them with.
_NOT_CP1252 = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def size_of(file: IO[bytes]) -> int:
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    return size


def unpacked(file: IO[bytes], cleanup: ExitStack) -> tuple[IO[bytes], Literal["gzip", "zip"] | None]:
    """The file itself, or the one file inside it."""
    if size_of(file) > MAX_FILE_BYTES:
        raise file_too_large()
    if _start(file).startswith(_GZIP):
        return _copied(gzip.GzipFile(fileobj=file, mode="rb"), cleanup), "gzip"
    if not _start(file).startswith(_ZIP) or is_workbook(file):
        return file, None
    with _refusing_damage():
        archive = zipfile.ZipFile(file)
        names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
        member = archive.open(names[0]) if len(names) == 1 else None
    if member is None:
        raise Invalid(f"file: the archive holds {some(names) or 'nothing'}; send one file at a time")
    return _copied(member, cleanup), "zip"


def is_workbook(file: IO[bytes]) -> bool:
    if not _start(file).startswith(_ZIP):
        return _start(file).startswith(_OLD_WORKBOOK)
    # The list of members is read into memory whole.
    if sum(block.count(_ZIP_MEMBER) for block in _blocks(file)) > MAX_MEMBERS:
        raise TooLarge(f"file: the archive has more than {MAX_MEMBERS:,} members; send one file at a time")
    with _refusing_damage():
        members = zipfile.ZipFile(file).infolist()
    if not any(member.filename.startswith("xl/") or member.filename == "content.xml" for member in members):
        return False
    if sum(member.file_size for member in members) > MAX_WORKBOOK_BYTES:
        raise TooLarge(f"file: the workbook unpacks to more than {MAX_WORKBOOK_BYTES >> 20} MiB; save it as CSV")
    return True


class Text:
    """A file as text with plain line ends, in whole lines."""

    def __init__(self, file: IO[bytes], encoding: str) -> None:
        file.seek(0)
        self._file, self.encoding = file, encoding
        self._decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)

    def pieces(self) -> Iterator[str]:
        """The text, cut anywhere."""
        self._file.seek(0)
        self._decoder.reset()
        while True:
            block = self._file.read(_BLOCK)
            try:
                piece = self._decoder.decode(block, final=not block)
            except ValueError:
                raise Unclear("encoding", f"the file is cut short, or is not {self.encoding} throughout") from None
            # Padding of fixed-width fields, marks left where files were joined, and the end mark of DOS.
            yield piece.replace("\0", "").replace("\ufeff", "").replace("\x1a", "")
            if not block:
                return

    def blocks(self, size: int = 4 * _BLOCK) -> Iterator[str]:
        """Whole lines, about `size` characters at a time. Only the last block may lack its line end."""
        pending = ""
        for piece in self.pieces():
            pending += piece
            end = pending.rfind("\n") + 1
            if len(pending) - end > MAX_LINE_LENGTH:
                raise TooLarge(f"file: a line is longer than {MAX_LINE_LENGTH:,} characters; give each row its own")
            if end and len(pending) >= size:
                yield pending[:end]
                pending = pending[end:]
        if pending:
            yield pending

    def lines(self) -> Iterator[str]:
        for block in self.blocks(1):
            yield from io.StringIO(block)


def text_of(file: IO[bytes], given: str | None, findings: Findings) -> Text:
    if sum(max(block.count(b"\n"), block.count(b"\r")) for block in _blocks(file)) > MAX_LINES:
        raise TooLarge(f"file: more than {MAX_LINES:,} lines; send it in parts")
    start = _start(file)
    marked = next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)
    return Text(file, marked or given or _unmarked_encoding(file, start, findings))


def _unmarked_encoding(file: IO[bytes], start: bytes, findings: Findings) -> str:
    for encoding, high, low in (("utf-16-le", start[1::2], start[::2]), ("utf-16-be", start[::2], start[1::2])):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", start)) > 2 + len(start) / 100 or start.startswith(b"%PDF"):
        raise Invalid("file: neither text nor a workbook; send CSV, xlsx, xls, JSON Lines or line protocol")
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in _blocks(file):
            decoder.decode(block)
    except UnicodeDecodeError:
        _require_cp1252(file)
        message = "The file is not UTF-8 and was read as cp1252. If its letters look wrong, give `encoding`."
        findings.warn("encoding_assumed", message)
        return "cp1252"
    return "utf-8"


def _require_cp1252(file: IO[bytes]) -> None:
    row = 1
    for block in _blocks(file):
        if not block.isascii() and (odd := _NOT_CP1252.search(block)):
            row += block.count(b"\n", 0, odd.start())
            raise Unclear(
                "encoding",
                f"the file is not UTF-8 throughout, and row {row} does not look like cp1252. "
                "Name its encoding (cp1251, gbk, shift_jis, ...), or save it as UTF-8.",
            )
        row += block.count(b"\n")


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(lambda: file.read(_BLOCK), b"")


def _start(file: IO[bytes]) -> bytes:
    file.seek(0)
    start = file.read(4096)
    file.seek(0)
    return start


def _copied(packed: IO[bytes] | gzip.GzipFile, cleanup: ExitStack) -> IO[bytes]:
    copy = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    while copy.tell() <= MAX_FILE_BYTES:
        with _refusing_damage():
            block = packed.read(_BLOCK)
        if not block:
            return copy
        copy.write(block)
    raise file_too_large()


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise Invalid("file: the archive is damaged, cut short or locked with a password; send it again") from None
