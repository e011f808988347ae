"""The public data sets as histories, from the folder that WEARWISE_PUBLIC_DATA names."""

import csv
import os
from collections import defaultdict
from pathlib import Path

import numpy as np

from app.solvers.arrays import Array
from app.solvers.rul.data import Trace

CONDITIONS = ["altitude", "mach", "throttle"]
_COLUMNS = [*CONDITIONS, *(f"sensor_{number}" for number in range(1, 22))]
WEAR = "wear"


def engines(subset: str, part: str) -> list[Trace]:
    """NASA's simulated turbofans (Saxena, Goebel, Simon and Eklund 2008). Those of part `train` ran to failure."""
    table = np.loadtxt(_path(f"cmapss/{part}_{subset}.txt.gz"))
    return [
        Trace(f"{rows[0, 0]:g}", rows[:, 1], dict(zip(_COLUMNS, rows.T[2:], strict=True)), rows[-1, 1], part == "train")
        for rows in np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1)
    ]


def true_lives(subset: str) -> Array:
    return np.loadtxt(_path(f"cmapss/RUL_{subset}.txt.gz"))


def lasers() -> list[Trace]:
    """Meeker and Escobar (1998)."""
    return _paths("gaaslaser.csv", "unit", "hours", "increase")


def cracks() -> list[Trace]:
    """Hudak and others (1978), with ages in thousands of cycles."""
    return _paths("alloya.csv", "specimen", "megacycles", "inches", age_factor=1000)


def batteries() -> list[Trace]:
    """Saha and Goebel (2007). A file holds one cell, and its nameless first column counts the cycles."""
    return [_paths(f"B00{cell}_processed.csv", None, "", "capacity")[0] for cell in ("05", "06", "07", "18")]


def _paths(name: str, unit: str | None, age: str, level: str, age_factor: float = 1) -> list[Trace]:
    readings = defaultdict(list)
    with _path(f"degradation/{name}").open() as file:
        for row in csv.DictReader(file):
            readings[row[unit] if unit else name].append((age_factor * float(row[age]), float(row[level])))
    columns = {unit_id: np.array(rows).T for unit_id, rows in readings.items()}
    return [Trace(unit_id, ages, {WEAR: levels}, ages[-1]) for unit_id, (ages, levels) in columns.items()]


def _path(name: str) -> Path:
    if not (folder := os.environ.get("WEARWISE_PUBLIC_DATA")):
        raise SystemExit("Set WEARWISE_PUBLIC_DATA to the folder of the public data sets.")
    return Path(folder) / name
