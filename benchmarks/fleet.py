"""Fleet scheduling beside the heuristic: `python -m benchmarks.fleet [part ...]`, or a kind of simulated fleet."""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from app.solvers.fleet.calibrate import calibrate
from app.solvers.fleet.estimates import in_words
from app.solvers.fleet.experiment import FleetCalibrationRequest, FleetSimulationRequest
from app.solvers.fleet.optimize import optimize_fleet
from app.solvers.fleet.pacing import await_compilation
from app.solvers.fleet.problem import FleetProblem
from app.solvers.fleet.simulate import simulate
from app.solvers.run import Run
from benchmarks.fleet_cases import KINDS, busy_fleet, misjudged_fleet, simulated_fleet
from benchmarks.measure import PeakMemory, print_table, timed
from tests.cases import case

TIME_LIMIT = 30
# No setting of the search was chosen on fleets of this seed.
SEED = 2026


def _compare(title: str, fleets: dict[str, dict[str, Any]]) -> None:
    header = [
        "Fleet",
        "heuristic",
        "ms",
        "exact",
        "Bound",
        "Above bound",
        "s",
        "CPU s",
        "s to 5% gap",
        "MB",
        "Result kB",
    ]
    print_table(title, header, [[name, *_beside_heuristic(body)] for name, body in fleets.items()])


def _beside_heuristic(body: dict[str, Any]) -> list[object]:
    heuristic_seconds, heuristic = timed(lambda: optimize_fleet(FleetProblem(**body, method="heuristic"), Run()))
    near: list[float] = []

    def note_when_near(_share: float, best: Any) -> None:
        if best is not None and best.gap is not None and best.gap <= 0.05:
            near.append(time.perf_counter() - started)

    with PeakMemory() as memory:
        started, used_before = time.perf_counter(), time.process_time()
        exact = optimize_fleet(FleetProblem(**body, time_limit=TIME_LIMIT), Run(on_progress=note_when_near))
        note_when_near(1, exact)
        seconds, used = time.perf_counter() - started, time.process_time() - used_before
    assert exact.best is not None and exact.bound
    return [
        f"{heuristic.best.cost:,.0f}" if heuristic.best else "none",
        round(heuristic_seconds * 1000),
        f"{exact.best.cost:,.1f}",
        f"{exact.bound:,.1f}",
        f"{exact.best.cost / exact.bound - 1:.1%}",
        f"{seconds:.1f}",
        f"{used:.1f}",
        f"{near[0]:.1f}" if near else "-",
        round(memory.megabytes),
        len(exact.model_dump_json()) // 1000,
    ]


def cases() -> None:
    _compare("Reference cases", {f"fleet-{size}": case(f"fleet-{size}") for size in (5, 10, 50, 500)})


def simulated(kind: str) -> None:
    _compare("Simulated fleets", {f"{kind}, {size}": simulated_fleet(kind, size, SEED) for size in (50, 500)})


def growth() -> None:
    _compare("Growth", {f"{kind}, 5000": simulated_fleet(kind, 5000, SEED) for kind in ("on-grid", "off-grid")})


def loop() -> None:
    rows = []
    for methods, repetitions in ((["heuristic"], 500), (["heuristic", "exact"], 100)):
        request = FleetSimulationRequest(**busy_fleet(), methods=methods, repetitions=repetitions, seed=SEED)
        used_before = time.process_time()
        seconds, result = timed(partial(simulate, request, Run()))
        clocks = f"{seconds:.1f} ({time.process_time() - used_before:.1f})"
        rows += [
            [each.method, result.repetitions, in_words(each.cost), each.lost_tasks.mean, each.end_level.mean, clocks]
            for each in result.outcomes
        ]
    print_table("Closed loop", ["Method", "Repetitions", "Cost", "Lost tasks", "End level", "Request s (CPU s)"], rows)
    print(f"\n{result.message}")


def calibration() -> None:
    request = FleetCalibrationRequest(**misjudged_fleet(), reliability_target=0.9, repetitions=500, seed=SEED)
    seconds, result = timed(lambda: calibrate(request, Run()))
    rows = [
        [row.iteration, row.planning_threshold, row.reliability]
        + [each.mean for each in (row.outcome.preventive_count, row.outcome.corrective_count, row.outcome.cost)]
        for row in result.iterations
    ]
    print_table("Calibration", ["Iteration", "Threshold", "Reliability", "Preventive", "Corrective", "Cost"], rows)
    print(f"\n{result.message} ({seconds:.1f} s)")


PARTS: dict[str, Callable[[], None]] = {part.__name__: part for part in (cases, growth, loop, calibration)}
PARTS |= {kind: partial(simulated, kind) for kind in KINDS}

if __name__ == "__main__":
    await_compilation(Run())
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
