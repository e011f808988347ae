"""Loads stored readings and events as one history a life."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence

from app.db import events, readings
from app.db.database import Connection, Row
from app.db.readings import BEFORE_ALL, TIMED, Stretch, position_of
from app.services.life_assembly import RECENT_READINGS, AssetData, StoredLife, assemble
from app.services.lives import MICROSECONDS_AN_HOUR, Life, cut
from app.wire import now

__all__ = ["StoredLife", "all_lives", "current_lives", "lengths_match_the_clock"]


def all_lives(
    connection: Connection, assets: Sequence[Row], signals: Collection[str] | None = None
) -> list[list[StoredLife]]:
    """Every life of each asset, oldest first, with these signals or all."""
    return _load(connection, assets, signals, current_only=False, newest=None)


def current_lives(
    connection: Connection, assets: Sequence[Row], signals: Collection[str] | None = None, newest: int | None = None
) -> list[StoredLife]:
    """The current life of each asset, with at least the `newest` readings of each signal."""
    newest = newest and max(newest, RECENT_READINGS)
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
    lives_of, data_of = {}, {}
    for asset, key in zip(assets, keys, strict=True):
        lives = cut(events_of.get(key, ()))
        lives_of[key] = lives[-1:] if current_only else lives
        data_of[key] = AssetData(asset.id, by_clock=lengths_match_the_clock(lives), blocks=defaultdict(dict))

    stretches, owners = [], []
    for series_key, key, signal, has_ages in readings.series_of(connection, keys):
        data_of[key].by_clock &= not has_ages
        if signals is None or signal in signals:
            wanted = [Stretch(series_key, TIMED, max(lives_of[key][0].since, BEFORE_ALL))]
            if has_ages:
                wanted += [Stretch(series_key, anchor) for life in lives_of[key] for anchor in life.anchors]
            stretches += wanted
            owners += [(key, signal)] * len(wanted)

    undated = set()
    blocks = readings.fetch(connection, stretches, newest)
    for (key, signal), stretch, block in zip(owners, stretches, blocks, strict=True):
        if len(block):
            data_of[key].blocks[signal][stretch.life] = block
            if stretch.life == TIMED and stretch.since == BEFORE_ALL:
                undated.add(key)
    for key, position in readings.first_times(connection, list(undated)).items():
        data_of[key].first_read = position

    moment = position_of(now())
    return [[stored for life in lives_of[key] if (stored := assemble(data_of[key], life, moment))] for key in keys]


def lengths_match_the_clock(lives: Sequence[Life]) -> bool:
    """False if an event gives a life another length than its hours: ages are then in some other unit."""
    return all(
        life.end is not None
        and life.end.timed
        and math.isclose(
            life.stated_age, life.entry_age + (life.ended - life.since) / MICROSECONDS_AN_HOUR, rel_tol=0.01
        )
        for life in lives
        if life.stated_age is not None
    )
