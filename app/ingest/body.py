"""Tells the rows of data from the comments, repeated headings and totals among them."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from app.errors import Invalid
from app.ingest import names
from app.ingest.cells import ROW, Kind, kinds_of, stacked
from app.ingest.header import COMMENT, Header, shapes_of

_ROWS_LISTED = 100
_MOST_TOTALS = 5


class Body:
    def __init__(self, header: Header) -> None:
        self._header = header
        self._above = {_folded(line.cells) for line in header.preamble}
        self._headings = set(_folded(header.headings)) - {""}
        self.passed_over = [line.row for line in header.preamble if line.row != header.row][:_ROWS_LISTED]

    def rows_of(self, chunks: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        held = None
        for chunk in chunks:
            if held is not None:
                yield held
            held = self._without(chunk, self._interruptions(chunk))
        if held is not None:
            yield self._without(held, _totals(held))

    def _without(self, chunk: pl.DataFrame, rows: list[int]) -> pl.DataFrame:
        self.passed_over += rows[: _ROWS_LISTED - len(self.passed_over)]
        return chunk.filter(~pl.col(ROW).is_in(rows)) if rows else chunk

    def _interruptions(self, chunk: pl.DataFrame) -> list[int]:
        width = chunk.width - 2
        anchor = pl.nth(min(self._header.anchor, width - 1))
        odd = chunk.filter(~anchor.str.contains("^[-+]?[0-9]").fill_null(False))
        if not odd.height:
            return []
        has_data = (kinds_of(stacked(odd, range(width))).reshape(width, -1) >= Kind.WHOLE).any(axis=0)
        is_heading = odd.select(anchor == self._header.headings[self._header.anchor]).to_series().fill_null(False)
        wordy = odd.filter(np.logical_or(~has_data, is_heading.to_numpy()))
        return [row for *cells, row, _ in wordy.iter_rows() if self._is_no_data(row, _folded(cells))]

    def _is_no_data(self, row: int, cells: tuple[str, ...]) -> bool:
        if not cells or cells in self._above or COMMENT.match(cells[0]):
            return bool(cells)
        shared = self._headings.intersection(cells)
        if len(shared) > 1 or (len(cells) > 1 and any(names.key_of(cell) in names.PLACES for cell in shared)):
            raise Invalid(
                f"row {row}: headings that differ from those of row {self._header.row}, so another table begins "
                "here. Send each table as a file of its own, or give `header_row` if the rows above are titles."
            )
        return False


def _totals(chunk: pl.DataFrame) -> list[int]:
    """The last rows, if each begins with a word such as Total that no other row begins with."""
    rows = []
    for first, *others, row, _ in reversed(chunk.tail(_MOST_TOTALS).rows()):
        if names.key_of(first or "") not in names.TOTALS or (chunk.to_series(0) == first).sum() > 1:
            break
        if "t" not in shapes_of([[cell or "" for cell in others]])[0]:
            rows.append(row)
    return rows[::-1]


def _folded(cells: Sequence[str | None]) -> tuple[str, ...]:
    folded = [(cell or "").strip().casefold() for cell in cells]
    while folded and not folded[-1]:
        folded.pop()
    return tuple(folded)
