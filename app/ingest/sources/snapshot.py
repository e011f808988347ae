"""A private copy of a file, which holds still while it is read although its writer may not have finished."""

import codecs
import hashlib
import mmap
import os
from collections.abc import Iterator
from typing import IO

_CHUNK = 1 << 20
# gzip, xlsx and xls. Cut short, these fail to open; text cannot be told from a whole file.
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Snapshot:
    def __init__(self, file: IO[bytes], *, is_complete: bool) -> None:
        """Unless the file is known to be complete, a last line with no line break is cut off."""
        self.file = file
        self.size = copied = file.seek(0, os.SEEK_END)
        file.seek(0)
        head = file.read(4)
        self._is_text = not head.startswith(_PACKED)
        self._encoding = _encoding_of(head)
        if self._is_text and self.size and not is_complete:
            self.size = file.truncate(self._end_of_last_line())
        self.is_cut = self.size < copied
        self.may_lack_its_end = self.is_cut or not (is_complete or self._is_text)
        self.digest = self._digest(self.size)

    def rows_within(self, size: int, digest: str) -> int:
        """If the file only grew from these earlier bytes, how many lines they held whole; otherwise 0."""
        if not self._is_text or size > self.size or self._digest(size) != digest:
            return 0
        breaks, text = 0, ""
        for text in codecs.iterdecode(self._chunks(size), self._encoding, "replace"):
            breaks += text.count("\n")
        # Some writers put the line break before each new row instead of after it.
        self.file.seek(size)
        was_last_whole = self.file.read(2).decode(self._encoding, "replace").startswith(("\r", "\n"))
        self.file.seek(0)
        return breaks + (was_last_whole and not text.endswith("\n"))

    def _end_of_last_line(self) -> int:
        line_break = "\n".encode(self._encoding)
        with mmap.mmap(self.file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            at = content.rfind(line_break)
            # In UTF-16 the same two bytes can also straddle two other characters.
            while at > 0 and at % len(line_break):
                at = content.rfind(line_break, 0, at + 1)
        return 0 if at < 0 else at + len(line_break)

    def _digest(self, size: int) -> str:
        digest = hashlib.sha256()
        for chunk in self._chunks(size):
            digest.update(chunk)
        return digest.hexdigest()

    def _chunks(self, size: int) -> Iterator[bytes]:
        self.file.seek(0)
        for start in range(0, size, _CHUNK):
            yield self.file.read(min(_CHUNK, size - start))
        self.file.seek(0)


def _encoding_of(head: bytes) -> str:
    """Only as far as line breaks go, which all encodings but UTF-16 spell alike."""
    if head.startswith(codecs.BOM_UTF16_LE) or head[1:2] == b"\0":
        return "utf-16-le"
    if head.startswith((codecs.BOM_UTF16_BE, b"\0")):
        return "utf-16-be"
    return "latin-1"
