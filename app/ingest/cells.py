"""Cells as text, a chunk of rows at a time, and what each looks like.

Whatever the format, a chunk has the text columns "0", "1", ... (trimmed, null where empty), the number of each
row in the file, and a fault where a row cannot be trusted.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from app.errors import TooLarge
from app.ingest import spellings
from app.ingest.options import MAX_COLUMNS

ROW, FAULT = "row", "fault"
_CELLS_A_CHUNK, _CHARACTERS_A_CHUNK = 300_000, 8 << 20


class Line(NamedTuple):
    row: int
    cells: Sequence[str]
    fault: str | None = None


class Kind(IntEnum):
    BLANK = 0
    TEXT = 1
    NO_VALUE = 2  # Bad Input
    WHOLE = 3
    POINT = 4  # 1.5
    COMMA = 5  # 1,5
    POINT_OR_THOUSANDS = 6  # 1.234
    COMMA_OR_THOUSANDS = 7  # 1,234
    DATE = 8  # any that can be read in one way only, whatever the order of day and month
    DAY_FIRST = 9
    MONTH_FIRST = 10
    EITHER_ORDER = 11
    CLOCK = 12


NUMBERS = (Kind.WHOLE, Kind.POINT, Kind.COMMA, Kind.POINT_OR_THOUSANDS, Kind.COMMA_OR_THOUSANDS)
DATES = (Kind.DATE, Kind.DAY_FIRST, Kind.MONTH_FIRST, Kind.EITHER_ORDER)

# The first pattern that matches decides, so the common ones come early and spare the rest their work.
_TESTS = (
    (Kind.DATE, spellings.ISO_TIME),
    (Kind.POINT_OR_THOUSANDS, spellings.one_group(r"\.")),
    (Kind.WHOLE, spellings.WHOLE),
    (Kind.COMMA_OR_THOUSANDS, spellings.one_group(",")),
    (Kind.POINT, spellings.WITH_POINT),
    (Kind.COMMA, spellings.WITH_COMMA),
    (Kind.NO_VALUE, spellings.NO_VALUE),
    (Kind.TEXT, spellings.PLAINLY_TEXT),
    (Kind.DAY_FIRST, spellings.DAY_FIRST),
    (Kind.MONTH_FIRST, spellings.MONTH_FIRST),
    (Kind.DATE, spellings.SAME_EITHER_WAY),
    (Kind.EITHER_ORDER, spellings.EITHER_ORDER),
    (Kind.DATE, spellings.ANY_DATE),
    (Kind.CLOCK, spellings.CLOCK_ALONE),
)


def kinds_of(cells: pl.Series) -> NDArray[np.uint8]:
    filled = cells.is_not_null().to_numpy()
    kinds = filled.astype(np.uint8)
    places, undecided = np.flatnonzero(filled), cells.drop_nulls()
    for kind, pattern in _TESTS:
        if not places.size:
            break
        matches = undecided.str.contains(pattern)
        if (found := matches.to_numpy()).any():
            kinds[places[found]] = kind
            places, undecided = places[~found], undecided.filter(~matches)
    return kinds


def kinds_by_line(lines: Sequence[Sequence[str]]) -> list[NDArray[np.uint8]]:
    cells = pl.Series([cell.strip() or None for line in lines for cell in line], dtype=pl.String)
    return np.split(kinds_of(cells), np.cumsum([len(line) for line in lines]))[:-1]


def stacked(chunk: pl.DataFrame, places: Iterable[int]) -> pl.Series:
    """Columns end to end, so that a wide file costs no more calls than a long one."""
    return pl.concat([chunk.to_series(place) for place in places], rechunk=True)


def chunks_of(lines: Iterable[Line]) -> Iterator[pl.DataFrame]:
    held: list[Line] = []
    width, characters = 1, 0
    for line in lines:
        width = max(width, len(line.cells))
        if held and (width * len(held) >= _CELLS_A_CHUNK or characters >= _CHARACTERS_A_CHUNK):
            yield _chunk(held, width)
            held, characters = [], 0
        held.append(line)
        characters += sum(map(len, line.cells))
    if held:
        yield _chunk(held, width)


def trimmed(cells: pl.DataFrame, rows: pl.Series, faults: pl.Series | None = None) -> pl.DataFrame:
    """A chunk of these cells, without the rows that hold nothing."""
    text = stacked(cells, range(cells.width)).str.strip_chars()
    empty = (text.str.len_bytes() == 0).fill_null(True)
    text = text.set(empty, None) if empty.sum() > text.null_count() else text
    columns = {str(place): text.slice(place * cells.height, cells.height) for place in range(cells.width)}
    faults = pl.repeat(None, cells.height, dtype=pl.String, eager=True) if faults is None else faults
    kept = ~empty.to_numpy().reshape(cells.width, -1).all(axis=0) | faults.is_not_null().to_numpy()
    chunk = pl.DataFrame({**columns, ROW: rows, FAULT: faults})
    return chunk if kept.all() else chunk.filter(kept)


def require_width(width: int) -> None:
    if width > MAX_COLUMNS:
        raise TooLarge(f"file: more than {MAX_COLUMNS} columns; send it in parts, or in the long layout")


def _chunk(lines: Sequence[Line], width: int) -> pl.DataFrame:
    require_width(width)
    rows, cells, faults = zip(*lines, strict=True)
    padded = (line if len(line) == width else [*line, *[""] * (width - len(line))] for line in cells)
    columns = [pl.Series(str(place), column, pl.String) for place, column in enumerate(zip(*padded, strict=True))]
    return trimmed(pl.DataFrame(columns), pl.Series(rows, dtype=pl.Int64), pl.Series(faults, dtype=pl.String))
