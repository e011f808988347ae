"""Readings on their way to the database: sorted blocks of numbers, so that storing has nothing left to work out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.errors import TooLarge
from app.ingest.batch import Batch, Reading
from app.ingest.findings import SHOWN_ON_A_DRY_RUN, Findings
from app.ingest.options import MAX_FILE_READINGS, MAX_SERIES
from app.ingest.spill import Spill
from app.solvers.arrays import Array, Integers
from app.wire import now
from app.wording import counted

# `position` is the time in microseconds since 1970 if `timed`, and else the age. `age` is NaN if not given.
SPOOLED = np.dtype([("series", "i4"), ("timed", "?"), ("position", "f8"), ("age", "f8"), ("value", "f8")])
Spooled = NDArray[np.void]

ABSURD = 1e15
_PLACEHOLDERS = (-999.25, -9999.0, -99999.0, -999999.0, 999999.0, -32768.0)
_BLOCK_ROWS = 250_000
_EPOCH, _TICK = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)


class Labels(NamedTuple):
    """One name a row, as its place in `names`."""

    names: Sequence[str]
    codes: Integers


@dataclass
class Changes:
    """Readings that came again with another value or age."""

    count: int = 0
    first: str | None = None

    def note(self, count: int, where: str, old: tuple[float, float], new: tuple[float, float]) -> None:
        """`old` and `new` are the value and age of the first of these."""
        self.count += count
        what = f"{old[0]!r} to {new[0]!r}" if old[0] != new[0] else f"age {old[1]!r} to {new[1]!r}"
        self.first = self.first or f"{where}, from {what}"


class Spool:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.changes = findings, Changes()
        # Each (asset id, signal), with its number.
        self.series: dict[tuple[str, str], int] = {}
        self.with_ages: set[int] = set()
        self.count = 0
        self._first = np.empty(0, SPOOLED)
        self._waiting: list[Spooled] = []
        self._spill = Spill()
        self._absurd_count = 0
        self._most_absurd = np.empty(0, SPOOLED)

    def add(self, assets: Labels, signals: Labels, times: Array, ages: Array, values: Array) -> None:
        self.count += values.size
        if self.count > MAX_FILE_READINGS:
            raise TooLarge(f"file: more than {MAX_FILE_READINGS:,} readings; send it in parts")
        rows = np.empty(values.size, SPOOLED)
        rows["series"], rows["timed"] = self._numbers(assets, signals), ~np.isnan(times)
        # Adding zero makes -0.0 plain.
        rows["position"], rows["age"], rows["value"] = np.where(np.isnan(times), ages + 0.0, times), ages + 0.0, values
        self.with_ages.update(np.unique(rows["series"][~np.isnan(ages)]).tolist())
        self._first = np.concatenate([self._first, rows[: SHOWN_ON_A_DRY_RUN - self._first.size]])
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) >= _BLOCK_ROWS:
            self._flush()

    def add_batch(self, batch: Batch) -> None:
        times = [None if time is None else (time - _EPOCH) // _TICK for time in batch.times]
        numbers = (np.array(column, dtype=float) for column in (times, batch.ages, batch.values))
        self.add(_labels(batch.asset_ids), _labels(batch.signals), *numbers)

    def finish(self) -> None:
        self._flush()
        for row in self._most_absurd:
            message = (
                f"Found {counted(self._absurd_count, 'value')} of absurd magnitude, up to {row['value']:.3g} in "
                f"{self.where(row)}. They were kept; in a file, `max_magnitude` skips them."
            )
            self.findings.warn("absurd_values", message)

    def blocks(self) -> Iterator[Spooled]:
        """In the order sent. Each is sorted by series and position, and holds no reading twice."""
        return (np.frombuffer(block, SPOOLED) for block in self._spill)

    def first_readings(self, stored_ids: dict[str, str]) -> list[Reading]:
        names = list(self.series)
        return [
            Reading.model_construct(
                asset_id=stored_ids[names[series][0]],
                signal=names[series][1],
                value=value,
                time=moment_at(position) if timed else None,
                age=None if np.isnan(age) else age,
            )
            for series, timed, position, age, value in self._first.tolist()
        ]

    def where(self, row: np.void) -> str:
        at = f"{moment_at(row['position']):%Y-%m-%dT%H:%M:%SZ}" if row["timed"] else f"age {row['position']:g}"
        asset_id, signal = next(islice(self.series, int(row["series"]), None))
        return f"'{signal}' of '{asset_id}' at {at}"

    def close(self) -> None:
        self._spill.close()

    def _numbers(self, assets: Labels, signals: Labels) -> Integers:
        pairs, places = np.unique(assets.codes * len(signals.names) + signals.codes, return_inverse=True)
        codes = zip(*(each.tolist() for each in np.divmod(pairs, len(signals.names))), strict=True)
        numbers = [self.series.setdefault((assets.names[a], signals.names[s]), len(self.series)) for a, s in codes]
        if len(self.series) > MAX_SERIES:
            raise TooLarge(f"file: more than {MAX_SERIES:,} pairs of asset and signal; send it in parts")
        return np.array(numbers, dtype=int)[places]

    def _flush(self) -> None:
        if not any(map(len, self._waiting)):
            return
        rows, self._waiting = np.concatenate(self._waiting), []
        self._check(rows)
        series = 2 * rows["series"].astype(int) + rows["timed"]
        order = np.lexsort((rows["position"], series))
        rows, series = rows.take(order), series[order]
        if (again := np.flatnonzero((np.diff(series) == 0) & (np.diff(rows["position"]) == 0))).size:
            self._note_repeats(rows[again], rows[again + 1])
            rows = np.delete(rows, again)
        self._spill.add(rows.tobytes())

    def _note_repeats(self, earlier: Spooled, later: Spooled) -> None:
        if (differ := np.flatnonzero(differs(earlier["value"], earlier["age"], later))).size:
            old, new = earlier[differ[0]], later[differ[0]]
            self.changes.note(differ.size, self.where(new), *((float(r["value"]), float(r["age"])) for r in (old, new)))
        message = f"Some readings come more than once, the first being {self.where(later[0])}; the last of each counts."
        if later[0]["timed"]:
            message += " If clocks went back then, a file's times need `timezone`."
        self.findings.warn("repeated_readings", message)

    def _check(self, rows: Spooled) -> None:
        if (absurd := rows[np.abs(rows["value"]) >= ABSURD]).size:
            self._absurd_count += absurd.size
            absurd = np.concatenate([self._most_absurd, absurd])
            self._most_absurd = absurd[[np.argmax(np.abs(absurd["value"]))]]
        if (placeholders := rows[np.isin(rows["value"], _PLACEHOLDERS)]).size:
            message = (
                f"{self.where(placeholders[0])} is {placeholders[0]['value']:g}, which often stands for no value. "
                "It was kept; in a file, `missing_values` skips it."
            )
            self.findings.warn("placeholder_values", message)
        tomorrow = (now() + timedelta(days=1) - _EPOCH) // _TICK
        if (future := rows[rows["timed"] & (rows["position"] > tomorrow)]).size:
            message = f"Some readings lie in the future, such as {self.where(future[0])}. Check how times are written."
            self.findings.warn("future_times", message)


def differs(values: Array, ages: Array, later: Spooled) -> NDArray[np.bool_]:
    """An age that only one of the two gives is no change."""
    return (values != later["value"]) | (np.abs(ages - later["age"]) > 0)


def moment_at(microseconds: float) -> datetime:
    return _EPOCH + timedelta(microseconds=int(microseconds))


def _labels(names: Sequence[str]) -> Labels:
    codes: dict[str, int] = {}
    places = np.array([codes.setdefault(name, len(codes)) for name in names], dtype=int)
    return Labels(list(codes), places)
