"""The present wear of assets, for decision problems that leave their units' levels out."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from app.db.database import Connection
from app.errors import Invalid, some
from app.services import histories
from app.services.assets import named
from app.services.histories import StoredLife
from app.solvers.rul.gamma import GammaModel
from app.solvers.search import Doubted
from app.wire import Notice


@dataclass(frozen=True)
class Level:
    wear: float
    failed: bool
    deviation: float = 0.0


def last_readings(connection: Connection, field: str, asset_ids: Sequence[str], signal: str | None) -> list[StoredLife]:
    if not asset_ids:
        return []
    rows = list(named(connection, f"{field} (with no level)", asset_ids).values())
    return histories.current_lives(connection, rows, [signal] if signal else None, newest=1)


def as_read(lives: Sequence[StoredLife], signal_field: str) -> dict[str, Level]:
    """Each asset's last reading, of which there must be one signal only."""
    levels = {}
    for trace in (life.trace for life in lives):
        if len(trace.signals) > 1:
            raise Invalid(f"{signal_field}: '{trace.id}' has the signals {some(list(trace.signals))}; name its level")
        levels[trace.id] = Level(max([0.0, *(float(values[-1]) for values in trace.signals.values())]), trace.failed)
    return levels


def by_model(model: GammaModel, lives: Sequence[StoredLife]) -> dict[str, Level]:
    """Wear since new. Wear that is only expected, not read, leaves a unit at its limit but working."""
    state = model.state([life.trace for life in lives])
    wear = np.where(state.failed, state.wear, np.minimum(state.wear, model.wear_limit * (1 - 1e-9))).clip(0)
    rows = zip(lives, wear.tolist(), state.failed.tolist(), state.deviation.tolist(), strict=True)
    return {life.trace.id: Level(*level) for life, *level in rows}


def unseen(lives: Sequence[StoredLife], *, needs_readings: bool = True) -> list[str]:
    """Those of whose state nothing is known. A model that goes by age needs no more than an event."""
    silent = [life for life in lives if not (life.trace.failed or life.trace.signals)]
    return [life.trace.id for life in silent if needs_readings or (life.life.start is None and not life.trace.end_age)]


def unseen_warnings(asset_ids: list[str]) -> list[Notice]:
    message = (
        f"No readings in the present life of {some(asset_ids)}. Each counts as new, or as of average wear if a "
        "model knows its age. Send readings, or give it a level."
    )
    return [Notice(code="no_readings", message=message)] if asset_ids else []


def data_warnings(lives: dict[str, StoredLife]) -> list[Notice]:
    """One warning for each kind of doubt about the readings, naming the assets."""
    concerned: dict[str, list[str]] = {}
    example: dict[str, str] = {}
    for asset_id, life in lives.items():
        for warning in life.warnings:
            concerned.setdefault(warning.code, []).append(asset_id)
            example.setdefault(warning.code, warning.message)
    return [Notice(code=code, message=f"{some(ids)}: {example[code]}") for code, ids in concerned.items()]


def tell_doubts(_connection: Connection, _job_id: str, problem: Doubted, found: Any) -> Any:
    """As a job's `store`."""
    return found.model_copy(update={"warnings": [*problem.doubts, *found.warnings]})
