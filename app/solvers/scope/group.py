"""How one group fares, cycle by cycle, after some of its units are maintained."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.solvers.arrays import Array
from app.solvers.scope.problem import Group, Plant, Unit

CASCADE_PATHS = 4000


@dataclass(frozen=True)
class Outlook:
    """One entry a cycle: the chance that the group works, and its production cost given that it does."""

    reliability: Array
    production_cost: Array


def has_failed(group: Group, unit: Unit) -> bool:
    threshold = unit.failure_threshold or group.failure_threshold
    return unit.failed or (threshold is not None and (unit.level or 0) >= threshold)


def unit_cost(group: Group, unit: Unit) -> float:
    own, shared = (
        (unit.corrective_cost, group.corrective_cost)
        if has_failed(group, unit)
        else (unit.preventive_cost, group.preventive_cost)
    )
    return shared if own is None else own


def outlook(plant: Plant, group: Group, maintain: Collection[str], cycles: int) -> Outlook:
    working = [(u, u.id in maintain) for u in group.units if u.id in maintain or not has_failed(group, u)]
    size, spare = len(group.units), len(working) - group.required
    if spare < 0:
        return Outlook(np.zeros(cycles), np.zeros(cycles))
    crowding = size / (len(working) - np.arange(spare + 1))
    loads = crowding**plant.load_wear_exponent
    if plant.reliability_model == "cascade" and spare > 0 and plant.load_wear_exponent > 0:
        counts = _simulated_counts(group, working, loads, cycles, plant.seed)
    else:
        counts = np.zeros((cycles, spare + 1))
        counts[:, 0] = 1
        for unit, renewed in working:
            failed = _failed_by_cycle(group, unit, renewed, loads[0], np.arange(1.0, cycles + 1))[:, None]
            if plant.reliability_model == "recursive":
                failed = 1 - np.cumprod(1 - failed, axis=0)
            counts = counts * (1 - failed) + np.pad(counts[:, :-1], ((0, 0), (1, 0))) * failed
    reliability = counts.sum(axis=1)
    costs = counts @ (group.production_cost * crowding**plant.load_cost_exponent)
    return Outlook(reliability, costs / np.maximum(reliability, 1e-300))


def _failed_by_cycle(group: Group, unit: Unit, renewed: bool, load: float, cycles: Array) -> Array:
    if unit.failure_probabilities:
        curve = unit.failure_probabilities.new if renewed else unit.failure_probabilities.current
        return np.interp(cycles * load, np.arange(len(curve) + 2), [0, *curve, 1])
    shape, margin = _in_scales(group, unit, renewed)
    return special.gammaincc(shape * load**2 * cycles, margin * load)


def _in_scales(group: Group, unit: Unit, renewed: bool) -> tuple[float, float]:
    wear, threshold = unit.wear or group.wear, unit.failure_threshold or group.failure_threshold
    assert wear is not None and threshold is not None
    return wear.shape, (threshold - (0 if renewed else unit.level or 0)) / wear.scale


def _simulated_counts(group: Group, working: list[tuple[Unit, bool]], loads: Array, cycles: int, seed: int) -> Array:
    """(cycles, new failures): the share of simulated runs with that many."""
    random = np.random.default_rng(seed)
    shapes, margins = np.zeros(len(working)), np.empty((CASCADE_PATHS, len(working)))
    for index, (unit, renewed) in enumerate(working):
        if unit.failure_probabilities:
            curve = unit.failure_probabilities.new if renewed else unit.failure_probabilities.current
            margins[:, index] = np.interp(random.random(CASCADE_PATHS), [0, *curve, 1], np.arange(len(curve) + 2))
        else:
            shapes[index], margins[:, index] = _in_scales(group, unit, renewed)
    counts = np.zeros((cycles, loads.size))
    failures = np.zeros(CASCADE_PATHS, dtype=int)
    for cycle in range(cycles):
        load = loads[failures][:, None]
        margins -= np.where(shapes > 0, random.standard_gamma(shapes * load**2) / load, load)
        failures = (margins <= 0).sum(axis=1)
        margins, failures = margins[failures < loads.size], failures[failures < loads.size]
        counts[cycle] = np.bincount(failures, minlength=loads.size) / CASCADE_PATHS
    return counts
