"""The opportunistic policy beside Cheng's thesis.

python -m benchmarks.opportunistic [bearings] [large] [thesis] [replay]
"""

import json
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numba
import numpy as np

from app.solvers.policy.opportunistic.evaluate import evaluate, price
from app.solvers.policy.opportunistic.optimize import optimize_opportunistic
from app.solvers.policy.opportunistic.problem import (
    OpportunisticEvaluationRequest,
    OpportunisticPolicy,
    OpportunisticProblem,
)
from app.solvers.policy.opportunistic.records import archive_of
from app.solvers.policy.opportunistic.replay import replay
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplayRequest
from app.solvers.policy.opportunistic.result import OpportunisticEvaluation, OpportunisticResult
from app.solvers.policy.opportunistic.simulate import total
from app.solvers.policy.opportunistic.study import study_of
from app.solvers.rul.problem import ModelSettings
from app.solvers.run import Run
from benchmarks.measure import PeakMemory, Value, print_table
from benchmarks.rul_data import engines

SEEDS = range(3)
# The thesis simulates 100,000 inspections of 5 parts a candidate. A larger plant gets the same work.
THESIS_PART_INSPECTIONS = 500_000
BEARINGS = json.loads((Path(__file__).parents[1] / "tests/cases/opportunistic-bearings.json").read_text())
AS_IN_THESIS = BEARINGS | {"prediction_error": {"std": 0.1429, "spread": "true_life"}}
SECOND_CASE = BEARINGS | {
    "lifetime": {"shape": 4.7895, "scale": 106.9373},
    "inspection_interval": 5,
    "prediction_error": {"std": 0.0349, "spread": "true_life"},
    "failure_cost": 12000,
    "preventive_cost": 1600,
    "setup_cost": 2400,
}
REPLAYED_MODELS = {
    "auto": ModelSettings(kind="auto"),
    "auto, with the customary horizon of 125": ModelSettings(kind="auto", horizon=125),
    "life_percentage, as in the thesis": ModelSettings(kind="life_percentage"),
}
TABLE_7 = {0.0: 24.1695, 0.2: 21.4912, 0.4: 20.2336, 0.6: 17.4176, 0.8: 14.9712, 1.0: 10.952}
TABLE_9 = {0.0: 224.892, 0.2: 201.808, 0.4: 188.614, 0.6: 152.624, 0.8: 104.944}


@numba.njit
def _stepwise_cost(components: int, replace_above: float, join_above: float, random: np.random.Generator) -> float:
    """The thesis's simulation of the bearings: every part at every inspection, on new draws for each candidate."""
    inspections = THESIS_PART_INSPECTIONS // components
    lives, ages, risks, cost = 1386.3 * random.weibull(1.8, components), np.zeros(components), np.zeros(components), 0.0
    for _ in range(inspections):
        ages += 20
        for part in range(components):
            predicted = lives[part] * (1 + 0.1429 * random.standard_normal())
            width = 0.1429 * abs(predicted) * math.sqrt(2)
            now, later = math.erfc((ages[part] - predicted) / width), math.erfc((ages[part] + 20 - predicted) / width)
            risks[part] = 2.0 if ages[part] >= lives[part] else 1 - later / now if now else 1.0
        if risks.max() > replace_above:
            cost += 0 if risks.max() > 1 else 3000
            for part in range(components):
                if risks[part] > join_above:
                    cost += 16000 if risks[part] > 1 else 1800
                    lives[part], ages[part] = 1386.3 * random.weibull(1.8), 0
    return cost / (inspections * 20)


def _thesis_search(components: int) -> tuple[float, OpportunisticPolicy]:
    """The least of a logarithmic grid, with the steps that the thesis's tables show."""
    random = np.random.default_rng(0)
    grid = [(high, high / ratio) for high in np.exp(np.arange(-45, -5) / 10) for ratio in np.exp(np.arange(17) / 2)]
    claimed, high, low = min((_stepwise_cost(components, high, low, random), high, low) for high, low in grid)
    return claimed, OpportunisticPolicy(replace_above=high, join_above=low)


def _processor_timed(work: Callable[[], Value]) -> tuple[float, Value]:
    """Everything here runs on one thread, so this is the wall time of an idle machine."""
    started = time.process_time()
    value = work()
    return time.process_time() - started, value


def _optimized(body: dict[str, Any], **changes: Any) -> OpportunisticResult:
    return optimize_opportunistic(study_of(OpportunisticProblem(**body | changes)), Run())


def _best(body: dict[str, Any]) -> OpportunisticEvaluation:
    best = _optimized(body).best
    assert best is not None
    return best


def _race(components: int) -> None:
    """Every winner is priced again on the same new lives, and so is a close grid around ours, for the least cost."""
    body = BEARINGS | {"components": components}
    first_seconds, _ = _processor_timed(lambda: _optimized(body))
    with PeakMemory() as memory:
        runs = [_processor_timed(partial(_best, body | {"seed": seed})) for seed in SEEDS]
    _stepwise_cost(components, 1.0, 1.0, np.random.default_rng(0))
    thesis_seconds, (claimed, thesis) = _processor_timed(lambda: _thesis_search(components))

    ours = [best.policy for _, best in runs]
    around = [
        OpportunisticPolicy(replace_above=ours[0].replace_above * high, join_above=ours[0].join_above * low)
        for high, low in product(1.12 ** np.arange(-3, 4), 1.6 ** np.arange(-3, 4))
    ]
    judge = study_of(OpportunisticProblem(**body, seed=1000, precision=0.0007))
    ledgers = price(judge, [*ours, thesis, *around], Run()).ledgers
    true = {policy: judge.tariff.cost_rate(total(ledger)) for policy, ledger in ledgers.items()}
    least, worst = min(true.values()), max(range(len(ours)), key=lambda index: true[ours[index]])
    rows = [
        (
            f"ours, worst of {len(ours)} seeds",
            max(seconds for seconds, _ in runs),
            runs[worst][1].cost_rate,
            ours[worst],
        ),
        ("the thesis's grid", thesis_seconds, claimed, thesis),
    ]
    print_table(
        f"{components} bearings; first run {first_seconds:.1f} s, peak {memory.megabytes:.0f} MB, least {least:.5g}",
        ["Method", "Processor seconds", "Cost claimed", "True cost", "Above the least"],
        [(name, s, f"{claim:.5g}", f"{true[p]:.5g}", f"{true[p] / least - 1:.2%}") for name, s, claim, p in rows],
    )


def bearings() -> None:
    _race(5)


def large() -> None:
    _race(100)


def thesis() -> None:
    rows = []
    for name, body, components, thresholds, published in (
        ("bearings", AS_IN_THESIS, 1, (0.0708, 0.0708), 4.8264),
        ("bearings", AS_IN_THESIS, 5, (0.100259, 0.00040973), 17.5651),
        ("second case", SECOND_CASE, 1, (0.0648, 0.0648), 44.9784),
        ("second case", SECOND_CASE, 5, (0.1108, 6.128e-5), 174.664),
    ):
        plant = body | {"components": components}
        policy = OpportunisticPolicy(replace_above=thresholds[0], join_above=thresholds[1])
        theirs = evaluate(study_of(OpportunisticEvaluationRequest(**plant, policy=policy)), Run())
        best = _best(plant)
        rows.append((name, components, thresholds, str(published), theirs.cost_rate, best.cost_rate, best.policy))
    print_table("Headline costs", ["Case", "Parts", "Thresholds", "Thesis", "Long run", "Our best", "At"], rows)
    for title, body, table in (("Table 7", AS_IN_THESIS, TABLE_7), ("Table 9", SECOND_CASE, TABLE_9)):
        sweep = _optimized(body, setup_shares=list(table)).setup_sweep
        print_table(
            title,
            ["Set-up share", "Thesis", "Our best", "Saving"],
            [(row.setup_share, table[row.setup_share], row.cost_rate, f"{row.saving:.1%}") for row in sweep],
        )


def replay_engines() -> None:
    request = OpportunisticReplayRequest(asset_class="engine", preventive_cost=1, failure_cost=10)
    rows: list[tuple[object, ...]] = []
    for name, settings in REPLAYED_MODELS.items():
        archive = archive_of(request, engines("FD001", "train"), settings)
        with PeakMemory() as memory:
            seconds, result = _processor_timed(partial(replay, archive, Run()))
        above = f"{result.above_perfect_foresight:.1%}"
        rows.append((name, result.cost_rate, above, result.counts.failures, seconds, round(memory.megabytes)))
    foresight = result.baselines.perfect_foresight.cost_rate
    for name in ("perfect_foresight", "fixed_age", "run_to_failure"):
        rule = getattr(result.baselines, name)
        rows.append((name, rule.cost_rate, f"{rule.cost_rate / foresight - 1:.1%}", "", "", ""))
    header = ["Rule", "Cost a cycle", "Above foresight", "Failures", "Processor seconds", "MB"]
    print_table("C-MAPSS FD001, a failure costing 10 planned replacements", header, rows)


PARTS = {"bearings": bearings, "large": large, "thesis": thesis, "replay": replay_engines}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
