"""Scope: the exact method against a plain MILP and the ant colony, its growth, and the closed loop.

python -m benchmarks.scope [cases] [cascade] [wide] [growth] [loop-15] [loop-60]
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, sparse

from app.solvers.run import Run
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.experiment import ScopeSimulationRequest
from app.solvers.scope.group import group_models
from app.solvers.scope.objective import CostPerCycle
from app.solvers.scope.optimize import optimize_scope
from app.solvers.scope.problem import ScopeProblem
from app.solvers.scope.result import ScopeResult
from app.solvers.scope.search import Search
from app.solvers.scope.simulate import simulate
from benchmarks.measure import PeakMemory, Value, print_table
from tests.cases import case
from tests.solvers.scope.plants import wide_group
from tests.solvers.scope.reference import simulate_plant

Body = dict[str, Any]

PLANTS = ("scope-60", "scope-180", "scope-984")
OUTCOME = ["Status", "Gap", "Cycles", "Cost a cycle", "Seconds", "Peak MB"]


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    """Processor seconds. Every solve here uses one thread, so on an idle machine they are the time waited."""
    started = time.process_time()
    value = work()
    return time.process_time() - started, value


def solve(body: Body, **changes: object) -> ScopeResult:
    return optimize_scope(ScopeProblem.model_validate(body | changes), Run())


def measured(body: Body, **changes: object) -> tuple[ScopeResult, list[object]]:
    with PeakMemory() as memory:
        seconds, result = timed(partial(solve, body, **changes))
    assert result.best is not None and result.gap is not None
    cost = f"{result.best.cost_per_cycle:.2f}"
    return result, [result.status, f"{result.gap:.2%}", result.best.cycles, cost, seconds, round(memory.megabytes)]


def plain_milp(body: Body) -> float:
    """The baseline: the same table of options, and one whole MILP for each run length."""
    problem = ScopeProblem.model_validate(body)
    board = Search.begin(Pricer.of(problem, group_models(problem)), CostPerCycle(), Run()).board
    values = []
    for cycles in board.run_lengths():
        if knapsack := board.knapsack(cycles):
            one_each = sparse.csr_array((np.ones(knapsack.owners.size), (knapsack.owners, range(knapsack.owners.size))))
            limits = [(one_each, 1, 1), (knapsack.weights.T, -np.inf, knapsack.limits)]
            found = optimize.milp(knapsack.costs, integrality=1, constraints=limits, options={"mip_rel_gap": 0})
            values += [board.value(found.fun, cycles)] if found.success else []
    return min(values)


def cases() -> None:
    rows = []
    for name in PLANTS:
        result, outcome = measured(case(name))
        assert result.objective_value is not None
        plain_seconds, plain = timed(partial(plain_milp, case(name)))
        assert np.isclose(plain, result.objective_value)
        colonies = [timed(partial(solve, case(name), method="aco", seed=seed)) for seed in range(5)]
        excess = statistics.median(found.objective_value or np.inf for _, found in colonies) / plain - 1
        rows.append([name, *outcome, plain_seconds, f"+{excess:.1%}", statistics.median(each for each, _ in colonies)])
    print_table("fixed_load", ["Plant", *OUTCOME, "Plain MILP, s", "aco cost, median of 5", "aco, s"], rows)


def cascade() -> None:
    rows = []
    for name, changes in [("scope-15", {"min_cycles": 4}), *((name, {}) for name in PLANTS)]:
        result, outcome = measured(case(name), reliability_model="cascade", **changes)
        best = result.best
        assert best is not None
        paths = 200_000 if name != "scope-984" else 40_000
        truth = simulate_plant(case(name), set(best.maintain), best.cycles, paths)[0][-1]
        stated = f"{best.reliability[-1]:.4f} ± {best.reliability_error[-1]:.4f}"
        rows.append([name, *outcome, stated, f"{truth:.4f} ± {2 * np.sqrt(truth * (1 - truth) / paths):.4f}"])
    print_table("cascade", ["Plant", *OUTCOME, "Stated reliability", "Plain simulation"], rows)


def wide() -> None:
    groups = {
        "15 alike": wide_group(15, 12, alike=True),
        "15 alike, short cycles": wide_group(15, 12, alike=True, shape=0.05),
        "50 alike": wide_group(50, 40, alike=True, failed=6),
        "20 unlike": wide_group(20, 14, alike=False),
        "40 unlike": wide_group(40, 30, alike=False),
    }
    rows = [
        [name, model, *measured(body, reliability_model=model, min_cycles=5)[1]]
        for name, body in groups.items()
        for model in ("fixed_load", "cascade")
    ]
    print_table("One wide group (simulated)", ["Units", "Model", *OUTCOME], rows)


def repeated(body: Body, copies: int) -> Body:
    """The plant several times over, with fresh levels for the working units of each copy."""
    random = np.random.default_rng(0)

    def copy_of(group: Body, copy: int) -> Body:
        units = [
            unit | {"id": f"{unit['id']}/{copy}", "level": 100 if unit["level"] >= 100 else random.uniform(0, 90)}
            for unit in group["units"]
        ]
        return group | {"id": f"{group['id']}/{copy}", "units": units}

    groups = [copy_of(group, copy) for copy in range(copies) for group in body["groups"]]
    return body | {"groups": groups, "setup_cost": body["setup_cost"] * copies}


def growth() -> None:
    rows = []
    for copies in (1, 3, 11):
        body = repeated(case("scope-984"), copies)
        rows.append([sum(len(group["units"]) for group in body["groups"]), *measured(body)[1]])
    print_table("Growth under fixed_load (simulated)", ["Units", *OUTCOME], rows)


def closed_loop(name: str, unplanned_stop_cost: float, cycles: int, runs: int) -> None:
    body = case(name, unplanned_stop_cost=unplanned_stop_cost, cycles=cycles, runs=runs, time_limit=3600)
    seconds, result = timed(partial(simulate, ScopeSimulationRequest.model_validate(body), Run()))
    rows = [
        [
            each.policy if each.wear_threshold is None else f"{each.policy} {each.wear_threshold}",
            f"{each.cost_per_cycle:.1f} ± {each.cost_per_cycle_interval[1] - each.cost_per_cycle:.1f}",
            "{:.1f} to {:.1f}".format(*each.extra_cost_interval),
            f"{100 * each.stops:.1f}",
            f"{100 * each.unplanned_stops:.2f}",
        ]
        for each in result.policies
    ]
    title = f"{name}, {result.runs} runs of {result.cycles} cycles in {seconds:.0f} s"
    print_table(title, ["Policy", "Cost a cycle", "Above the cheapest", "Stops in 100", "Unplanned in 100"], rows)


PARTS: dict[str, Callable[[], None]] = {
    "cases": cases,
    "cascade": cascade,
    "wide": wide,
    "growth": growth,
    "loop-15": partial(closed_loop, "scope-15", 2000, cycles=150, runs=4),
    "loop-60": partial(closed_loop, "scope-60", 8000, cycles=300, runs=10),
}

if __name__ == "__main__":
    solve(case("scope-15"))  # Loads the libraries that a worker has after its first job.
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
