"""Puts one life's readings together, on its own scale of age."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from app.db.readings import TIMED, time_at
from app.services.lives import MICROSECONDS_AN_HOUR, Life
from app.solvers.arrays import Array, Integers
from app.solvers.rul.data import Trace
from app.wire import Notice

# So many of the latest readings show the usual interval between them.
RECENT_READINGS = 4
# A reading is stale once it is this many usual intervals old, and a day old at least.
STALE_AFTER_INTERVALS = 3
STALE_AFTER_HOURS = 24
LONE_READING_STALE_AFTER_HOURS = 30 * 24

_POSITION, _AGE, _VALUE = range(3)


@dataclass
class AssetData:
    id: str
    # Whether age is the hours on the clock; if not, the asset counts it in a unit of its own.
    by_clock: bool
    # signal -> the readings' `life` column -> rows of position, age, value
    blocks: dict[str, dict[int, Array]]
    # With no event to say when the first life began, its age counts from here.
    first_read: float | None = None


@dataclass(frozen=True)
class StoredLife:
    life: Life
    trace: Trace
    last_read_at: datetime | None
    by_clock: bool
    warnings: list[Notice]


class _Placing(NamedTuple):
    """Which of a signal's rows belong to a life, and at what ages."""

    ages: Array
    rows: Integers
    recent_times: list[float]
    # Whether readings go on after the life's failure.
    reads_on: bool


def assemble(asset: AssetData, life: Life, moment: float) -> StoredLife | None:
    """None if this stretch of time turns out to have been no life. `moment` is now, as a position."""
    began = asset.first_read if life.start is None else life.since
    # Signals are mostly read together, so their rows are placed once for all that share times and ages.
    placings: dict[tuple[object, ...], _Placing] = {}
    observed: dict[str, tuple[Array, Array]] = {}
    for signal, blocks in asset.blocks.items():
        own = {anchor: blocks[anchor] for anchor in (*life.anchors, TIMED) if anchor in blocks}
        if own:
            if TIMED in own:
                own[TIMED] = _during(life, own[TIMED])
            rows = np.concatenate(list(own.values())) if len(own) > 1 else next(iter(own.values()))
            timed = len(own.get(TIMED, ()))
            key = timed, rows[:, :_VALUE].tobytes()
            if (placing := placings.get(key)) is None:
                placing = placings[key] = _place(rows, timed, life, began)
            if placing.ages.size:
                observed[signal] = placing.ages, rows[:, _VALUE][placing.rows]
    if life.may_be_empty and not observed:
        return None

    ages, signals = _on_shared_ages(observed)
    recent_times = max((placing.recent_times for placing in placings.values()), key=lambda t: t[-1:], default=[])
    reads_on = any(placing.reads_on for placing in placings.values())
    last_age = float(ages[-1]) if ages.size else None
    end_age = _end_age(life, asset.by_clock, began, last_age, recent_times, moment)
    trace = Trace(asset.id, ages, signals, max(end_age, last_age or 0.0), life.failed, life.entry_age)
    warnings = _doubts(life, recent_times, reads_on, moment) if life.until == math.inf else []
    return StoredLife(life, trace, time_at(recent_times[-1]) if recent_times else None, asset.by_clock, warnings)


def _during(life: Life, block: Array) -> Array:
    """A reading at the very moment of a replacement is the new part's, unless its own age says otherwise."""
    if life.since < block[0, _POSITION] and life.until == math.inf:
        return block

    def cut_at(position: float, brings_age: bool) -> int:
        index = int(np.searchsorted(block[:, _POSITION], position))
        at_the_moment = index < len(block) and block[index, _POSITION] == position
        return index + bool(at_the_moment and not brings_age and block[index, _AGE] > 0)

    return block[cut_at(life.since, life.entry_age > 0) : cut_at(life.until, life.next_entry_age > 0)]


def _place(rows: Array, timed: int, life: Life, began: float | None) -> _Placing:
    """The last `timed` rows have times, in order; the others an age alone."""
    untimed, ages = len(rows) - timed, rows[:, _AGE]
    times = rows[untimed:, _POSITION]
    if timed and began is not None:
        ages = np.where(np.isnan(ages), life.entry_age + (rows[:, _POSITION] - began) / MICROSECONDS_AN_HOUR, ages)
    kept = np.arange(len(rows))
    if life.failed:
        times = times[times <= life.ended]
        kept = kept[: untimed + times.size]
        if life.stated_age is not None:
            kept = kept[ages[kept] <= life.stated_age]
        ages = ages[kept]
    if not (ages[1:] > ages[:-1]).all():
        # An idle unit is read again and again at one age; the latest reading counts.
        order = np.argsort(ages, kind="stable")
        order = order[np.append(np.diff(ages[order]) > 0, True)]
        ages, kept = ages[order], kept[order]
    return _Placing(ages, kept, times[-RECENT_READINGS:].tolist(), times.size < timed)


def _on_shared_ages(observed: dict[str, tuple[Array, Array]]) -> tuple[Array, dict[str, Array]]:
    if not observed:
        return np.empty(0), {}
    shared, *others = (ages for ages, _ in observed.values())
    if all(ages is shared for ages in others):
        return shared, {signal: values for signal, (_, values) in observed.items()}
    shared = np.unique(np.concatenate([shared, *others]))
    signals = {signal: np.full(shared.size, np.nan) for signal in observed}
    for signal, (ages, values) in observed.items():
        signals[signal][np.searchsorted(shared, ages)] = values
    return shared, signals


def _end_age(
    life: Life, by_clock: bool, began: float | None, last_age: float | None, times: list[float], moment: float
) -> float:
    if life.stated_age is not None:
        return life.stated_age
    if life.end is None and last_age is not None:
        return last_age
    if by_clock and began is not None:
        return life.entry_age + max((moment if life.end is None else life.ended) - began, 0) / MICROSECONDS_AN_HOUR
    if last_age is None:
        return life.entry_age
    if life.start is not None and life.end is not None and life.end.timed and times and times[-1] > life.since:
        # It is taken to have gone on ageing, after its last reading, at the pace that it had kept before.
        return life.entry_age + (last_age - life.entry_age) * (life.ended - life.since) / (times[-1] - life.since)
    return last_age


def _doubts(life: Life, recent_times: list[float], reads_on: bool, moment: float) -> list[Notice]:
    if life.failed:
        message = "Readings go on after the failure. If the unit was mended, send a `replaced` event."
        return [Notice(code="readings_after_failure", message=message)] if reads_on else []
    if not recent_times:
        return []
    hours_old = (moment - recent_times[-1]) / MICROSECONDS_AN_HOUR
    allowed: float = LONE_READING_STALE_AFTER_HOURS
    if len(recent_times) > 1:
        usual = (recent_times[-1] - recent_times[0]) / (len(recent_times) - 1) / MICROSECONDS_AN_HOUR
        allowed = max(STALE_AFTER_INTERVALS * usual, STALE_AFTER_HOURS)
    if hours_old <= allowed:
        return []
    message = (
        f"The last reading is {hours_old / 24:.1f} days old, and remaining life counts from then. Send newer ones."
    )
    return [Notice(code="stale_readings", message=message)]
