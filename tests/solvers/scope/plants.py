"""Plants for the tests, and the two calls that most of them make."""

import numpy as np

from app.solvers.run import Run
from app.solvers.scope.evaluate import evaluate
from app.solvers.scope.optimize import optimize_scope
from app.solvers.scope.problem import ScopeEvaluationRequest, ScopeProblem


def priced(plant, maintain=(), **changes):
    return evaluate(ScopeEvaluationRequest(**plant | changes, maintain=list(maintain)), Run())


def optimized(plant, run=None, **changes):
    return optimize_scope(ScopeProblem(**plant | changes), run or Run())


def one_group(units, required, shape=3.0, scale=2.0, **changes):
    """`units` are levels, or the fields of units; their ids are u0, u1, ..."""
    units = [{"id": f"u{n}"} | (unit if isinstance(unit, dict) else {"level": unit}) for n, unit in enumerate(units)]
    group = {
        "id": "bank",
        "required": required,
        "production_cost": 400,
        "preventive_cost": 30,
        "corrective_cost": 75,
        "failure_threshold": 100,
        "wear": {"shape": shape, "scale": scale},
        "units": units,
    }
    plant = {"setup_cost": 100, "safety_level": 0.95, "load_wear_exponent": 1, "load_cost_exponent": 0.5}
    return {"groups": [group]} | plant | changes


def wide_group(size, required, *, alike, seed=1, failed=3, **changes):
    random = np.random.default_rng(seed)
    units = [{"level": 100 if n < failed else random.uniform(0, 95)} for n in range(size)]
    for unit in [] if alike else units:
        unit |= {"wear": {"shape": random.uniform(2, 4), "scale": 2}, "preventive_cost": random.uniform(20, 40)}
    return one_group(units, required, **changes)


def random_plant(seed, sizes=None):
    """Cheap repairs and a steep cost of load are common here: they make a longer run the dearer one."""
    random = np.random.default_rng(seed)
    groups = []
    for index, size in enumerate(sizes or random.integers(1, 4, random.integers(1, 4)).tolist()):
        units = [{"id": f"{index}-{n}", "level": min(random.uniform(0, 125), 100)} for n in range(size)]
        for unit in units if random.random() < 0.5 else []:
            unit["wear"] = {"shape": random.uniform(2, 5), "scale": 2}
            unit |= {"preventive_cost": random.uniform(0, 40), "labour_hours": int(random.integers(1, 6))}
        group = {"id": f"g{index}", "required": int(random.integers(1, size + 1)), "units": units, "labour_hours": 2}
        group |= {"production_cost": random.choice([20, 200, 2000]).item(), "failure_threshold": 100}
        group |= {"preventive_cost": random.uniform(0, 40), "corrective_cost": random.uniform(0, 120)}
        groups.append(group | {"wear": {"shape": 3, "scale": 2}, "part": random.choice(["seal", "rotor"]).item()})
    first, last = groups[0]["units"][0]["id"], groups[-1]["units"][-1]["id"]
    limits = {
        "min_cycles": int(random.integers(1, 14)),
        "budget": random.uniform(0, 300),
        "labour_hours_available": int(random.integers(0, 14)),
        "spares": {groups[0]["part"]: int(random.integers(0, 4))},
        "must_maintain": [first],
        "must_not_maintain": [last] if last != first else [],
    }
    return {
        "groups": groups,
        "setup_cost": random.choice([0, 10, 100]).item(),
        "safety_level": random.choice([0.3, 0.8, 0.95, 0.999]).item(),
        "load_wear_exponent": random.choice([0, 0.5, 1]).item(),
        "load_cost_exponent": random.choice([0, 0.5, 2]).item(),
        "reliability_model": random.choice(["fixed_load", "recursive"]).item(),
    } | {name: value for name, value in limits.items() if random.random() < 0.3}
