"""The model written out plainly, sharing no code with the solver."""

import itertools

import numpy as np
from scipy import special


def simulate_group(plant, group, maintain, cycles, paths, seed=0):
    """Draws every rise of every unit. Gives the reliability and the production cost of each cycle."""
    random, units = np.random.default_rng(seed), group["units"]
    size, spare = len(units), len(units) - group["required"]
    shapes, scales = (
        np.array([unit.get("wear", group["wear"])[name] for unit in units]) for name in ("shape", "scale")
    )
    levels = np.tile([0.0 if unit["id"] in maintain else float(unit["level"]) for unit in units], (paths, 1))
    failed = (levels >= group["failure_threshold"]).sum(axis=1)
    reliability, costs = np.zeros(cycles), np.zeros(cycles)
    for cycle in range(cycles):
        load = (size / (size - failed[:, None])) ** plant["load_wear_exponent"]
        levels += random.standard_gamma(shapes * load**2) * scales / load
        failed = (levels >= group["failure_threshold"]).sum(axis=1)
        levels, failed = levels[failed <= spare], failed[failed <= spare]
        if not failed.size:
            break
        reliability[cycle] = failed.size / paths
        costs[cycle] = group["production_cost"] * np.mean((size / (size - failed)) ** plant["load_cost_exponent"])
    return reliability, costs


def simulate_plant(plant, maintain, cycles, paths):
    found = [simulate_group(plant, group, maintain, cycles, paths, seed) for seed, group in enumerate(plant["groups"])]
    return np.prod([each[0] for each in found], axis=0), np.sum([each[1] for each in found], axis=0)


def steady_group(plant, group, maintain, cycles):
    """The same under `fixed_load` or `recursive`, from the chance of every pattern of failures."""
    size, threshold = len(group["units"]), group["failure_threshold"]
    working = [unit for unit in group["units"] if unit["id"] in maintain or unit["level"] < threshold]
    reliability, costs = np.zeros(cycles), np.zeros(cycles)
    chances = []
    for unit in working:
        load, wear = (size / len(working)) ** plant["load_wear_exponent"], unit.get("wear", group["wear"])
        margin = threshold - (0 if unit["id"] in maintain else unit["level"])
        chance = special.gammaincc(wear["shape"] * load**2 * np.arange(1, cycles + 1), margin * load / wear["scale"])
        chances.append(1 - np.cumprod(1 - chance) if plant["reliability_model"] == "recursive" else chance)
    for pattern in itertools.product([False, True], repeat=len(working)):
        if (alive := len(working) - sum(pattern)) >= group["required"]:
            chance = np.prod(
                [each if fails else 1 - each for each, fails in zip(chances, pattern, strict=True)], axis=0
            )
            reliability += chance
            costs += chance * group["production_cost"] * (size / alive) ** plant["load_cost_exponent"]
    return reliability, costs / np.maximum(reliability, 1e-300)


def subsets(ids):
    return [set(chosen) for count in range(len(ids) + 1) for chosen in itertools.combinations(ids, count)]


def brute_force(plant, cycles=80):
    """(cost a cycle, run, units) of every scope that lasts a cycle and keeps the limits but `min_cycles`."""
    options = [
        [(chosen, *steady_group(plant, group, chosen, cycles)) for chosen in subsets([u["id"] for u in group["units"]])]
        for group in plant["groups"]
    ]
    found = []
    for parts in itertools.product(*options):
        chosen = set().union(*(part[0] for part in parts))
        run = int((np.prod([part[1] for part in parts], axis=0) >= plant["safety_level"]).sum())
        assert run < cycles
        if run and (cost := _cost_within_limits(plant, chosen)) is not None:
            found.append(((cost + sum(part[2][:run].sum() for part in parts)) / run, run, sorted(chosen)))
    return sorted(found)


def _cost_within_limits(plant, chosen):
    pairs = [(group, unit) for group in plant["groups"] for unit in group["units"] if unit["id"] in chosen]
    cost = plant["setup_cost"] if chosen else 0
    for group, unit in pairs:
        name = "corrective_cost" if unit["level"] >= group["failure_threshold"] else "preventive_cost"
        cost += unit.get(name, group[name])
    hours = sum(unit.get("labour_hours", group.get("labour_hours", 0)) for group, unit in pairs)
    parts = [group.get("part", group["id"]) for group, _ in pairs]
    keeps = (
        cost <= plant.get("budget", np.inf)
        and hours <= plant.get("labour_hours_available", np.inf)
        and all(parts.count(part) <= stock for part, stock in plant.get("spares", {}).items())
        and chosen >= set(plant.get("must_maintain", ()))
        and chosen.isdisjoint(plant.get("must_not_maintain", ()))
    )
    return cost if keeps else None
