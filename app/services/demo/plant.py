"""The demo's assets and their simulated past."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from app.ingest.batch import Reading
from app.services.events import Event
from app.solvers.arrays import Array

_LONGEST_LIFE = 2000


@dataclass(frozen=True)
class Family:
    """Alike assets whose hidden wear is a gamma process that runs from 0 to failure at 1."""

    asset_class: str
    description: str
    # Each asset's wear now.
    wear: dict[str, float]
    hours_between_readings: int
    readings_a_life: int
    # The shape of the wear from new to failure: the greater, the more alike the lives.
    regularity: float
    past_lives: int
    gauges: Callable[[Array, np.random.Generator], dict[str, Array]]
    signal: str
    failure_threshold: float


@dataclass
class Past:
    readings: list[Reading] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)


def _bearing_gauges(wear: Array, random: np.random.Generator) -> dict[str, Array]:
    return {
        "vibration_mm_s": 2 + 9 * wear + random.normal(0, 0.15, wear.size),
        "temperature_c": 55 + 20 * wear**3 + random.normal(0, 1.5, wear.size),
        "oil_pressure_bar": random.normal(3, 0.1, wear.size),
    }


def _numbered(stem: str, *wear: float) -> dict[str, float]:
    return {f"{stem}-{number}": own for number, own in enumerate(wear, 1)}


PUMPS = Family(
    asset_class="demo-pump",
    description="Cooling pump",
    wear=_numbered("pump", 1.0, 0.88, 0.21, 0.34, 0.12),
    hours_between_readings=72,
    readings_a_life=45,
    regularity=60,
    past_lives=2,
    gauges=lambda wear, _: {"clearance_um": 300 + 600 * wear},
    signal="clearance_um",
    failure_threshold=900,
)
FANS = Family(
    asset_class="demo-fan",
    description="Cooling tower fan",
    wear=_numbered("fan", 0.3, 0.83, 0.2),
    hours_between_readings=96,
    readings_a_life=50,
    regularity=80,
    past_lives=2,
    gauges=lambda wear, _: {"belt_tension_n": 700 - 300 * wear},
    signal="belt_tension_n",
    failure_threshold=400,
)
BEARINGS = Family(
    asset_class="demo-bearing",
    description="Conveyor bearing",
    wear=_numbered("bearing", 0.35, 0.93, 0.25, 0.8, 0.15, 0.5),
    hours_between_readings=96,
    readings_a_life=45,
    regularity=25,
    past_lives=4,
    gauges=_bearing_gauges,
    signal="vibration_mm_s",
    failure_threshold=11,
)
PRESSES = Family(
    asset_class="demo-press",
    description="Stamping press",
    wear=_numbered("press", 0.3, 0.8, 0.62, 0.15, 0.72, 0.5),
    hours_between_readings=24,
    readings_a_life=25,
    regularity=150,
    past_lives=3,
    gauges=lambda wear, _: {"die_wear_um": 100 * wear},
    signal="die_wear_um",
    failure_threshold=100,
)
FAMILIES = (PUMPS, FANS, BEARINGS, PRESSES)


def simulate(family: Family, until: datetime) -> Past:
    random, past = np.random.default_rng(1), Past()
    step = timedelta(hours=family.hours_between_readings)
    for asset_id, wear_now in family.wear.items():
        # Most earlier parts ran to failure; the rest were taken out in good time.
        ends = [1.0 if random.random() < 0.7 else random.uniform(0.6, 0.9) for _ in range(family.past_lives)]
        paths = [_wear_path(family, end, random) for end in (*ends, wear_now)]
        time = until - step * (sum(path.size for path in paths) - 1)
        for number, path in enumerate(paths):
            past.events.append(Event(asset_id=asset_id, kind="replaced" if number else "installed", time=time))
            past.readings += [
                Reading(asset_id=asset_id, signal=signal, value=round(value, 3), time=time + place * step)
                for signal, values in family.gauges(path, random).items()
                for place, value in enumerate(values.tolist())
            ]
            time += step * path.size
            if path[-1] >= 1:
                past.events.append(Event(asset_id=asset_id, kind="failed", time=time - step))
    return past


def _wear_path(family: Family, end: float, random: np.random.Generator) -> Array:
    """From new to the last reading under `end`, or to the one that shows the failure."""
    rises = random.gamma(family.regularity / family.readings_a_life, 1 / family.regularity, _LONGEST_LIFE)
    path = np.append(0, np.cumsum(rises))
    return path[: np.searchsorted(path, end) + (end >= 1)]
