"""A file of any format as a table of text, with a survey of what each column holds.

The whole file is surveyed before a cell is converted, since the one date or number that settles how all are to be
read may be the last.
"""

import io
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from tempfile import TemporaryFile
from typing import IO, Any, Literal

import numpy as np
import polars as pl

from app.errors import Invalid, TooLarge, some
from app.ingest import names, records, unpack, workbook
from app.ingest.body import Body
from app.ingest.cells import DATES, FAULT, NUMBERS, ROW, Kind, kinds_of, stacked
from app.ingest.delimited import Delimited
from app.ingest.findings import Findings
from app.ingest.header import Header
from app.ingest.layout import ColumnRole, FileColumn, FileLayout
from app.ingest.options import MAX_CELLS, FileOptions, Unclear
from app.ingest.spill import Spill
from app.wire import MAX_ID_LENGTH

SAMPLE_ROWS = 5000
_SAMPLES_SHOWN = 5
_LARGE_FILE = 16 << 20
# Large files take turns, so that memory does not grow with the number of clients.
_turns = threading.BoundedSemaphore(2)


@dataclass(eq=False)
class Column:
    place: int
    counts: Counter[Kind] = field(default_factory=Counter)
    # The row and text of its first cell of each kind.
    examples: dict[Kind, tuple[int, str]] = field(default_factory=dict)
    heading: str = ""
    name: str = ""
    key: str = ""
    unit: str | None = None
    role: ColumnRole = "ignored"
    decimal: Literal["point", "comma"] | None = None

    def count(self, *kinds: Kind) -> int:
        return sum(self.counts[kind] for kind in kinds)

    @property
    def filled(self) -> int:
        return self.counts.total()

    @property
    def holds(self) -> Literal["numbers", "times", "times_of_day", "text", "nothing"]:
        """A sensor that was mostly down still holds numbers; a note that is now and then a number does not."""
        numbers, dates, clocks = self.count(*NUMBERS), self.count(*DATES), self.counts[Kind.CLOCK]
        if not self.filled:
            return "nothing"
        if 4 * max(numbers, dates, clocks) < self.counts[Kind.TEXT]:
            return "text"
        return "numbers" if numbers > dates + clocks or not dates + clocks else "times" if dates else "times_of_day"


class Table:
    def __init__(self, source: Delimited | records.Records, facts: dict[str, Any], findings: Findings) -> None:
        self.facts, self.findings = facts, findings
        self.columns: list[Column] = []
        self.rows = 0
        self._source, self._spill = source, Spill()
        self._sample = pl.DataFrame(schema={ROW: pl.Int64, FAULT: pl.String})

    def survey(self, column_names: Sequence[str]) -> None:
        body = Body(self._source.header)
        chunks = self._source.chunks()
        for chunk in body.rows_of(chunks) if isinstance(self._source, Delimited) else chunks:
            if chunk.height:
                self._take(chunk)
        self.header: Header = self._source.header
        self._widen(len(self.header.headings))
        _name(self.columns, self.header, column_names)
        self.facts |= {"header_row": self.header.row, "rows": self.rows, "passed_over_rows": body.passed_over}
        self._sample = self._padded(self._sample)

    @property
    def has_native_numbers(self) -> bool:
        """Whether the format itself says that a point is a decimal point."""
        return bool(self.facts["format"] != "delimited")

    def sample(self, column: Column) -> pl.Series:
        """The column's first cells, empty ones too."""
        return self._sample.to_series(column.place)

    def distinct(self, column: Column, most: int) -> list[str]:
        """The column's first distinct cells."""
        found: list[str] = self.sample(column).drop_nulls().unique(maintain_order=True).head(most).to_list()
        return found or [text for _, text in column.examples.values()][:most]

    def chunks(self, fewest_cells: int = 0) -> Iterator[pl.DataFrame]:
        held: list[pl.DataFrame] = []
        for block in self._spill:
            held.append(self._padded(pl.read_ipc_stream(block)))
            if sum(chunk.height for chunk in held) * len(self.columns) >= fewest_cells:
                yield pl.concat(held)
                held = []
        if held:
            yield pl.concat(held)

    def layout(self) -> FileLayout:
        columns = [
            FileColumn(
                number=column.place + 1,
                name=column.name,
                unit=column.unit,
                holds=column.holds,
                role=column.role,
                decimal=column.decimal,
                samples=[text[:100] for text in self.distinct(column, _SAMPLES_SHOWN)],
            )
            for column in self.columns
        ]
        return FileLayout(**self.facts, columns=columns)

    def close(self) -> None:
        self._spill.close()

    def _take(self, chunk: pl.DataFrame) -> None:
        width = chunk.width - 2
        self._widen(width)
        if not self.rows:
            self._sample = chunk.head(SAMPLE_ROWS)
        self.rows += chunk.height
        if self.rows * len(self.columns) > MAX_CELLS:
            raise TooLarge(f"file: more than {MAX_CELLS:,} cells; send it in parts")
        sound = chunk.filter(pl.col(FAULT).is_null()) if chunk[FAULT].count() else chunk
        kinds = kinds_of(stacked(sound, range(width))).reshape(width, -1)
        for column, own in zip(self.columns, kinds, strict=False):
            for number, count in enumerate(np.bincount(own).tolist()):
                if count and (kind := Kind(number)) != Kind.BLANK:
                    column.counts[kind] += count
                    if kind not in column.examples:
                        first = int(np.argmax(own == kind))
                        column.examples[kind] = sound[ROW][first], sound.item(first, column.place)
        block = io.BytesIO()
        chunk.write_ipc_stream(block, compression="lz4")
        self._spill.add(block.getbuffer())

    def _widen(self, width: int) -> None:
        self.columns += [Column(place) for place in range(len(self.columns), width)]

    def _padded(self, chunk: pl.DataFrame) -> pl.DataFrame:
        if chunk.width - 2 == len(self.columns):
            return chunk
        empty = pl.repeat(None, chunk.height, dtype=pl.String, eager=True)
        missing = [empty.alias(str(place)) for place in range(chunk.width - 2, len(self.columns))]
        return pl.DataFrame([*chunk.get_columns()[:-2], *missing, chunk[ROW], chunk[FAULT]])


@contextmanager
def open_table(file: IO[bytes], options: FileOptions, findings: Findings) -> Iterator[Table]:
    with ExitStack() as cleanup:
        file, compression = unpack.unpacked(file, cleanup)
        is_workbook = unpack.is_workbook(file)
        if is_workbook or unpack.size_of(file) > _LARGE_FILE:
            cleanup.enter_context(_turns)
        if is_workbook:
            source, facts = _sheet(file, cleanup.enter_context(TemporaryFile()), options, findings)
        else:
            source, facts = _text(file, options, findings)
        table = cleanup.enter_context(closing(Table(source, facts | {"compression": compression}, findings)))
        table.survey([name.strip() for listed in options.column_names for name in listed.split(",")])
        try:
            yield table
        except Unclear as unclear:
            unclear.understood = table.layout()
            raise


_Opened = tuple[Delimited | records.Records, dict[str, Any]]


def _text(file: IO[bytes], options: FileOptions, findings: Findings) -> _Opened:
    text = unpack.text_of(file, options.encoding, findings)
    start = next((piece for piece in text.pieces() if piece.strip()), "")
    facts = {"encoding": text.encoding}
    if not start:
        raise Invalid("file: it is empty; send the file as the request's body, or as a multipart upload")
    if start.lstrip()[:100].lower().startswith(("<?xml", "<!doctype", "<html", "<table")):
        raise Invalid("file: this is HTML or XML, whatever its name; save it as CSV or xlsx")
    if records.is_json(start):
        return records.Records(records.json_records(text, start)), facts | {"format": "json"}
    if options.delimiter is None and records.is_line_protocol(start):
        return records.Records(records.line_protocol_records(text)), facts | {"format": "line_protocol"}
    source = Delimited(text, options.delimiter, options.header_row, findings)
    return source, facts | {"format": "delimited", "delimiter": source.delimiter}


def _sheet(file: IO[bytes], as_text: IO[bytes], options: FileOptions, findings: Findings) -> _Opened:
    try:
        sheets = workbook.write_sheet(file, options.sheet, as_text)
    except workbook.Unreadable as error:
        if error.too_large:
            raise TooLarge(
                "file: the workbook spans too many cells to open; clear stray ones, or save as CSV"
            ) from None
        raise Invalid("file: the workbook is damaged or locked with a password; save it again, or as CSV") from None
    if sheets.chosen is None:
        raise Unclear("sheet", f"name the one to read; the workbook has {some(sheets.candidates or sheets.names, 20)}")
    if options.sheet is None and len(sheets.names) > 1:
        findings.warn("other_sheets", f"Only the sheet '{sheets.chosen}' was read; `sheet` chooses another.")
    source = Delimited(unpack.Text(as_text, "utf-8"), "comma", options.header_row, findings)
    return source, {"format": "workbook", "sheet": sheets.chosen, "sheets": sheets.names}


def _name(columns: Sequence[Column], header: Header, given: Sequence[str]) -> None:
    """A heading that is repeated takes the title above it, or else a number."""
    if len(given) > len(columns):
        raise Invalid(f"column_names: {len(given)} names for {len(columns)} columns; give one a column at most")
    headings = [names.tidy(heading) for heading in (*given, *header.headings[len(given) :])]
    uses, taken = Counter(heading.casefold() for heading in headings), Counter[str]()
    titles = [names.tidy(title) for title in header.titles]
    has_groups, title = sum(map(bool, titles)) > 1, ""
    for column, heading in zip(columns, headings, strict=True):
        own_title = titles[column.place] if has_groups and column.place < len(titles) else ""
        title = own_title or title
        column.heading = heading or (own_title if column.filled else "")
        column.key = names.key_of(column.heading)
        name = column.heading or f"column_{column.place + 1}"
        if heading and title and uses[heading.casefold()] > 1:
            name = title if column.key in names.VALUE else f"{title} {heading}"
        name = name[: MAX_ID_LENGTH - 10]
        while taken[name.casefold()]:
            taken[name.casefold()] += 1
            name = f"{name} ({taken[name.casefold()]})"
        taken[name.casefold()] = 1
        column.name = name
        if column.place < len(header.units):
            column.unit = header.units[column.place].strip()[:50] or None
