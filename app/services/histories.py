"""Puts stored readings and events together as one history a life."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from app.db import events, readings
from app.db.database import Connection, Row
from app.db.readings import BEFORE_ALL, TIMED, Stretch, position_of, time_at
from app.services.lives import MICROSECONDS_AN_HOUR, Life, cut
from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.wire import Notice, now

# A reading is stale once it is this many usual intervals old, and a day old at least.
STALE_AFTER_INTERVALS = 3
STALE_AFTER_HOURS = 24
# With a single reading there is no usual interval to go by.
LONE_READING_STALE_AFTER_HOURS = 30 * 24
_FEWEST_READINGS_FETCHED = 4

_Blocks = dict[str, list[tuple[int, Array]]]  # signal -> (life column, rows of position, age, value)


@dataclass(frozen=True)
class StoredLife:
    life: Life
    trace: Trace
    last_read_at: datetime | None
    # Whether age is the hours on the clock; if not, the asset counts it in a unit of its own.
    by_clock: bool
    warnings: list[Notice]


def all_lives(
    connection: Connection, assets: Sequence[Row], signals: Collection[str] | None = None
) -> list[list[StoredLife]]:
    """Every life of each asset, oldest first, with these signals or all."""
    return _load(connection, assets, signals, current_only=False, newest=None)


def current_lives(
    connection: Connection,
    assets: Sequence[Row],
    signals: Collection[str] | None = None,
    newest: int | None = None,
) -> list[StoredLife]:
    """The current life of each asset, with at least the `newest` readings of each signal."""
    newest = newest and max(newest, _FEWEST_READINGS_FETCHED)
    return [lives[-1] for lives in _load(connection, assets, signals, current_only=True, newest=newest)]


def _load(
    connection: Connection,
    assets: Sequence[Row],
    signals: Collection[str] | None,
    *,
    current_only: bool,
    newest: int | None,
) -> list[list[StoredLife]]:
    keys = [asset.key for asset in assets]
    events_of = events.of_assets(connection, keys)
    lives_of = {key: cut(events_of.get(key, ())) for key in keys}
    counts_own_age = {key for key, lives in lives_of.items() if _events_count_own_age(lives)}
    if current_only:
        lives_of = {key: lives[-1:] for key, lives in lives_of.items()}

    stretches, owners = [], []
    for series_key, asset_key, signal, has_ages in readings.series_of(connection, keys):
        if has_ages:
            counts_own_age.add(asset_key)
        if signals is None or signal in signals:
            lives = lives_of[asset_key]
            wanted = [Stretch(series_key, TIMED, max(lives[0].since, BEFORE_ALL))]
            if has_ages:
                wanted += [Stretch(series_key, anchor) for life in lives for anchor in life.anchors]
            stretches += wanted
            owners += [(asset_key, signal)] * len(wanted)
    blocks = readings.fetch(connection, stretches, newest)

    blocks_of: dict[int, _Blocks] = defaultdict(lambda: defaultdict(list))
    # With no event to say when its first life began, an asset's age counts from its first reading.
    undated = set()
    for (asset_key, signal), stretch, block in zip(owners, stretches, blocks, strict=True):
        if len(block):
            blocks_of[asset_key][signal].append((stretch.life, block))
            if stretch.since == BEFORE_ALL and stretch.life == TIMED and np.isnan(block[:, 1]).any():
                undated.add(asset_key)
    first_read = readings.first_times(connection, list(undated))

    moment = position_of(now())
    return [
        [
            stored
            for life in lives_of[key]
            if (
                stored := _assemble(
                    asset.id, life, blocks_of[key], key not in counts_own_age, first_read.get(key), moment
                )
            )
        ]
        for asset, key in zip(assets, keys, strict=True)
    ]


def _events_count_own_age(lives: Sequence[Life]) -> bool:
    """Whether some life's stated length is not its length on the clock."""
    for life in lives:
        if life.end is not None and life.end.kind != "installed" and life.end.age is not None:
            hours = (position_of(life.end.at) - life.since) / MICROSECONDS_AN_HOUR
            if not (life.end.timed and math.isclose(life.end.age, life.entry_age + hours, rel_tol=0.01)):
                return True
    return False


def _assemble(
    asset_id: str, life: Life, blocks: _Blocks, by_clock: bool, first_read: float | None, moment: float
) -> StoredLife | None:
    began = life.since if life.start is not None else first_read
    ended = math.inf if life.end is None else position_of(life.end.at)
    stated_end = life.end.age if life.end is not None and life.end.kind != "installed" else None

    observed: dict[str, tuple[Array, Array]] = {}
    latest_times: Array = np.empty(0)
    reads_on = False
    for signal, found in blocks.items():
        parts = []
        for anchor, block in found:
            if anchor in life.anchors:
                parts.append(block)
            elif anchor == TIMED and len(block := _during(life, block)):
                reads_on |= bool(block[-1, 0] > ended)
                if len(block := block[block[:, 0] <= ended]):
                    if not latest_times.size or block[-1, 0] > latest_times[-1]:
                        latest_times = block[-_FEWEST_READINGS_FETCHED:, 0]
                    parts.append(_with_ages(block, life, began))
        if parts:
            rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
            if stated_end is not None and life.failed:
                rows = rows[rows[:, 1] <= stated_end]
            if len(rows):
                observed[signal] = _one_value_an_age(rows)
    if life.may_be_empty and not observed:
        return None

    ages, signals = _on_shared_ages(observed)
    end_age = float(ages[-1]) if ages.size else life.entry_age
    if stated_end is not None:
        end_age = stated_end
    elif life.end is not None and not by_clock and latest_times.size and life.start is not None:
        end_age = _carried_on(end_age, life, float(latest_times[-1]), ended)
    elif by_clock and began is not None and (life.end is not None or not ages.size):
        end_age = max(end_age, life.entry_age + (min(ended, max(moment, began)) - began) / MICROSECONDS_AN_HOUR)
    if ages.size and ages[-1] > end_age:
        end_age = float(ages[-1])

    trace = Trace(asset_id, ages, signals, end_age, life.failed, life.entry_age)
    last_read_at = time_at(latest_times[-1]) if latest_times.size else None
    warnings = [] if life.until < math.inf else _current_warnings(life, latest_times, reads_on, moment)
    return StoredLife(life, trace, last_read_at, by_clock, warnings)


def _during(life: Life, block: Array) -> Array:
    """A reading at the very moment of a renewal is the new part's, unless its own age says otherwise."""
    first, last = np.searchsorted(block[:, 0], (life.since, life.until))
    if first < len(block) and block[first, 0] == life.since and block[first, 1] > life.entry_age:
        first += life.start is not None and life.start.kind != "installed"
    if last < len(block) and block[last, 0] == life.until and block[last, 1] > 0:
        last += life.end is not None and life.end.kind != "installed"
    return block[first:last]


def _with_ages(block: Array, life: Life, began: float | None) -> Array:
    """Fills in the ages that were not given; `block` is the caller's own copy."""
    missing = np.isnan(block[:, 1])
    if began is not None and missing.any():
        block[missing, 1] = life.entry_age + (block[missing, 0] - began) / MICROSECONDS_AN_HOUR
    return block


def _carried_on(last_age: float, life: Life, read_at: float, ended: float) -> float:
    """The age at the end of a life, if it went on ageing after its last reading as it had before."""
    if life.end is None or not life.end.timed or read_at <= life.since:
        return last_age
    return last_age + (last_age - life.entry_age) * (ended - read_at) / (read_at - life.since)


def _one_value_an_age(rows: Array) -> tuple[Array, Array]:
    """In order of age. An idle unit is read again and again at one age; the latest reading counts."""
    ages = rows[:, 1]
    if not (ages[1:] > ages[:-1]).all():
        rows = rows[np.argsort(ages, kind="stable")]
        rows = rows[np.append(np.diff(rows[:, 1]) > 0, True)]
    return rows[:, 1], rows[:, 2]


def _on_shared_ages(observed: dict[str, tuple[Array, Array]]) -> tuple[Array, dict[str, Array]]:
    if not observed:
        return np.empty(0), {}
    shared, *others = (ages for ages, _ in observed.values())
    if all(np.array_equal(shared, ages) for ages in others):
        return shared, {signal: values for signal, (_, values) in observed.items()}
    shared = np.unique(np.concatenate([shared, *others]))
    signals = {signal: np.full(shared.size, np.nan) for signal in observed}
    for signal, (ages, values) in observed.items():
        signals[signal][np.searchsorted(shared, ages)] = values
    return shared, signals


def _current_warnings(life: Life, latest_times: Array, reads_on: bool, moment: float) -> list[Notice]:
    if life.failed:
        message = "Readings go on after the failure. If the unit was mended, send a `replaced` event."
        return [Notice(code="readings_after_failure", message=message)] if reads_on else []
    if not latest_times.size:
        return []
    hours_old = (moment - latest_times[-1]) / MICROSECONDS_AN_HOUR
    allowed: float = LONE_READING_STALE_AFTER_HOURS
    if latest_times.size > 1:
        usual = (latest_times[-1] - latest_times[0]) / (latest_times.size - 1) / MICROSECONDS_AN_HOUR
        allowed = max(STALE_AFTER_INTERVALS * usual, STALE_AFTER_HOURS)
    if hours_old <= allowed:
        return []
    message = (
        f"The last reading is {hours_old / 24:.1f} days old, and the remaining life counts from then. "
        "Send newer readings."
    )
    return [Notice(code="stale_readings", message=message)]
