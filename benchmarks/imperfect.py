"""Imperfect maintenance beside the paper's NSGA-II: python -m benchmarks.imperfect [moulding] [ten] [hard]"""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from app.solvers.policy.imperfect.optimize import optimize_imperfect
from app.solvers.policy.imperfect.problem import ImperfectProblem
from app.solvers.policy.imperfect.result import ImperfectResult
from app.solvers.run import Run
from benchmarks.measure import PeakMemory, print_table, timed

Body = dict[str, Any]
MOULDING: Body = json.loads((Path(__file__).parents[1] / "tests/cases/imperfect-moulding.json").read_text())
SEEDS = range(3)


def simulated_machine(size: int, renewal_cost: float = 200, seed: int = 0) -> Body:
    """The moulding machine with this many components, each drawn around one of its three."""
    random = np.random.default_rng(seed)
    components = [
        MOULDING["components"][number % 3]
        | {
            "id": f"part-{number}",
            "lifetime": {"shape": random.uniform(1.5, 3.5), "scale": random.uniform(1500, 6000)},
            "effectiveness": random.uniform(0.7, 0.95),
            "renewal_cost": random.uniform(renewal_cost / 10, renewal_cost),
            "speed_loss_rate": random.uniform(0.0005, 0.003),
        }
        for number in range(size)
    ]
    return MOULDING | {"components": components}


PARTS: dict[str, dict[str, Body]] = {
    "moulding": {"moulding": MOULDING},
    "ten": {"10 components": simulated_machine(10), "10, dear renewals": simulated_machine(10, renewal_cost=20_000)},
    "hard": {
        "10, lost time free": simulated_machine(10) | {"lost_time_cost_rate": 0},
        "10, availability 0.98": simulated_machine(10) | {"min_availability": 0.98},
        "30 components": simulated_machine(30),
    },
}


def hypervolume(result: ImperfectResult, beside: list[ImperfectResult]) -> float:
    """The area that a front beats, out to a tenth beyond the worst cost and profit on any front compared."""

    def points(each: ImperfectResult) -> np.ndarray:
        return np.array([(point.cost, point.profit) for point in each.front], dtype=float).reshape(-1, 2) * [1, -1]

    everything = np.vstack([points(each) for each in beside])
    reference = everything.max(axis=0) + np.ptp(everything, axis=0) / 10
    return float(moocore.hypervolume(points(result), ref=reference)) if result.front else 0.0


def _solve(body: Body) -> tuple[list[float], ImperfectResult]:
    """Seconds by the clock and of the processor, and megabytes, with the result."""
    started = time.process_time()
    with PeakMemory() as memory:
        seconds, result = timed(lambda: optimize_imperfect(ImperfectProblem(**body), Run()))
    return [round(seconds, 2), round(time.process_time() - started, 2), round(memory.megabytes)], result


def _rows(name: str, body: Body) -> Iterator[tuple[object, ...]]:
    ours = [_solve(body)]
    papers = [_solve(body | {"method": "nsga2", "seed": seed}) for seed in SEEDS]
    results = [result for _, result in ours + papers]
    for method, runs in (("auto", ours), ("nsga2", papers)):
        used, result = sorted(runs, key=lambda run: hypervolume(run[1], results))[len(runs) // 2]
        share = hypervolume(result, results) / hypervolume(results[0], results)
        net_profit = f"{result.best.net_profit:,.0f}" if result.best else "none"
        gap = "" if result.gap is None else f"{result.gap:.2g}"
        front = f"{result.front_points_found} {result.front_status}"
        yield name, method, *used, result.status, gap, front, f"{share:.1%}", net_profit


def main(parts: list[str]) -> None:
    header = (
        "Case",
        "Method",
        "Seconds",
        "Processor",
        "MB",
        "Status",
        "Gap",
        "Front",
        "Hypervolume",
        "Profit less cost",
    )
    rows = [row for part in parts for name, body in PARTS[part].items() for row in _rows(name, body)]
    print_table(f"Imperfect maintenance; nsga2 is the median of {len(SEEDS)} seeds", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
