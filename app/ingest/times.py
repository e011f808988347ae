"""Moments in UTC from a table's columns: settles how they are written, and in which zone."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from app.errors import Invalid
from app.ingest import dates, spellings
from app.ingest.cells import DATES, Kind
from app.ingest.dates import DAY, SECOND, Written
from app.ingest.findings import quoted
from app.ingest.numerals import numbers_of, sample_numbers, settle_marks
from app.ingest.options import NUMERIC_TIME_FORMATS, AssetFileOptions, Unclear, zone_named
from app.ingest.table import Column, Table
from app.solvers.arrays import Array, Integers, Mask
from app.wire import EARLIEST_YEAR, LATEST_YEAR

_EARLIEST, _LATEST = (datetime(year, 1, 1, tzinfo=UTC).timestamp() * SECOND for year in (EARLIEST_YEAR, LATEST_YEAR))
_EXCEL_1970 = 25569
_MICROSECONDS_A_UNIT = {"epoch_s": 1e6, "epoch_ms": 1e3, "epoch_us": 1.0, "epoch_ns": 1e-3}
# Numbers of these sizes are dates from about 1980 to 2100; "text" is 20250304, with or without its time.
_SIZES = {
    "text": ((1.97e7, 2.1e7), (1.97e11, 2.1e11), (1.97e13, 2.1e13)),
    "excel": ((29221, 73051),),
    **{name: ((3e14 / unit, 4.1e15 / unit),) for name, unit in _MICROSECONDS_A_UNIT.items()},
}
_ZONE_NAME = re.compile(
    r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US)/[A-Za-z_/-]+|\b(?:UTC|GMT) ?[-+][0-9][0-9:]*"
)
_ZONE_LETTERS = re.compile(r"(?<![A-Z])(?:[CEMP][SD]T|[CEW]ES?T|MES?Z|[BIJK]ST|AE[SD]T)(?![A-Z])")


class Moments(NamedTuple):
    """Microseconds since 1970, or NaN. The two differ in the hour that comes twice when clocks go back."""

    earlier: Array
    later: Array
    # In the hour that is left out when clocks go forward.
    never_was: Mask


def format_by_size(table: Table, column: Column) -> str | None:
    """How a column of numbers spells times, if its numbers are the size of any."""
    values = np.sort(sample_numbers(table, column))
    if not values.size:
        return None
    # Ages that grow to the size of a date began far below it; a stray zero among dates is no such sign.
    low, middle = values[-(-values.size // 10) if values.size > 2 else 0], values[values.size // 2]
    fitting = (name for name, spans in _SIZES.items() if any(a <= low and middle < b for a, b in spans))
    return next(fitting, None)


class TimeReader:
    """Reads one column; or a date and a time of day; or year, month, day and so on."""

    def __init__(self, table: Table, columns: Sequence[Column], options: AssetFileOptions) -> None:
        self._table, self._columns, self._options = table, columns, options
        first = columns[0]
        self._format = options.time_format or self._format_shown()
        self._day_first = self._order_shown() if self._format == "text" else None
        self._zone_name = options.timezone or self._zone_shown()
        self._zone = zone_named(self._zone_name or "UTC")
        if self._format in NUMERIC_TIME_FORMATS:
            settle_marks(table, [first], options.decimal)
        table.facts |= {"time_format": self._format, "timezone": self._zone_name or "UTC"}
        if self._day_first is not None:
            table.facts["day_first"] = self._day_first

    def text(self, chunk: pl.DataFrame) -> pl.Series:
        first, *others = (chunk.to_series(column.place) for column in self._columns)
        if len(others) == 1:
            return first.str.replace(spellings.MIDNIGHT, "") + " " + others[0]
        for separator, part in zip("-- ::", others, strict=False):
            first = first + separator + part.str.zfill(2)
        return first + ":00" if len(others) == 3 else first

    def read(self, chunk: pl.DataFrame) -> Moments:
        # In the long layout each time comes once a signal, and is worth reading only once.
        cells = self.text(chunk)
        distinct = cells.drop_nulls().unique()
        places = cells.replace_strict(distinct, pl.int_range(len(distinct), eager=True), default=len(distinct))
        moments = self._in_utc(self._written(distinct.extend_constant(None, 1)))
        return Moments(*(each[places.cast(pl.Int64).to_numpy()] for each in moments))

    def _written(self, cells: pl.Series) -> Written:
        if self._format in NUMERIC_TIME_FORMATS:
            return self._counted(cells)
        if self._format != "text":
            return dates.read_by_pattern(cells, self._format)
        written = dates.read_dates(cells, day_first=self._day_first)
        if written.unknown_zone and not self._options.timezone:
            raise Unclear("timezone", f"'{written.unknown_zone}' does not name one zone; give one such as Asia/Kolkata")
        return written

    def _counted(self, cells: pl.Series) -> Written:
        counts = numbers_of(cells, self._columns[0].decimal, native=self._table.has_native_numbers)
        counts[~(np.abs(counts) < 1e19)] = np.nan
        if not self._options.time_format:
            ((low, high),) = _SIZES[self._format]
            counts[(counts < low / 2) | (counts > high)] = np.nan
        if self._format == "excel":
            clock = (counts - _EXCEL_1970) * DAY
            # A fraction of a day cut off after some digits stands for the whole second that is within its reach.
            digits = cells.str.extract("[.,]([0-9]+)$").str.len_bytes().fill_null(0).to_numpy().astype(float)
            seconds = np.round(clock / SECOND) * SECOND
            is_whole = np.abs(clock - seconds) <= DAY * 0.1**digits
            return Written(np.where(is_whole, seconds, np.round(clock, -3)), np.full(len(cells), np.nan))
        clock = np.round(counts * _MICROSECONDS_A_UNIT[self._format])
        if self._format == "epoch_ns":
            exact = (cells.cast(pl.Int64, strict=False) // 1000).cast(pl.Float64).to_numpy()
            clock = np.where(np.isnan(exact + clock), clock, exact)
        return Written(clock, np.zeros(len(cells)))

    def _in_utc(self, written: Written) -> Moments:
        clock = np.where((written.clock >= _EARLIEST + DAY) & (written.clock < _LATEST - DAY), written.clock, np.nan)
        fixed = self._zone.utcoffset(None)
        if fixed is not None:
            moments = clock - np.nan_to_num(written.ahead, nan=fixed / timedelta(microseconds=1))
            return Moments(moments, moments, np.zeros(len(clock), bool))
        local = pl.Series(clock, nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("us"))
        try:
            zoned = [
                local.dt.replace_time_zone(str(self._zone), ambiguous=which, non_existent="null")
                for which in ("earliest", "latest")
            ]
        except pl.exceptions.PolarsError:
            raise Invalid(f"timezone: '{self._zone}' is not known; give one such as Europe/Berlin") from None
        earlier, later = (
            np.where(np.isnan(written.ahead), each.to_physical().cast(pl.Float64).to_numpy(), clock - written.ahead)
            for each in zoned
        )
        return Moments(earlier, later, np.isnan(earlier) & ~np.isnan(clock))

    def _format_shown(self) -> str:
        column = self._columns[0]
        if column.count(*DATES) or len(self._columns) > 2 or not column.filled:
            return "text"
        found = format_by_size(self._table, column) if column.holds == "numbers" else None
        if found is None or (len(self._columns) == 2 and found != "text"):
            row, text = min(column.examples.values())
            raise Unclear(
                "time_format",
                f"{quoted(text)} (row {row}, column '{column.name}') is no date in a known form. Give `time_format`, "
                "or `age_column` if the column counts hours or cycles.",
            )
        if found == "excel":
            message = f"Column '{column.name}' was read as Excel's dates. If it counts hours, give it as `age_column`."
            self._table.findings.warn("excel_dates_assumed", message)
        return found

    def _order_shown(self) -> bool | None:
        column, given = self._columns[0], self._options.day_first
        shown = {
            order: f"{quoted(column.examples[kind][1])} (row {column.examples[kind][0]})"
            for order, kind in ((True, Kind.DAY_FIRST), (False, Kind.MONTH_FIRST), (None, Kind.EITHER_ORDER))
            if kind in column.examples
        }
        if given is not None:
            if (not given) in shown and given not in shown:
                raise Unclear("day_first", f"{shown[not given]} cannot be read so; give {str(not given).lower()}")
            return given
        self._require_year_last()
        if True in shown and False in shown:
            raise Unclear(
                "day_first",
                f"{shown[True]} has the day first, but {shown[False]} the month. Give day_first=true or false; "
                "dates that cannot be read so are then skipped.",
            )
        if True in shown or False in shown or None not in shown:
            return True if True in shown else False if False in shown else None
        if re.match(r"[0-9]+\.", column.examples[Kind.EITHER_ORDER][1]):
            message = f"{shown[None]} was read day first, as dates with dots are; day_first=false reads it otherwise."
            self._table.findings.warn("day_first_assumed", message)
            return True
        raise Unclear("day_first", f"{shown[None]} may have the day or the month first. Give day_first=true or false.")

    def _require_year_last(self) -> None:
        """25-03-04 may begin with its year; then its last part changes more often than its first."""
        cells = self._table.sample(self._columns[0])
        parts = (
            cells.str.extract_groups("^([0-9]{2})[-/.][0-9]{2}[-/.]([0-9]{2})(?:[ T]|$)").struct.unnest().drop_nulls()
        )
        if parts.height:
            example = quoted(cells.drop_nulls()[0])
            if parts.to_series(1).n_unique() > parts.to_series(0).n_unique():
                raise Unclear("time_format", f"{example} may begin with the year. Give `time_format` or `day_first`.")
            message = f"{example} was read with the year last. If it comes first, give `time_format`."
            self._table.findings.warn("year_last_assumed", message)

    def _zone_shown(self) -> str | None:
        """A zone that the heading names, or a line above the table."""
        heading = " ".join(f"{column.heading} {column.unit or ''}" for column in self._columns)
        above = [" ".join(line.cells) for line in self._table.header.preamble if line.row != self._table.header.row]
        for text in (heading, *(line for line in above if re.search("zone|tz|time|zeit", line, re.IGNORECASE))):
            if named := _ZONE_NAME.search(text):
                with suppress(Invalid):
                    zone_named(named[0])
                    message = f"Times were read as {named[0]}, which the file names; `timezone` overrides that."
                    self._table.findings.warn("timezone_from_file", message)
                    return named[0]
            if re.search("utc|gmt", text, re.IGNORECASE) and not named:
                return None
            if (letters := named or _ZONE_LETTERS.search(text)) and (text is heading or "zone" in text.lower()):
                raise Unclear("timezone", f"the file says '{letters[0]}'; give its zone, such as America/Chicago")
        return None


def is_second_pass(clocks: Array, groups: Integers, *, descending: bool) -> tuple[Mask, bool]:
    """Which readings of a repeated hour were taken after the clocks went back, and whether their order showed it.

    Within a series the clock steps back once, and what follows is the second pass. In a file that was sorted by
    its local times, it is each time's second appearance.
    """
    distinct = np.unique(clocks)
    nights = np.cumsum(np.diff(distinct, prepend=distinct[0]) > DAY)[np.searchsorted(distinct, clocks)]
    rows = pl.DataFrame({"clock": clocks, "group": groups, "night": nights})
    rows = rows.reverse() if descending else rows
    series = ("group", "night")
    steps_back = (pl.col("clock").diff() <= 0).fill_null(False)
    found = rows.select(
        steps=steps_back.sum().over(series),
        after_step=steps_back.cum_sum().over(series) > 0,
        again=~pl.col("clock").is_first_distinct().over(series),
    )
    second = np.where(found["steps"].to_numpy() == 1, found["after_step"].to_numpy(), found["again"].to_numpy())
    return second[::-1] if descending else second, bool((found["steps"] > 0).all())
