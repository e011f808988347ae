"""Blocks of bytes that are written once and read in order: in memory while few, then on disk."""

from collections.abc import Iterator
from tempfile import SpooledTemporaryFile

_IN_MEMORY = 8 << 20


class Spill:
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(max_size=_IN_MEMORY)  # noqa: SIM115  (closed by `close`)
        self._sizes: list[int] = []

    def add(self, block: bytes | memoryview) -> None:
        self._sizes.append(self._file.write(block))

    def __iter__(self) -> Iterator[bytes]:
        self._file.seek(0)
        return (self._file.read(size) for size in self._sizes)

    def close(self) -> None:
        self._file.close()
