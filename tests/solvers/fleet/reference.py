"""Tiny random fleets, and their optimum by listing every schedule. Shares no code with the solver."""

import math

import numpy as np


def tiny_fleet(seed):
    """Half are on a coarse grid, where levels tie with thresholds; each feature is present in some."""
    random = np.random.default_rng(seed)
    periods, on_grid = int(random.integers(1, 6)), seed % 2

    def number(low, high):
        value = random.uniform(low, high)
        return math.ceil(value) if on_grid else value

    def sometimes(chance, **fields):
        return fields if random.random() < chance else {}

    def work(most_cost):
        return {"cost": number(0, most_cost) * (random.random() < 0.9), "duration": int(random.integers(1, 4))}

    tasks = [
        {
            "id": name,
            "wear": {"shape": number(0.5, 4), "scale": 1} | sometimes(0.15, exponent=random.uniform(0.6, 1.4)),
            "lost_cost": number(0, 20),
            "demand": random.integers(0, 3, periods).tolist(),
        }
        for name in ["light", "heavy"][: random.integers(1, 3)]
    ]

    def machine(name):
        period = int(random.integers(1, periods + 1))
        pin = {"period": period, "activity": str(random.choice(["light", "idle", "maintenance"]))}
        special = [
            {"away": [period]},
            {"pinned": [pin]},
            {"failed": True},
            {"earliest_maintenance": period},
            {"in_shop": period} if name == "a" else {"cannot_do": [tasks[-1]["id"]]},
            {} if name == "a" else {"wear_rate": number(0.5, 2)},
        ]
        return {"id": name, "level": number(0, 11)} | sometimes(0.5, **special[random.integers(len(special))])

    return (
        {
            "periods": periods,
            "failure_threshold": 10,
            "planning_threshold": number(6, 10),
            "idle_wear": max(number(-0.5, 1.5), 0),
            "machines": [machine(name) for name in "abc"[: random.integers(1, 4)]],
            "task_types": tasks,
            "preventive": work(8),
            "corrective": work(12),
            "early_penalty": number(0, 8),
        }
        | sometimes(0.7, crews=[1, *random.integers(1, 3, periods - 1).tolist()])
        | sometimes(0.2, end_wear_cost=number(0, 1))
    )


def valid_paths(fleet, machine):
    """Every valid list of activities of one machine, with its cost."""
    periods, rate, threshold = fleet["periods"], machine.get("wear_rate", 1), fleet["planning_threshold"]
    fixed = dict.fromkeys(machine.get("away", ()), "idle")
    fixed |= {pin["period"]: pin["activity"] for pin in machine.get("pinned", ())}

    def mean(task, period):
        wear, exponent = task["wear"], task["wear"].get("exponent", 1)
        return rate * wear["scale"] * wear["shape"] * (period**exponent - (period - 1) ** exponent)

    def extend(path, level, cost):
        period = len(path) + 1
        if period > periods:
            if all(path[number - 1] == activity for number, activity in fixed.items()):
                yield path[:periods], cost + fleet.get("end_wear_cost", 0) * min(level, threshold)
            return
        failed = level >= fleet["failure_threshold"]
        doable = [
            task
            for task in fleet["task_types"]
            if task["id"] not in machine.get("cannot_do", ()) and level + mean(task, period) <= threshold
        ]
        yield from extend([*path, "idle"], level + rate * fleet["idle_wear"], cost)
        for task in doable:
            yield from extend([*path, task["id"]], level + mean(task, period), cost)
        if period >= machine.get("earliest_maintenance", 1):
            work = fleet["corrective" if failed else "preventive"]
            price = work["cost"] + bool(doable) * fleet["early_penalty"]
            yield from extend(path + ["maintenance"] * work["duration"], 0, cost + price)

    stay = machine.get("in_shop", 0)
    level = 0 if stay else max(machine["level"], machine.get("failed", False) * fleet["failure_threshold"])
    return list(extend(["maintenance"] * stay, level, 0))


def least_cost(fleet, schedule=None):
    """Over all valid schedules, or of the one given; infinite if there is none."""
    limits = {task["id"]: task["demand"] for task in fleet["task_types"]}
    limits["maintenance"] = fleet.get("crews", [3] * fleet["periods"])
    places = [(activity, period) for activity in limits for period in range(fleet["periods"])]
    room = np.array([[limits[activity][period] for activity, period in places]], dtype=np.int8)
    costs = np.zeros(1)
    for machine in fleet["machines"]:
        paths = [each for each in valid_paths(fleet, machine) if not schedule or each[0] == schedule[machine["id"]]]
        used = np.array([[path[period] == activity for activity, period in places] for path, _ in paths], np.int8)
        room = (room[:, None] - used.reshape(-1, len(places))).reshape(-1, len(places))
        costs = np.add.outer(costs, [cost for _, cost in paths]).ravel()
        fits = (room >= 0).all(axis=1)
        room, costs = room[fits], costs[fits]
    lost_costs = {task["id"]: task["lost_cost"] for task in fleet["task_types"]}
    return (costs + room @ np.array([lost_costs.get(activity, 0) for activity, _ in places])).min(initial=math.inf)
