"""Simulated fleets in the manner of the reference cases, at any size."""

from typing import Any

import numpy as np

from tests.cases import case

KINDS = ("on-grid", "off-grid", "three-tasks", "ageing", "dear-losses", "few-crews", "own-rates", "constrained")


def simulated_fleet(kind: str, size: int, seed: int) -> dict[str, Any]:
    """Demand is 80% of the machines. Every kind but the first has its wear off any grid."""
    random, fleet = np.random.default_rng(seed), case("fleet-50")
    periods, levels = fleet["periods"], random.uniform(20, 86, size)
    # shape, scale, lost cost and share of the machines
    tasks = [(3.0, 1.0, 15.0, 0.4), (4.0, 2.0, 15.0, 0.4)]
    if kind in ("three-tasks", "ageing"):
        tasks = [(2.3, 0.93, 9.5, 0.3), (3.1, 1.71, 14.0, 0.3), (4.4, 2.13, 31.0, 0.2)]
        fleet |= {"preventive": {"cost": 7.3, "duration": 3}, "early_penalty": 6}
    if kind == "on-grid":
        levels = levels.round()
    else:
        tasks = [(shape * random.uniform(0.85, 1.15), scale, cost, share) for shape, scale, cost, share in tasks]
        fleet |= {"idle_wear": random.uniform(0.1, 0.4), "planning_threshold": random.uniform(86, 90)}
    fleet["crews"] = max(size // (14 if kind == "few-crews" else 5), 1)
    fleet["machines"] = [{"id": f"M{index + 1}", "level": level} for index, level in enumerate(levels.tolist())]
    fleet["task_types"] = [
        {
            "id": f"task-{index + 1}",
            "wear": {"shape": shape, "scale": scale, "exponent": 1.05 if kind == "ageing" else 1},
            "lost_cost": lost_cost * (30 if kind == "dear-losses" else 1),
            "demand": random.poisson(size * share, periods).tolist(),
        }
        for index, (shape, scale, lost_cost, share) in enumerate(tasks)
    ]
    for index, machine in enumerate(fleet["machines"]):
        if kind == "own-rates":
            machine["wear_rate"] = random.uniform(0.8, 1.25)
        if kind == "constrained":
            machine |= _constraint(index, int(random.integers(3, periods - 1)))
    return dict(fleet)


def _constraint(index: int, period: int) -> dict[str, Any]:
    constraints: list[dict[str, Any]] = [
        {"failed": True},
        {"in_shop": 2},
        {"away": [period, period + 1]},
        {"cannot_do": ["task-2"]},
        {"pinned": [{"period": period, "activity": "maintenance"}]},
        {"pinned": [{"period": period, "activity": "task-1"}]},
    ]
    return constraints[index % 20] if index % 20 < len(constraints) else {}


def busy_fleet() -> dict[str, Any]:
    """Ten machines over 100 periods, with a Poisson demand of eight a period."""
    fleet = case("fleet-10", periods=100)
    return dict(fleet, task_types=[task | {"demand": 4} for task in fleet["task_types"]])


def misjudged_fleet() -> dict[str, Any]:
    """The planner believes in 70% of the true wear, and plans right up to the failure threshold."""
    fleet: dict[str, Any] = busy_fleet() | {"planning_threshold": 100}
    for task in fleet["task_types"]:
        task |= {"true_wear": task["wear"], "wear": task["wear"] | {"shape": 0.7 * task["wear"]["shape"]}}
    return fleet
