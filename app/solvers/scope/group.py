"""A group as arrays, and the chance that each of its units has failed."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Mask
from app.solvers.scope.problem import Plant, ScopeGroup, ScopeUnit

KEPT, RENEWED = 0, 1


@dataclass(frozen=True)
class GroupModel:
    """Arrays have an entry a unit unless they say otherwise. An *option* is a mask of the units to maintain."""

    index: int
    id: str
    unit_ids: list[str]
    parts: list[str]
    failed: Mask
    level: Array
    deviation: Array
    threshold: Array
    shape: Array
    scale: Array
    # By unit: the chance of having failed by cycle 0, 1, ..., kept and renewed. These stand in for the wear.
    forecasts: dict[int, tuple[Array, Array]]
    preventive_cost: Array
    corrective_cost: Array
    preventive_hours: Array
    corrective_hours: Array
    # By the number of failed units, from 0 to `spare`.
    loads: Array
    production_costs: Array

    @property
    def size(self) -> int:
        return len(self.unit_ids)

    @property
    def spare(self) -> int:
        """How many units may fail while the group still works."""
        return self.loads.size - 1

    @property
    def costs(self) -> Array:
        return np.where(self.failed, self.corrective_cost, self.preventive_cost)

    @property
    def hours(self) -> Array:
        return np.where(self.failed, self.corrective_hours, self.preventive_hours)

    def option(self, maintain: Collection[str]) -> Mask:
        return np.array([unit_id in maintain for unit_id in self.unit_ids])

    def left_failed(self, options: Mask) -> np.ndarray:
        return (self.failed & ~options).sum(axis=-1)

    def load_after(self, options: Mask) -> Array:
        return self.loads[np.minimum(self.left_failed(options), self.spare)]

    def failed_by(self, cycles: Array | float, loads: Array | float) -> Array:
        """(kept or renewed, units, ...): the chance of having failed after so many cycles at a steady load.

        Wear rises by Gamma(cycles * shape * load^2, scale / load). Doubt about a level is one more gamma term of
        that variance, less its mean, given that the unit still works. A forecast's clock runs `load` times as fast.
        """
        cycles, loads = np.broadcast_arrays(cycles, loads)
        grid, cycles, loads = cycles.shape, cycles.ravel(), loads.ravel()
        per_scale = loads / self.scale[:, None]
        rise = self.shape[:, None] * (cycles * loads**2)
        margin = np.where(self.failed, 0.0, self.threshold - self.level)[:, None] * per_scale
        chances = special.gammaincc(rise, np.stack([margin, self.threshold[:, None] * per_scale]))
        if (unsure := (self.deviation > 0) & ~self.failed).any():
            doubt = (np.minimum(self.deviation, self.threshold)[unsure, None] * per_scale[unsure]) ** 2
            reach = margin[unsure] + doubt
            already = special.gammaincc(doubt, reach)
            chances[KEPT, unsure] = (special.gammaincc(rise[unsure] + doubt, reach) - already) / (1 - already)
        for unit, curves in self.forecasts.items():
            chances[:, unit] = [np.interp(cycles * loads, np.arange(curve.size), curve) for curve in curves]
        chances[KEPT, self.failed] = 1.0
        return np.clip(chances, 0.0, 1.0).reshape(2, self.size, *grid)


def group_models(plant: Plant) -> list[GroupModel]:
    return [_model(plant, index, group) for index, group in enumerate(plant.groups)]


def _model(plant: Plant, index: int, group: ScopeGroup) -> GroupModel:
    units = group.units
    crowding = len(units) / np.arange(len(units), group.required - 1, -1)
    wear = [unit.wear or group.wear for unit in units]

    def own_or_shared(*fields: str) -> Array:
        values = ((getattr(owner, field) for field in fields for owner in (unit, group)) for unit in units)
        return np.array([next(value for value in each if value is not None) for each in values], dtype=float)

    return GroupModel(
        index=index,
        id=group.id,
        unit_ids=[unit.id for unit in units],
        parts=[group.part_of(unit) for unit in units],
        failed=np.array([group.has_failed(unit) for unit in units]),
        level=np.array([0.0 if unit.failure_probabilities else unit.level or 0.0 for unit in units]),
        deviation=np.array([unit.level_deviation for unit in units], dtype=float),
        threshold=np.array([group.threshold_of(unit) or 1.0 for unit in units]),
        shape=np.array([each.shape if each else 1.0 for each in wear]),
        scale=np.array([each.scale if each else 1.0 for each in wear]),
        forecasts={place: curves for place, unit in enumerate(units) if (curves := _forecast(unit))},
        preventive_cost=own_or_shared("preventive_cost"),
        corrective_cost=own_or_shared("corrective_cost"),
        preventive_hours=own_or_shared("labour_hours"),
        corrective_hours=own_or_shared("corrective_labour_hours", "labour_hours"),
        loads=crowding**plant.load_wear_exponent,
        production_costs=group.production_cost * crowding**plant.load_cost_exponent,
    )


def _forecast(unit: ScopeUnit) -> tuple[Array, Array] | None:
    if not (given := unit.failure_probabilities):
        return None
    return np.maximum.accumulate([0.0, *given.current, 1.0]), np.maximum.accumulate([0.0, *given.new, 1.0])
