"""Random small machines, and the model's formulas written out plainly, sharing no code with the solver."""

import itertools
import math

import numpy as np
from scipy.integrate import quad


def random_machine(seed, size=3, steps=6):
    """Scrap is dear and lost time cheap in many of these, so that making more can cost more."""
    random = np.random.default_rng(seed)

    def component(name):
        return {
            "id": name,
            "lifetime": {"shape": random.uniform(0.7, 4), "scale": random.uniform(20, 120)},
            "effectiveness": random.choice([0, 1, 0.5, 0.8, 0.9]),
            "preventive_duration": random.uniform(0, 3),
            "renewal_duration": random.uniform(0, 6),
            "corrective_duration": random.uniform(0, 8),
            "renewal_cost": random.uniform(0, 100),
            "monitoring_cost_rate": 0.1,
            "demand_failure_probability": random.uniform(0, 0.05),
            "base_failure_rate": random.uniform(0, 0.002),
            "speed_loss_rate": random.choice([0, 0.02, 0.1, 0.2]),
        }

    return {
        "components": [component(f"c{number}") for number in range(size)],
        "period": 1000,
        "speed": 10,
        "defect_rate": random.choice([0.05, 0.5, 1]),
        "defect_cost": random.choice([0, 5, 50]),
        "margin": 1,
        "lost_time_cost_rate": random.choice([0, 5, 50]),
        "preventive_cost_rate": 10,
        "corrective_cost_rate": 20,
        "age_step": 10,
        "max_critical_age": 10 * steps,
    }


def traits(machine, component, critical_age, min_interval):
    """Direct cost, availability, slowdown and quality; None if the component cannot run so."""
    shape, scale, effectiveness = *component["lifetime"].values(), component["effectiveness"]
    lengths = [critical_age]
    while effectiveness < 1 and lengths[-1] * effectiveness >= min_interval - 1e-9:
        lengths.append(lengths[-1] * effectiveness)
    renewals = int(effectiveness < 1)
    if component["speed_loss_rate"] * critical_age >= machine["speed"]:
        return None

    failures = slowdown = in_control = made = 0
    on_demand = component["demand_failure_probability"]
    for length in lengths:
        before = ((critical_age - length) / scale) ** shape
        hazard = (critical_age / scale) ** shape - before + component.get("base_failure_rate", 0) * length
        failures += on_demand + (1 - on_demand) * (1 - math.exp(-hazard))
        slow = component["speed_loss_rate"] * (critical_age - length / 2)
        span = (critical_age - length, critical_age)
        lasting, _ = quad(
            lambda age, before=before: math.exp(before - (age / scale) ** shape), *span, epsabs=1e-11, epsrel=1e-11
        )
        slowdown += slow * length
        in_control += (machine["speed"] - slow) * lasting
        made += (machine["speed"] - slow) * length

    cycle, servicing = sum(lengths), (len(lengths) - renewals) * component["preventive_duration"]
    unplanned = failures * component["corrective_duration"] / cycle
    availability = 1 - unplanned - (servicing + renewals * component["renewal_duration"]) / cycle
    spending = (servicing * machine["preventive_cost_rate"] + renewals * component["renewal_cost"]) / cycle
    direct = machine["period"] * (
        component["monitoring_cost_rate"] + unplanned * machine["corrective_cost_rate"] + spending
    )
    return (direct, availability, slowdown / cycle, in_control / made) if availability > 0 else None


def figures(machine, parts):
    """Cost, profit and availability, from traits by policy and component; those that stall are left out."""
    direct, availability, slowdown, quality = np.moveaxis(np.reshape(parts, (-1, len(machine["components"]), 4)), 2, 0)
    made = machine["period"] * availability.prod(axis=1) * (machine["speed"] - slowdown.sum(axis=1))
    scrap = made * machine["defect_rate"] * (1 - quality.prod(axis=1))
    lost_time = machine["period"] - made / machine["speed"]
    cost = direct.sum(axis=1) + machine["lost_time_cost_rate"] * lost_time + machine["defect_cost"] * scrap
    return np.column_stack([cost, machine["margin"] * (made - scrap), availability.prod(axis=1)])[made > 0]


def brute_force(machine):
    ages = range(machine["age_step"], machine["max_critical_age"] + 1, machine["age_step"])
    rules = [(critical, least) for critical in ages for least in ages if least <= critical]
    menus = [{traits(machine, each, *rule) for rule in rules} - {None} for each in machine["components"]]
    return figures(machine, list(itertools.product(*menus)))


def front_of(points):
    front = []
    for cost, profit in sorted(points[:, :2].tolist(), key=lambda point: (point[0], -point[1])):
        if not front or profit > front[-1][1]:
            front.append((cost, profit))
    return np.array(front)
