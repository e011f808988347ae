"""Readings from a table, long or wide."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from app.ingest.batch import Problem
from app.ingest.cells import ROW, stacked
from app.ingest.findings import quoted
from app.ingest.numerals import numbers_of
from app.ingest.options import ImportOptions
from app.ingest.placing import Fault, Placed, Placer, joined, labels_of
from app.ingest.reading_roles import Block, blocks_of
from app.ingest.spool import Labels, Spool
from app.ingest.table import Table
from app.solvers.arrays import Array, Mask
from app.wire import MAX_ID_LENGTH


def read_readings(table: Table, options: ImportOptions, spool: Spool, after_row: int = 0) -> None:
    """Rows up to `after_row` help to settle how the file is read, but give no readings."""
    if not table.rows:
        table.findings.warn("no_rows", "The file has headings, but no rows of data.")
        return
    readers = [_BlockReader(table, block, options, spool, after_row) for block in blocks_of(table, options)]
    for chunk in table.chunks():
        for reader in readers:
            for placed in reader.placer.place(chunk):
                reader.read(placed)
    for reader in readers:
        for placed in reader.placer.finish():
            reader.read(placed)


class _BlockReader:
    """Its arrays have a line for each column of values, and an entry in it for each row."""

    def __init__(self, table: Table, block: Block, options: ImportOptions, spool: Spool, after_row: int) -> None:
        self._table, self._block, self._options = table, block, options
        self._spool, self._after_row = spool, after_row
        self.placer = Placer(table, options, block.assets, block.times, block.age, block.signals)

    def read(self, placed: Placed) -> None:
        chunk, columns = placed.chunk, self._block.values
        if not chunk.height:
            return
        cells = stacked(chunk, (column.place for column in columns))
        values = self._values(chunk)
        signals, signal_faults = self._signals(chunk)
        left = self._present(placed, cells)
        unplaced = Fault("no_time", np.isnan(placed.times) & np.isnan(placed.ages), lambda _: "no time and no age")
        for cause, rows, reason in (*placed.faults, unplaced, *signal_faults):
            self._skip(chunk, left, cause, rows, lambda _, place, reason=reason: reason(place))  # type: ignore[misc]
        self._skip_bad_quality(chunk, left)

        def cell(line: int, place: int) -> str:
            return quoted(cells[line * chunk.height + place])

        most = self._options.max_magnitude
        self._skip(chunk, left, "no_number", np.isnan(values), lambda *at: f"{cell(*at)} is no number")
        self._skip(chunk, left, "too_large", np.abs(values) > most, lambda *at: f"{cell(*at)} is beyond {most:g}")
        missing = np.isin(values, self._options.missing_values)
        self._skip(chunk, left, "no_number", missing, lambda *at: f"{cell(*at)} stands for no value")

        places, lines = np.nonzero(left.T)
        self._spool.add(
            Labels(placed.assets.names, placed.assets.codes[places]),
            Labels(signals.names, signals.codes[places] * len(columns) + lines),
            placed.times[places],
            placed.ages[places],
            values[lines, places],
        )

    def _present(self, placed: Placed, cells: pl.Series) -> Mask:
        """An empty cell is no reading, unless its row names a signal or cannot be read at all."""
        chunk = placed.chunk
        present = cells.is_not_null().to_numpy().reshape(-1, chunk.height).copy()
        meant = placed.faults[0].rows
        if self._block.signals:
            meant = meant | chunk.to_series(self._block.signals[0].place).is_not_null().to_numpy()
        present[0] |= meant & ~present.any(axis=0)
        return present & (chunk[ROW].to_numpy() > self._after_row)

    def _values(self, chunk: pl.DataFrame) -> Array:
        columns = self._block.values
        values = np.empty((len(columns), chunk.height))
        for mark in {column.decimal for column in columns}:
            lines = [line for line, column in enumerate(columns) if column.decimal == mark]
            cells = stacked(chunk, (columns[line].place for line in lines))
            values[lines] = numbers_of(cells, mark, native=self._table.has_native_numbers).reshape(len(lines), -1)
        return values

    def _signals(self, chunk: pl.DataFrame) -> tuple[Labels, list[Fault]]:
        """A row's code, times the number of columns of values, is the place of its first column's name."""
        block = self._block
        headings = block.value_names
        if not block.signals:
            return Labels(headings, np.zeros(chunk.height, int)), []
        named, fault = labels_of(joined(chunk, block.signals, "."), "bad_signal", "signal name")
        if len(headings) > 1:
            named = Labels([f"{name}.{own}"[:MAX_ID_LENGTH] for name in named.names for own in headings], named.codes)
        return named, [fault]

    def _skip_bad_quality(self, chunk: pl.DataFrame, left: Mask) -> None:
        if not self._block.quality:
            return
        qualities = [self._block.quality.get(column) for column in self._block.values]
        is_bad = {quality: ~quality.is_good(chunk) for quality in set(qualities) if quality}
        places = [quality.column.place if quality else 0 for quality in qualities]
        bad = np.array([is_bad[quality] if quality else np.zeros(chunk.height, bool) for quality in qualities])
        self._skip(
            chunk,
            left,
            "bad_quality",
            bad,
            lambda line, place: f"its quality is {quoted(chunk.item(place, places[line]))}, which is not good",
        )

    def _skip(
        self, chunk: pl.DataFrame, left: Mask, cause: str, where: Mask, reason: Callable[[int, int], str]
    ) -> None:
        """Takes these readings out of those `left`, so that each is skipped for one cause only."""
        if not where.any():
            return
        skipped = left & where
        left &= ~skipped

        def problems() -> Iterator[Problem]:
            rows = chunk[ROW].to_numpy()
            for place, line in zip(*(map(int, each) for each in np.nonzero(skipped.T)), strict=True):
                yield Problem(row=int(rows[place]), reason=reason(line, place), column=self._block.values[line].name)

        self._table.findings.skip(cause, int(skipped.sum()), problems())
