"""Cells from CSV and its kin."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

import polars as pl

from app.errors import Invalid
from app.ingest.cells import FAULT, Kind, Line, chunks_of, kinds_by_line, require_width, trimmed
from app.ingest.findings import Findings
from app.ingest.header import COMMENT, Header, find_header, has_data, shapes_of
from app.ingest.options import HEAD_LINES, Unclear
from app.ingest.unpack import Text
from app.wording import counted

# In order of preference: where two fit equally, the comma is the likelier to be part of a cell.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ","}
_HEAD_CHARACTERS = 2 << 20
_MOST_LINES_A_ROW = 500
_QUOTED = r'"[^"]*"'
_BETWEEN_GAPS = re.compile(r"\S+(?: \S+)*")
_WORD_OR_TIME = re.compile(rf"{_QUOTED}|[0-9]{{1,4}}[-/.]\w{{1,3}}[-/.][0-9]{{1,4}} [0-9]{{1,2}}:\S+(?: [AP]M\b)?|\S+")
_WORD = re.compile(rf"{_QUOTED}|\S+")


class Delimited:
    def __init__(self, text: Text, delimiter: str | None, header_row: int | None, findings: Findings) -> None:
        self._text, self._findings = text, findings
        head = _head(text)
        declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
        if declared:
            head[0] = "\n"
            delimiter = delimiter or next((name for name, mark in DELIMITERS.items() if mark == declared[1]), None)
        self.delimiter = delimiter or _likeliest_delimiter(head)
        self._spaced = _spaced_splitter(head) if self.delimiter == "space" else None
        lines = list(self._split_head(head))
        require_width(max((len(line.cells) for line in lines), default=0))
        self.header: Header = find_header(lines, header_row)
        self._width = len(self.header.headings)
        self._skipped_lines = max(self.header.body_row - 1, bool(declared))

    def chunks(self) -> Iterator[pl.DataFrame]:
        rows = misfits = 0
        for chunk in chunks_of(self._spaced_lines()) if self._spaced else self._separated_chunks():
            rows, misfits = rows + chunk.height, misfits + chunk[FAULT].count()
            yield chunk
        if misfits > max(rows / 2, 1):
            raise Unclear(
                "delimiter",
                f"split at each {self.delimiter}, {misfits} of {rows} rows do not fit the header, which has "
                f"{counted(self._width, 'cell')}. Give `delimiter` or `header_row`, head every column, and quote "
                "cells that hold the delimiter.",
            )

    def _split_head(self, head: list[str]) -> Iterator[Line]:
        if self._spaced:
            return (Line(row, self._spaced(COMMENT.sub("", line))) for row, line in enumerate(head, 1))
        return _records(deque(head), iter(()), DELIMITERS[self.delimiter], 1, whole=False)

    def _spaced_lines(self) -> Iterator[Line]:
        assert self._spaced
        for row, line in islice(enumerate(self._text.lines(), 1), self._skipped_lines, None):
            if COMMENT.match(line):
                yield Line(row, [line])
            elif cells := self._spaced(line):
                # With no mark for an empty cell, a short row does not say which of its cells is missing.
                yield Line(row, cells) if len(cells) == self._width else self._misfit(row, cells)

    def _separated_chunks(self) -> Iterator[pl.DataFrame]:
        mark, blocks = DELIMITERS[self.delimiter], self._text.blocks()
        row = 1
        for block in blocks:
            if row <= self._skipped_lines:
                *passed, block = block.split("\n", self._skipped_lines - row + 1)
                row += len(passed)
                if row <= self._skipped_lines:
                    continue
            if (regular := _regular(block, mark, self._width)) is not None:
                yield trimmed(regular, pl.int_range(row, row + regular.height, eager=True))
                row += regular.height
            else:
                waiting = _Lines(block, blocks)
                yield from chunks_of(self._fitted(_records(waiting.queue, waiting.more(), mark, row), waiting))
                row += waiting.count

    def _fitted(self, lines: Iterable[Line], source: "_Lines") -> Iterator[Line]:
        for line in lines:
            cells = line.cells
            if len(cells) > self._width:
                has_more = any(cell.strip() for cell in cells[self._width :])
                yield self._misfit(line.row, cells) if has_more else Line(line.row, cells[: self._width])
            elif len(cells) == self._width:
                yield line
            elif source.is_cut_short and not source.queue:
                yield Line(line.row, cells, "the last row is cut short")
            elif cells:
                if len(cells) > 1 and any(self.header.headings[len(cells) :]) and not COMMENT.match(cells[0]):
                    message = f"Row {line.row} has fewer cells than the header; its last columns were taken as empty."
                    self._findings.warn("short_rows", message)
                yield line

    def _misfit(self, row: int, cells: Sequence[str]) -> Line:
        return Line(row, cells[: self._width], f"the row has {len(cells)} cells where {self._width} are expected")


class _Lines:
    """The lines of a block, and of the blocks after it if a quoted cell runs on into them."""

    def __init__(self, block: str, later: Iterator[str]) -> None:
        self.queue: deque[str] = deque()
        self.count, self._later = 0, later
        self._take(block)

    def more(self) -> Iterator[None]:
        for block in self._later:
            self._take(block)
            yield

    def _take(self, block: str) -> None:
        self.queue.extend(io.StringIO(block))
        self.count += block.count("\n")
        self.is_cut_short = not block.endswith("\n")


def _records(queue: deque[str], refill: Iterator[None], mark: str, row: int, *, whole: bool = True) -> Iterator[Line]:
    """Empties the queue. Unless it is `whole`, it may end inside a quoted cell."""
    taken: list[str] = []

    def feed() -> Iterator[str]:
        for _ in chain([None], refill):
            while queue:
                taken.append(queue.popleft())
                if len(taken) > _MOST_LINES_A_ROW:
                    raise csv.Error
                yield taken[-1]

    reader = csv.reader(feed(), delimiter=mark, skipinitialspace=True)
    while queue:
        try:
            cells = next(reader)
            if whole and (len(taken) > 1 or (cells and cells[-1].endswith("\n"))):
                # A stray quote would swallow the rows after it, so a cell that spans lines must be well formed.
                next(csv.reader(taken, delimiter=mark, skipinitialspace=True, strict=True))
        except csv.Error:
            raise Invalid(f"row {row}: a quotation mark is not closed, or a cell is far too long; mend it") from None
        yield Line(row, cells)
        row += len(taken)
        taken.clear()


def _regular(block: str, mark: str, width: int) -> pl.DataFrame | None:
    """The cells by polars, many times faster, if each line plainly is one full row."""
    data = block.encode()
    lines = data.count(b"\n") + (not data.endswith(b"\n"))
    if not data.strip() or data.count(mark.encode()) != lines * (width - 1):
        return None
    if b'"' in data and (b' "' in data or data.count(b'"') % 2):
        return None
    with suppress(pl.exceptions.PolarsError):
        # A header of our own, so that polars takes the width from it and the start for no compressed format.
        header = mark.join(map(str, range(width))).encode() + b"\n"
        cells = pl.read_csv(header + data, separator=mark, infer_schema=False, truncate_ragged_lines=False)
        if cells.height == lines:
            return cells
    return None


def _head(text: Text) -> list[str]:
    head, size = [], 0
    for line in islice(text.lines(), HEAD_LINES):
        head.append(line)
        if (size := size + len(line)) > _HEAD_CHARACTERS:
            break
    return head


def _likeliest_delimiter(head: Sequence[str]) -> str:
    """The one that leaves the most characters in cells that are numbers or times."""
    lines = [line[:2000] for line in head if line.strip()]
    lines = lines[:20] + lines[20:][-40:]
    splits = {
        name: [next(csv.reader([line], delimiter=mark, skipinitialspace=True)) for line in lines]
        for name, mark in DELIMITERS.items()
    }
    scores = {name: _legible(split) for name, split in splits.items()}
    best = max(scores, key=lambda name: scores[name])
    split = splits[best]
    wordy = [cells for cells, shape in zip(split, shapes_of(split), strict=True) if not has_data(shape)]
    is_headed = any(len(cells) == len(split[-1]) > 1 for cells in wordy)
    if not is_headed and _legible([line.split() for line in lines]) > 2 * scores[best]:
        return "space"
    if best == "comma" and wordy and not is_headed and _is_one_column(split[len(wordy) :]):
        return "semicolon"
    if scores[best]:
        return best
    widest = max(splits, key=lambda name: sum(map(len, splits[name])))
    return "space" if len(lines) == 1 and len(splits[widest][0]) == 1 else widest


def _is_one_column(split: Sequence[Sequence[str]]) -> bool:
    """Whether the commas that split these lines may all be decimal commas."""
    return all(len(cells) <= 2 and all(cell.strip("-").isdigit() for cell in cells) for cells in split)


def _legible(lines: Sequence[Sequence[str]]) -> int:
    split = [line for line in lines if len(line) > 1]
    return sum(
        len(cell.strip())
        for line, kinds in zip(split, kinds_by_line(split), strict=True)
        for cell, kind in zip(line, kinds, strict=True)
        if kind >= Kind.WHOLE
    )


def _spaced_splitter(head: Sequence[str]) -> Callable[[str], list[str]]:
    """The first way of splitting that gives some row of words as many cells as the data."""
    lines = [COMMENT.sub("", line) for line in head if line.strip()]
    chosen = _WORD_OR_TIME
    for pattern in (_BETWEEN_GAPS, _WORD_OR_TIME, _WORD):
        shapes = shapes_of([pattern.findall(line) for line in lines])
        widths = sorted(len(shape) for shape in shapes if has_data(shape))
        if widths and widths[0] > 1 and "w" * widths[len(widths) // 2] in shapes:
            chosen = pattern
            break

    def split(line: str) -> list[str]:
        if chosen is not _BETWEEN_GAPS and '"' not in line and ":" not in line:
            return line.split()
        return [cell.strip('"') for cell in chosen.findall(line)]

    return split
