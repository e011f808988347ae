"""What a user can say of a file, and how large one may be. An option is needed only where the file does not tell."""

import codecs
import re
from datetime import timedelta, timezone, tzinfo
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field, model_validator

from app.errors import Invalid, TooLarge
from app.ingest.layout import FileLayout
from app.wire import LARGEST, Frozen, Id, Number, Positive

MAX_FILE_BYTES = 2 << 30
MAX_FILE_READINGS = 25_000_000
MAX_LINES = 30_000_000
MAX_SERIES = 1_000_000
MAX_CELLS = 150_000_000
MAX_COLUMNS = 5000
MAX_LINE_LENGTH = 1 << 20
# Events and lifetimes are held in memory, row by row.
MAX_TABLE_ROWS = 200_000
# The header is looked for in this many lines.
HEAD_LINES = 400

NUMERIC_TIME_FORMATS = ("excel", "epoch_s", "epoch_ms", "epoch_us", "epoch_ns")
_NOT_FOR_FILES = ("idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape", "utf-7", "charmap")


class Unclear(Invalid):
    """The file does not tell, and this parameter would."""

    def __init__(self, parameter: str, message: str) -> None:
        super().__init__(f"{parameter}: {message}")
        self.parameter = parameter
        # As far as the file was understood by then.
        self.understood: FileLayout | None = None


def file_too_large() -> TooLarge:
    return TooLarge(f"file: larger than {MAX_FILE_BYTES >> 20} MiB, packed or unpacked; send it in parts")


def zone_named(name: str) -> tzinfo:
    # A plus sign that was not escaped in a URL arrives as a space.
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([-+ ])([01]?[0-9])(?::?([0-5][0-9]))?", name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead)
    try:
        return ZoneInfo("UTC" if name.upper() in ("UTC", "GMT", "Z") else name)
    except (KeyError, ValueError, OSError):
        raise Invalid(f"'{name}' is no time zone; give a name such as Europe/Berlin, or an offset: -05:00") from None


def _is_a_zone(name: str) -> str:
    zone_named(name)
    return name


def _is_an_encoding(name: str) -> str:
    try:
        if codecs.lookup(name).name not in _NOT_FOR_FILES and "a".encode(name):
            return name
    except (LookupError, ValueError):
        pass
    raise Invalid(f"'{name}' is no text encoding; give one such as utf-8, utf-16, cp1252 or shift_jis")


def _is_a_time_format(text: str) -> str:
    codes = re.findall("%(.?)", text)
    is_pattern = {"Y", "y"} & set(codes) and set(codes) <= set("YymdjbBaAHIMSfpz") and len(set(codes)) == len(codes)
    if text not in NUMERIC_TIME_FORMATS and not is_pattern:
        raise Invalid(f"give {', '.join(NUMERIC_TIME_FORMATS)}, or a pattern with a year, such as %y%m%d %H:%M")
    return text


Names = Annotated[list[Id], Field(max_length=MAX_COLUMNS)]


class FileOptions(Frozen):
    """How to read any table. A column is named by its heading, in any case, or by its number from 1."""

    encoding: Annotated[Id, AfterValidator(_is_an_encoding)] | None = None
    """The text encoding, if there is no byte-order mark and it is neither UTF-8 nor cp1252."""
    delimiter: Literal["comma", "semicolon", "tab", "pipe", "space"] | None = None
    """What separates the cells of a row."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark: `1,234` is 1234 with `point`, and 1.234 with `comma`."""
    sheet: Id | None = None
    """The sheet of a workbook, by name."""
    header_row: int | None = Field(default=None, ge=0, le=HEAD_LINES)
    """The row that holds the headings, counted from 1; 0 if there is none."""
    column_names: list[Annotated[str, Field(max_length=20_000)]] = Field(default_factory=list, max_length=MAX_COLUMNS)
    """Names for the columns from the left, in place of the file's own. Repeat it, or separate them by commas."""
    ignore_columns: Names = Field(default_factory=list)
    """Columns to leave out."""

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: object) -> object:
        """A form sends its empty fields too."""
        if not isinstance(given, dict):
            return given
        return {name: value for name, value in given.items() if value not in ("", [""])}


class AssetFileOptions(FileOptions):
    """How to read a table whose rows are placed by asset, and by time or age."""

    asset_id: Id | None = None
    """The asset, where the whole file is about one."""
    asset_column: Id | None = None
    """The column of asset ids. Several, separated by commas, are joined by `/`."""
    time_column: Id | None = None
    """The column of times."""
    age_column: Id | None = None
    """The column of ages."""
    day_first: bool | None = None
    """Whether 03/04/2025 is the 3rd of April (true) or the 4th of March (false)."""
    timezone: Annotated[Id, AfterValidator(_is_a_zone)] | None = None
    """The zone of times that carry none, such as `Europe/Berlin` or `-05:00`; UTC unless the file names one."""
    time_format: Annotated[Id, AfterValidator(_is_a_time_format)] | None = None
    """`excel`, `epoch_s`, `epoch_ms`, `epoch_us`, `epoch_ns`, or a strptime pattern such as `%y%m%d %H:%M`."""
    asset_class: Id | None = None
    """Create unknown assets in this class; without it they are refused."""
    dry_run: bool = False
    """Store nothing, and show the first 1000 readings or events."""

    @model_validator(mode="after")
    def _names_the_asset_once(self) -> Self:
        if self.asset_id and self.asset_column:
            raise Invalid("give asset_id or asset_column, not both")
        return self


class ImportOptions(AssetFileOptions):
    """How to read a file of readings."""

    signal_column: Id | None = None
    """Long layout: the column of signal names. Several, separated by commas, are joined by `.`."""
    value_column: Id | None = None
    """Long layout: the column of values."""
    signal: Id | None = None
    """The signal, where the whole file is about one. If nothing else names the assets, the headings then do."""
    tag_separator: Id | None = None
    """Where each name of a signal begins with its asset's id, as in `P101.flow`: what stands between the two."""
    signals: Names = Field(default_factory=list)
    """Wide layout: the columns to store; left out, every numeric column with no other role."""
    quality_column: Id | None = None
    """The column that says whether a row's values can be trusted."""
    good_quality: Names = Field(default_factory=list)
    """The qualities to keep, such as `192` or `Good`; readings of any other are skipped."""
    missing_values: list[Number] = Field(default_factory=list, max_length=100)
    """Numbers that stand for no value, such as -9999; they are skipped."""
    max_magnitude: Positive = LARGEST
    """Values further from zero than this are skipped."""

    @model_validator(mode="after")
    def _names_the_signal_once(self) -> Self:
        if self.signal and self.signal_column:
            raise Invalid("give signal or signal_column, not both")
        if self.tag_separator and (self.signal or self.asset_id or self.asset_column):
            raise Invalid("tag_separator takes asset and signal from the tags; give no other parameter for either")
        return self


class EventImportOptions(AssetFileOptions):
    """How to read a file of life events."""

    part_column: Id | None = None
    """The column that names a part of the machine. Each part is an asset, with the id `machine/part`."""
    kind: Literal["installed", "failed", "replaced"] | None = None
    """The kind of every event, where the whole file is of one."""
    kind_column: Id | None = None
    """The column that says what happened."""
    failed_words: Names = Field(default_factory=list)
    """Your own words or codes for a failure."""
    replaced_words: Names = Field(default_factory=list)
    """Your own words or codes for a replacement."""
    installed_words: Names = Field(default_factory=list)
    """Your own words or codes for an installation."""


class LifetimeImportOptions(FileOptions):
    """How to read a table of lifetimes."""

    age_column: Id | None = None
    """The column of ages at failure, or when last seen working."""
    state_column: Id | None = None
    """The column that says whether the unit failed; with none, all did."""
    failed_words: Names = Field(default_factory=list)
    """The states that mean failure; every other then means that the unit still worked."""
    count_column: Id | None = None
    """The column of how many units a row stands for."""
    entry_column: Id | None = None
    """The column of ages at which observation began."""
    failed_after_column: Id | None = None
    """For failures found at an inspection: the column of the last ages at which the units worked."""
