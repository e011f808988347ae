"""Stores spooled readings: the later value wins, and each reading is counted as new or as a duplicate."""

import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np

from app.db import assets, events, reading_writes, readings
from app.db.database import Connection
from app.db.reading_writes import STORED, Stored
from app.db.readings import TIMED
from app.errors import some
from app.ingest.findings import Findings
from app.ingest.spool import Spool, Spooled, differs
from app.services.assets import named
from app.services.lives import cut
from app.solvers.arrays import Mask
from app.wording import counted

_SERIES_AT_A_TIME = 20_000
# This share of equal values at equal ages does not come about by chance in two lives.
_SAME_LIFE_ABOVE = 0.9


def stored_ids(connection: Connection, written: Iterable[str], findings: Findings) -> tuple[dict[str, str], list[str]]:
    """The asset that each id of a file stands for, and the ids that stand for none.

    Only if there is no asset of that very id is another spelling tried: 101 for 101.0, or one that looks the same.
    """
    ids = {name: name for name in written}
    known = assets.find(connection, list(ids))
    others = {name: _other_spellings(name) for name in ids if name not in known}
    free = set(assets.find(connection, [other for each in others.values() for other in each])) - ids.keys()
    for name, spellings in others.items():
        if match := next((other for other in spellings if other in free), None):
            free.remove(match)
            ids[name] = match
            findings.warn("ids_matched", f"There is no asset '{name}', so the asset '{match}' was taken for it.")
    return ids, [name for name in others if ids[name] == name]


def write(connection: Connection, spool: Spool, ids: dict[str, str], asset_class: str | None) -> int:
    """Returns how many readings were new; changes and warnings go to the spool."""
    if not spool.count:
        return 0
    writer = _Writer(connection, spool, ids, asset_class)
    stored = sum(map(writer.write, spool.blocks()))
    writer.finish()
    return stored


class _Writer:
    """Its arrays have an entry for each of the spool's series."""

    def __init__(self, connection: Connection, spool: Spool, ids: dict[str, str], asset_class: str | None) -> None:
        self._connection, self._spool = connection, spool
        known = named(connection, "asset_id", list(ids.values()), asset_class)
        self._id_of = {asset.key: name for name, asset in known.items()}
        assets.hold(connection, list(self._id_of))
        lives = {key: cut(own) for key, own in events.of_assets(connection, list(self._id_of)).items()}
        current = {key: own[-1].anchors[0] for key, own in lives.items()}
        earlier = {key: [life.anchors[0] for life in own[:-1] if life.anchors] for key, own in lives.items()}

        key_of = {name: known[stored].key for name, stored in ids.items()}
        owners = [key_of[name] for name, _ in spool.series]
        self._owners = np.array(owners)
        self._lives = np.array([current.get(key, readings.FIRST_LIFE) for key in owners])
        self._previous_lives = np.array([(earlier.get(key) or [TIMED])[-1] for key in owners])
        self._series_keys = np.array(self._ensure_series(key_of))
        self._touched: set[int] = set()
        self._compared, self._equal = Counter[int](), Counter[int]()

    def write(self, block: Spooled) -> int:
        rows = np.empty(block.size, STORED)
        rows["series_key"] = self._series_keys[block["series"]]
        rows["life"] = np.where(block["timed"], TIMED, self._lives[block["series"]])
        for name in ("position", "age", "value"):
            rows[name] = block[name]
        values, ages = reading_writes.stored_at(self._connection, rows)
        is_new = np.isnan(values)
        is_changed = ~is_new & differs(values, ages, block)
        is_updated = is_changed | (~is_new & np.isnan(ages) & ~np.isnan(block["age"]))
        reading_writes.insert(self._connection, rows[is_new])
        reading_writes.update(self._connection, rows[is_updated])
        if is_changed.any():
            first = np.argmax(is_changed)
            old, new = (float(values[first]), float(ages[first])), rows[first][["value", "age"]].item()
            self._spool.changes.note(int(is_changed.sum()), self._spool.where(block[first]), old, new)
        self._touched.update(np.unique(self._owners[block["series"][is_new | is_updated]]).tolist())
        self._compare_with_previous_life(block, rows, is_new)
        return int(is_new.sum())

    def finish(self) -> None:
        assets.note_new_data(self._connection, sorted(self._touched))
        findings, changes = self._spool.findings, self._spool.changes
        if changes.count:
            message = (
                f"{counted(changes.count, 'reading')} came again with another value, which has replaced the earlier "
                f"one. The first is {changes.first}."
            )
            findings.warn("changed_values", message)
        repeated = [key for key, count in self._compared.items() if self._equal[key] > _SAME_LIFE_ABOVE * count]
        if repeated:
            message = (
                f"The readings of {some([self._id_of[key] for key in repeated])} have an age alone, so they went into "
                "the current life, but they repeat the previous life's. If this is old data sent again, the new "
                "part now looks as worn as the old one; readings with a time cannot go astray so."
            )
            findings.warn("repeats_previous_life", message)

    def _ensure_series(self, key_of: dict[str, int]) -> list[int]:
        keys: list[int] = []
        waiting = iter(self._spool.series.items())
        while part := list(islice(waiting, _SERIES_AT_A_TIME)):
            wanted = {(key_of[name], signal): number in self._spool.with_ages for (name, signal), number in part}
            found = readings.ensure_series(self._connection, wanted)
            keys += [found[each] for each in wanted]
        return keys

    def _compare_with_previous_life(self, block: Spooled, rows: Stored, is_new: Mask) -> None:
        previous = self._previous_lives[block["series"]]
        # Every life starts alike, so age 0 shows nothing.
        chosen = is_new & ~block["timed"] & (previous != TIMED) & (block["position"] > 0)
        rows = rows[chosen]
        rows["life"], rows["age"] = previous[chosen], np.nan
        values = reading_writes.stored_at(self._connection, rows).values
        owners = self._owners[block["series"][chosen]]
        self._compared.update(owners[~np.isnan(values)].tolist())
        self._equal.update(owners[values == rows["value"]].tolist())


def _other_spellings(name: str) -> list[str]:
    whole = name.removesuffix(".0") if name[:-2].isdigit() else name
    spellings = (whole, unicodedata.normalize("NFD", name), name.replace(" ", "\u00a0"))
    return [spelling for spelling in spellings if spelling != name]
