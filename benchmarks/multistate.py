"""The repair policy beside the paper's genetic search.

python -m benchmarks.multistate [five] [fifty] [shapes] [hard]
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from app.solvers.policy.multistate.optimize import optimize_multistate
from app.solvers.policy.multistate.problem import MultistateProblem
from app.solvers.run import Run
from benchmarks.measure import PeakMemory, print_table, timed

Body = dict[str, Any]
FIVE: Body = json.loads((Path(__file__).parents[1] / "tests/cases/multistate-5.json").read_text())
GENETIC_SECONDS = 20


def _component(name: str, states: int, digits: int, random: np.random.Generator) -> Body:
    """It can fall one or two states, ever faster, and be repaired from any state to any higher one."""
    performance = np.round(np.linspace(0, random.uniform(8, 12), states), digits)
    return {
        "id": name,
        "performance": performance.tolist(),
        "degradations": [
            {"from": state, "to": state - fall, "rate": (random.uniform(0.5, 1.5, 2) * [0.1, 0.01] / fall**2).tolist()}
            for fall in (1, 2)
            for state in range(fall, states)
        ],
        "repairs": [
            {
                "id": f"{low}-to-{high}",
                "from": low,
                "to": high,
                "rate": random.uniform(0.5, 1.5) / (high - low) ** 0.5,
                "cost": random.uniform(5, 15) * (high - low) * (2 - low / states),
            }
            for high in range(states)
            for low in range(high)
        ],
    }


def simulated_system(groups: int, size: int, states: int = 5, digits: int = 0, seed: int = 0) -> Body:
    """Unlike components in groups of one size, with a budget of about half of what the most available policy costs."""
    random = np.random.default_rng(seed)
    return {
        "groups": [
            {
                "id": f"group-{group}",
                "required": (size + 1) // 2,
                "components": [_component(f"{group}-{place}", states, digits, random) for place in range(size)],
            }
            for group in range(groups)
        ],
        "demand": round(8.5 * size - 5 * size**0.5),
        "mission_time": 12,
        "budget": 20 * groups * size,
    }


PARTS: dict[str, dict[str, Body]] = {
    "five": {f"multistate-5, budget {budget}": FIVE | {"budget": budget} for budget in (2, 5, 8)},
    "fifty": {
        "10 groups of 5": simulated_system(10, 5),
        "10 groups of 5, availability 0.8": simulated_system(10, 5) | {"budget": None, "min_availability": 0.8},
    },
    "shapes": {
        "25 groups of 2": simulated_system(25, 2),
        "5 groups of 10": simulated_system(5, 10),
        "1 group of 50": simulated_system(1, 50),
    },
    "hard": {
        "1 group of 50, performances to 6 decimals": simulated_system(1, 50, digits=6),
        "40 groups of 5": simulated_system(40, 5),
        "2 groups of 3, 12 states": simulated_system(2, 3, states=12),
    },
}


def _row(name: str, body: Body) -> tuple[object, ...]:
    started = time.process_time()
    with PeakMemory() as memory:
        seconds, result = timed(lambda: optimize_multistate(MultistateProblem(**body), Run()))
    used = round(seconds, 2), round(time.process_time() - started, 2), round(memory.megabytes)
    reached = result.best or result.closest
    assert reached is not None
    figures = (
        f"{reached.min_availability:.6f}",
        f"{reached.cost:.6g}",
        "" if result.gap is None else f"{result.gap:.2%}",
    )
    return name, body["method"], *used, result.status, result.stop_reason, *figures


def main(parts: list[str]) -> None:
    methods = ({"method": "auto"}, {"method": "genetic", "time_limit": GENETIC_SECONDS})
    rows = [_row(name, body | method) for part in parts for name, body in PARTS[part].items() for method in methods]
    header = ("Case", "Method", "Seconds", "Processor", "MB", "Status", "Stopped by", "Availability", "Cost", "Gap")
    print_table("Multi-state repair policy", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:] or list(PARTS))
