"""Readings from a table, long or wide."""

from collections.abc import Callable, Iterator

import numpy as np
import polars as pl

from app.ingest.batch import ImportProblem
from app.ingest.block import Block
from app.ingest.cells import FAULT, ROW, stacked
from app.ingest.findings import quoted
from app.ingest.numerals import numbers_of
from app.ingest.options import ImportOptions
from app.ingest.placing import Fault, Placed, Placer, joined, labels_of
from app.ingest.reading_roles import blocks_of
from app.ingest.spool import Labels, Spool
from app.ingest.table import Table
from app.solvers.arrays import Array, Mask
from app.wire import MAX_ID_LENGTH

# Each block costs some milliseconds a chunk, however few its rows, so a table of many is read in larger chunks.
_CELLS_A_BLOCK, _MOST_CELLS_GATHERED = 20_000, 3_000_000


def read_readings(table: Table, options: ImportOptions, spool: Spool, after_row: int = 0) -> None:
    """Rows up to `after_row` help to settle how the file is read, but give no readings."""
    if not table.rows:
        table.findings.warn("no_rows", "The file has headings, but no rows of data.")
        return
    readers = [_BlockReader(table, block, options, spool, after_row) for block in blocks_of(table, options)]
    for chunk in table.chunks(min(len(readers) * _CELLS_A_BLOCK, _MOST_CELLS_GATHERED)):
        for reader in readers:
            for placed in reader.placer.place(chunk):
                reader.read(placed)
    for reader in readers:
        for placed in reader.placer.finish():
            reader.read(placed)


class _Sieve:
    """Which readings of a chunk are left: a line for each column of values, with an entry for each row."""

    def __init__(self, table: Table, block: Block, chunk: pl.DataFrame, present: Mask) -> None:
        self._findings, self._columns, self._rows = table.findings, block.values, chunk[ROW].to_numpy()
        self.left = present

    def skip(self, cause: str, where: Mask, reason: Callable[[int, int], str]) -> None:
        """Each reading is skipped for the first cause only. `reason` takes its line and place."""
        if not where.any():
            return
        skipped = self.left & where
        self.left &= ~skipped

        def problems() -> Iterator[ImportProblem]:
            for place, line in zip(*(map(int, each) for each in np.nonzero(skipped.T)), strict=True):
                yield ImportProblem(
                    row=int(self._rows[place]), reason=reason(line, place), column=self._columns[line].name
                )

        self._findings.skip(cause, int(skipped.sum()), problems())

    def skip_rows(self, fault: Fault) -> None:
        self.skip(fault.cause, fault.rows, lambda _, place: fault.reason(place))


class _BlockReader:
    def __init__(self, table: Table, block: Block, options: ImportOptions, spool: Spool, after_row: int) -> None:
        self._table, self._block, self._options = table, block, options
        self._spool, self._after_row = spool, after_row
        self.placer = Placer(table, options, block.assets, block.times, block.age, block.signals)

    def read(self, placed: Placed) -> None:
        chunk = placed.chunk
        if not chunk.height:
            return
        cells = stacked(chunk, (column.place for column in self._block.values))
        sieve = _Sieve(self._table, self._block, chunk, self._present(placed, cells))
        unplaced = Fault("no_time", np.isnan(placed.times) & np.isnan(placed.ages), lambda _: "no time and no age")
        for fault in (*placed.faults, unplaced):
            sieve.skip_rows(fault)
        assets, signals = self._series(placed, sieve)
        self._skip_bad_quality(chunk, sieve)
        values = self._values(chunk, cells, sieve)
        places, lines = np.nonzero(sieve.left.T)
        self._spool.add(
            Labels(assets.names, np.broadcast_to(assets.codes, values.shape)[lines, places]),
            Labels(signals.names, np.broadcast_to(signals.codes, values.shape)[lines, places]),
            placed.times[places],
            placed.ages[places],
            values[lines, places],
        )

    def _present(self, placed: Placed, cells: pl.Series) -> Mask:
        """An empty cell is no reading, unless its row names a signal or cannot be read at all."""
        chunk = placed.chunk
        present = cells.is_not_null().to_numpy().reshape(-1, chunk.height).copy()
        meant = chunk[FAULT].is_not_null()
        if self._block.signals:
            meant |= chunk.to_series(self._block.signals[0].place).is_not_null()
        present[0] |= meant.to_numpy() & ~present.any(axis=0)
        return present & (chunk[ROW].to_numpy() > self._after_row)

    def _series(self, placed: Placed, sieve: _Sieve) -> tuple[Labels, Labels]:
        """Each reading's asset and signal, with codes that broadcast over the sieve."""
        tags, options = self._tags(placed.chunk, sieve), self._options
        if options.signal:
            has_asset = options.asset_id or self._block.assets
            return placed.assets if has_asset else tags, Labels([options.signal], np.zeros(1, int))
        if not options.tag_separator:
            return placed.assets, tags
        parts = [tag.partition(options.tag_separator) for tag in tags.names]
        assets, signals = ([part[end].strip() for part in parts] for end in (0, 2))
        is_whole = np.array([bool(asset and signal) for asset, signal in zip(assets, signals, strict=True)])
        codes = np.broadcast_to(tags.codes, sieve.left.shape)
        sieve.skip("bad_signal", ~is_whole[codes], lambda *at: f"{quoted(tags.names[codes[at]])} names no asset")
        return Labels(assets, codes), Labels(signals, codes)

    def _tags(self, chunk: pl.DataFrame, sieve: _Sieve) -> Labels:
        headings = self._block.value_names
        lines = np.arange(len(headings))[:, None]
        if not self._block.signals:
            return Labels(headings, lines)
        named, fault = labels_of(joined(chunk, self._block.signals, "."), "bad_signal", "signal name")
        sieve.skip_rows(fault)
        if len(headings) == 1:
            return named
        tags = [f"{name}.{heading}" for name in named.names for heading in headings]
        codes = named.codes * len(headings) + lines
        is_long = np.array([len(tag) > MAX_ID_LENGTH for tag in tags])
        sieve.skip("bad_signal", is_long[codes], lambda *at: f"{quoted(tags[codes[at]])} is too long a name")
        return Labels(tags, codes)

    def _skip_bad_quality(self, chunk: pl.DataFrame, sieve: _Sieve) -> None:
        qualities = [self._block.quality.get(column) for column in self._block.values]
        if is_bad := {quality: ~quality.is_good(chunk) for quality in set(qualities) if quality}:
            columns = [quality.column.place if quality else 0 for quality in qualities]
            sieve.skip(
                "bad_quality",
                np.array([is_bad[quality] if quality else np.zeros(chunk.height, bool) for quality in qualities]),
                lambda line, place: f"its quality is {quoted(chunk.item(place, columns[line]))}, which is not good",
            )

    def _values(self, chunk: pl.DataFrame, cells: pl.Series, sieve: _Sieve) -> Array:
        columns, most = self._block.values, self._options.max_magnitude
        values = np.empty((len(columns), chunk.height))
        for mark in {column.decimal for column in columns}:
            lines = [line for line, column in enumerate(columns) if column.decimal == mark]
            own = stacked(chunk, (columns[line].place for line in lines))
            values[lines] = numbers_of(own, mark, native=self._table.has_native_numbers).reshape(len(lines), -1)

        def cell(line: int, place: int) -> str:
            return quoted(cells[line * chunk.height + place])

        sieve.skip("no_number", np.isnan(values), lambda *at: f"{cell(*at)} is no number")
        sieve.skip("no_number", np.isin(values, self._options.missing_values), lambda *at: f"{cell(*at)} is no value")
        sieve.skip("too_large", np.abs(values) > most, lambda *at: f"{cell(*at)} is beyond {most:g}")
        return values
