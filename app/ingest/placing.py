"""The asset, time and age of each row, and why a row has none."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from app.ingest import names
from app.ingest.cells import FAULT, ROW
from app.ingest.csv_out import unguarded
from app.ingest.findings import quoted
from app.ingest.numerals import column_numbers, settle_marks
from app.ingest.options import AssetFileOptions
from app.ingest.spool import Labels
from app.ingest.table import Column, Table
from app.ingest.times import Moments, TimeReader, is_second_pass
from app.solvers.arrays import Array, Mask
from app.wire import LARGEST, MAX_ID_LENGTH

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
# How an export keeps a spreadsheet from dropping the zeros of 007.
_AS_TEXT = re.compile(r'^="(.*)"$')
_MOST_CELLS_HELD = 2_000_000


class Fault(NamedTuple):
    cause: str
    rows: Mask
    # Why, for the row at this place in its chunk.
    reason: Callable[[int], str]


@dataclass(frozen=True)
class Placed:
    chunk: pl.DataFrame
    assets: Labels
    # Microseconds since 1970. Times and ages are NaN where a row has none.
    times: Array
    ages: Array
    faults: list[Fault]


def joined(chunk: pl.DataFrame, columns: Sequence[Column], separator: str) -> pl.Series:
    first, *others = (chunk.to_series(column.place) for column in columns)
    for other in others:
        first = first + separator + other
    return first


def labels_of(cells: pl.Series, cause: str, what: str) -> tuple[Labels, Fault]:
    """Cells as ids, and the rows whose cell cannot be one."""
    written = cells.drop_nulls().unique(maintain_order=True)
    ids = [names.plain(_AS_TEXT.sub(r"\1", unguarded(cell))) for cell in written.to_list()]
    codes = cells.cast(pl.Enum(written)).to_physical().cast(pl.Int64).fill_null(len(ids)).to_numpy()
    is_id = np.array([*(0 < len(each) <= MAX_ID_LENGTH and not _CONTROL.search(each) for each in ids), False])

    def reason(place: int) -> str:
        if cells[place] is None:
            return f"no {what}"
        return f"{quoted(cells[place])} is no {what}: more than {MAX_ID_LENGTH} characters, or a control character"

    return Labels([*ids, ""], codes), Fault(cause, ~is_id[codes], reason)


class Placer:
    """Rows in the hour that comes twice are held back, since only their order among all such rows places them."""

    def __init__(
        self,
        table: Table,
        options: AssetFileOptions,
        assets: Sequence[Column],
        times: Sequence[Column],
        age: Column | None,
        series: Sequence[Column] = (),
    ) -> None:
        self._table, self._options, self._assets, self._age = table, options, assets, age
        self._series = [*assets, *series]
        self._clock = TimeReader(table, times, options) if times else None
        self._held: list[pl.DataFrame] = []
        self._steps_forward = 0
        settle_marks(table, [age] if age else [], options.decimal)

    def place(self, chunk: pl.DataFrame) -> Iterator[Placed]:
        if self._clock is None:
            never = np.full(chunk.height, np.nan)
            yield self._placed(chunk, never, np.zeros(chunk.height, bool))
            return
        moments = self._clock.read(chunk)
        self._steps_forward += int(np.nansum(np.sign(np.diff(moments.earlier))))
        if (twice := moments.earlier < moments.later).any():
            self._held.append(chunk.filter(twice))
            chunk, moments = chunk.filter(~twice), Moments(*(each[~twice] for each in moments))  # type: ignore[arg-type]
        yield self._placed(chunk, moments.earlier, moments.never_was)
        if sum(held.height * held.width for held in self._held) > _MOST_CELLS_HELD:
            yield from self.finish()

    def finish(self) -> Iterator[Placed]:
        if not self._held or self._clock is None:
            return
        chunk, self._held = pl.concat(self._held), []
        moments = self._clock.read(chunk)
        series = joined(chunk, self._series, "\n").hash().to_numpy() if self._series else np.zeros(chunk.height, int)
        second, is_sure = is_second_pass(moments.earlier, series, descending=self._steps_forward < 0)
        if not is_sure:
            message = (
                f"From row {chunk[ROW][0]} on, some times lie in the hour that comes twice when clocks go back, and "
                "their order does not show which pass is meant. They were taken as the first."
            )
            self._table.findings.warn("repeated_hour", message)
        yield self._placed(chunk, np.where(second, moments.later, moments.earlier), moments.never_was)

    def _placed(self, chunk: pl.DataFrame, times: Array, never_was: Mask) -> Placed:
        faults = [Fault("bad_row", chunk[FAULT].is_not_null().to_numpy(), lambda place: chunk[FAULT][place])]
        if self._assets:
            # Columns beside an `asset_id` name that machine's parts.
            machine = f"{self._options.asset_id}/" if self._options.asset_id else ""
            ids = joined(chunk, self._assets, "/")
            assets, fault = labels_of(machine + ids if machine else ids, "bad_asset", "asset id")
            faults.append(fault)
        else:
            assets = Labels([self._options.asset_id or ""], np.zeros(chunk.height, int))
        if self._clock:
            faults += _time_faults(self._clock.text(chunk), times, never_was)
        ages = np.full(chunk.height, np.nan)
        if self._age:
            cells, ages = chunk.to_series(self._age.place), column_numbers(self._table, chunk, self._age)
            unusable = cells.is_not_null().to_numpy() & ~((ages >= 0) & (ages <= LARGEST))
            faults.append(Fault("bad_age", unusable, lambda place: f"{quoted(cells[place])} is no age of 0 or more"))
        return Placed(chunk, assets, times, ages, faults)


def _time_faults(cells: pl.Series, times: Array, never_was: Mask) -> list[Fault]:
    unread = cells.is_not_null().to_numpy() & np.isnan(times)
    return [
        Fault("bad_time", never_was, lambda place: f"{quoted(cells[place])} was left out when the clocks went forward"),
        Fault("bad_time", unread, lambda place: f"{quoted(cells[place])} is no time between 1900 and 2200"),
    ]
