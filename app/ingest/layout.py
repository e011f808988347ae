"""The account of how a file was understood."""

from typing import Literal

from pydantic import Field

from app.wire import Frozen

FileFormat = Literal["delimited", "workbook", "json", "line_protocol"]
ColumnRole = Literal[
    "asset",
    "part",
    "time",
    "age",
    "signal",
    "value",
    "quality",
    "kind",
    "state",
    "count",
    "entry",
    "failed_after",
    "ignored",
]


class FileColumn(Frozen):
    """One column of a file."""

    number: int
    """Its place, counted from 1."""
    name: str
    """Its heading, made unique; `column_N` where it has none. Parameters take this or the number."""
    unit: str | None
    """What a row of units says of it. Values are stored as they stand."""
    holds: Literal["numbers", "times", "times_of_day", "text", "nothing"]
    """What most of its cells are."""
    role: ColumnRole
    """What it was taken for. `signal` holds signals' names; with no such column, each `value` is a signal."""
    decimal: Literal["point", "comma"] | None
    """The decimal mark that its numbers were read with."""
    samples: list[str]
    """Its first few distinct cells, as written."""


class FileLayout(Frozen):
    """How a file was understood."""

    format: FileFormat
    """What kind of file it is."""
    compression: Literal["gzip", "zip"] | None = None
    """What it was packed with."""
    encoding: str | None = None
    """Its text encoding."""
    delimiter: str | None = None
    """What separates its cells."""
    sheet: str | None = None
    """The sheet that was read."""
    sheets: list[str] = Field(default_factory=list)
    """Every sheet of the workbook."""
    header_row: int | None = None
    """The row of headings, if there is one."""
    rows: int = 0
    """How many rows of data it has."""
    passed_over_rows: list[int] = Field(default_factory=list)
    """The first 100 rows taken for titles, units, comments, totals or repeated headings."""
    layout: Literal["long", "wide"] | None = None
    """For readings: `long` if a column names the signals, `wide` if the headings do."""
    blocks: int = 1
    """How many tables stand side by side, each with its own times."""
    time_format: str | None = None
    """`text`, or the `time_format` that was given or told from the size of the numbers."""
    day_first: bool | None = None
    """The order of day and month, where it mattered."""
    timezone: str | None = None
    """The zone of times that carry none."""
    good_quality: list[str] = Field(default_factory=list)
    """The qualities that were kept."""
    columns: list[FileColumn] = Field(default_factory=list)
    """Each column, with its role."""
