"""Remaining life: accuracy on public data beside age alone, and speed. Name the parts to run, or none for all."""

import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import orjson
import polars as pl
import psutil

from app.errors import Invalid
from app.solvers.arrays import Array
from app.solvers.rul.data import Trace
from app.solvers.rul.folds import working_ages
from app.solvers.rul.predict import reported
from app.solvers.rul.problem import ModelSettings
from app.solvers.rul.sample import Sample
from benchmarks import rul_data
from benchmarks.measure import PeakMemory, print_table, timed
from tests.server import Client, Server
from tests.solvers.rul import fleets

HORIZON = 125
ENGINE_SETTINGS = {"horizon": HORIZON, "operating_conditions": rul_data.CONDITIONS}
ASSETS = 10_000


def turbofans(subset: str, seeds: Sequence[int] = (0, 1, 2)) -> None:
    """Over HTTP: train on the training engines, then one prediction for each test engine at its last cycle."""
    training, test = (fleets.as_histories(rul_data.engines(subset, part)) for part in ("train", "test"))
    truth, rows = rul_data.true_lives(subset), []
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        for kind, seed in [("weibull", 0), *(("auto", seed) for seed in seeds)]:
            body = {"kind": kind, "seed": seed, "histories": training, **ENGINE_SETTINGS}
            used = _processor_seconds(server)
            with PeakMemory(server.process.pid) as memory:
                seconds, model = timed(partial(_train, server.client, body))
            used = _processor_seconds(server) - used
            found = server.client.ok("POST", "/v1/rul/predictions", {"model_id": model["id"], "histories": test})
            means = np.array([prediction["mean"] for prediction in found["predictions"]])
            chosen = next(each["name"] for each in model["candidates"] if each["chosen"])
            card = [model["metrics"][name] for name in ("rmse", "coverage", "late_coverage", "late_span")]
            errors = [_rmse(means, np.minimum(truth, HORIZON)), _rmse(means, truth)]
            rows.append([chosen, seed, *errors, *card, seconds, used, memory.megabytes])
    header = ["model", "seed", "test RMSE", "uncapped", "held-out RMSE", "coverage", "late", "late span"]
    print_table(subset, [*header, "s", "processor s", "MB"], rows)


def _train(api: Client, body: dict[str, Any]) -> Any:
    job = api.ok("POST", "/v1/rul/models", body)
    while job["status"] in ("queued", "running"):
        job = api.job(job["id"], wait=60)
    return job["result"]


def suspensions() -> None:
    """FD001 with four in five training engines cut short at 30 to 90% of their lives; scored on the test engines."""
    engines, test = rul_data.engines("FD001", "train"), rul_data.engines("FD001", "test")
    truth, rows = np.minimum(rul_data.true_lives("FD001"), HORIZON), []
    for seed in range(3):
        shuffled = [engines[unit] for unit in np.random.default_rng(seed).permutation(len(engines))]
        failed, cut = shuffled[:20], fleets.cut_short(shuffled[20:], seed, 0.3, 0.9)[0]
        models = [fleets.trained(fleet, "auto", seed=seed, **ENGINE_SETTINGS).model for fleet in (failed, failed + cut)]
        rows.append([seed, *(_rmse(model.remaining_life(test).mean_up_to(HORIZON), truth) for model in models)])
    print_table("Test RMSE from 20 failures", ["seed", "suspensions ignored", "suspensions used"], rows)


def leave_one_out(name: str, read: Callable[[], list[Trace]], threshold: float) -> None:
    """Each unit that reached the threshold, at every inspection before, by a model trained on all the others."""
    fleet, wear = read(), {"signal": rul_data.WEAR, "failure_threshold": threshold}
    lives = Sample.of(ModelSettings.model_validate({"kind": "auto", **wear}), fleet).lives
    rows: list[list[object]] = []
    for kind in ("weibull", "gamma", "wiener", "life_percentage", "neural", "auto"):
        try:
            left, mean, lower, upper = np.hstack(
                [
                    _left_out(fleet[:unit] + fleet[unit + 1 :], life, kind, wear)
                    for unit, life in enumerate(lives)
                    if life.failed
                ]
            )
        except Invalid:
            rows.append([kind, "refused", "", ""])
            continue
        rows.append([kind, _rmse(mean, left), ((lower <= left) & (left <= upper)).mean(), (upper - lower).mean()])
    print_table(f"{name}, leave one out", ["kind", "RMSE", "90% coverage", "width"], rows)


def _left_out(others: list[Trace], life: Trace, kind: str, wear: dict[str, Any]) -> Array:
    ages = working_ages(life)
    mean, quantiles = reported(fleets.trained(others, kind, **wear).model.remaining_life_at([life], [ages]), None)
    return np.array([life.end_age - ages, mean, quantiles[:, 0], quantiles[:, -1]])


def speed() -> None:
    """Over HTTP, on simulated stored assets, beside a Weibull model, which has next to nothing to read."""
    machines = fleets.machines(100)
    running = fleets.cut_short(fleets.machines(ASSETS, seed=1))[0]
    bodies: dict[str, dict[str, Any]] = {
        "weibull": {"parameters": {"shape": 3, "scale": 100}},
        "gamma": {
            "parameters": {"shape": 1, "scale": 0.01, "new_level": 60},
            "signal": "heat",
            "failure_threshold": 61,
        },
        "wiener": {"histories": fleets.as_histories(machines), "signal": "heat", "failure_threshold": 61},
        "neural": {"histories": fleets.as_histories(machines)},
    }
    ids, rows = [trace.id for trace in running], []
    # With no worker no forecast is made ahead, so that the first read of each asset does the whole work.
    with tempfile.TemporaryDirectory() as folder:
        with Server(folder) as server:
            stored = _store(server.client, running)
            models = {kind: server.client.solve("/v1/rul/models", {"kind": kind, **b}) for kind, b in bodies.items()}
        with Server(folder, workers=0) as server:
            for kind, model in models.items():
                rows.append([kind, *_times(server, model["id"], ids)])
    header = ["kind", f"{ASSETS:,} assets, s", "processor s", "one asset, new data, ms", "one asset, no new data, ms"]
    print_table(f"Prediction from {stored:,} stored readings", header, rows)


def _store(api: Client, fleet: list[Trace]) -> int:
    frames = (pl.DataFrame({"asset_id": trace.id, "age": trace.ages, **trace.signals}) for trace in fleet)
    file, options = pl.concat(frames).write_csv(), {"asset_class": "machine"}
    return int(api.ok("POST", "/v1/readings/import", content=file, params=options)["stored"])


def _times(server: Server, model_id: str, ids: list[str]) -> list[float]:
    api, used = server.client, _processor_seconds(server)
    body = orjson.dumps({"model_id": model_id, "asset_ids": ids})
    headers = {"content-type": "application/json"}
    whole = timed(lambda: api.post("/v1/rul/predictions", content=body, headers=headers).raise_for_status(), 3)[0]
    used = (_processor_seconds(server) - used) / 3
    api.ok("PUT", "/v1/rul/active-models/machine", {"model_id": model_id})
    turns = iter(2 * ids[:100])
    reads = [timed(lambda: api.ok("GET", f"/v1/assets/{next(turns)}/rul"), 100)[0] for _ in range(2)]
    return [whole, used, *(1000 * seconds for seconds in reads)]


def _processor_seconds(server: Server) -> float:
    """Of the service and its solver processes. Unlike the clock, it hardly depends on what else the machine does."""
    root = psutil.Process(server.process.pid)
    return sum(sum(process.cpu_times()[:2]) for process in (root, *root.children(recursive=True)))


def _rmse(predicted: Array, true: Array) -> float:
    return float(np.sqrt(np.mean((predicted - true) ** 2)))


PARTS: dict[str, Callable[[], None]] = {
    "fd001": partial(turbofans, "FD001"),
    "fd002": partial(turbofans, "FD002"),
    "training": partial(turbofans, "FD002", [0]),
    "suspensions": suspensions,
    "lasers": partial(leave_one_out, "Lasers, hours", rul_data.lasers, 10),
    "cracks": partial(leave_one_out, "Cracks, thousands of cycles", rul_data.cracks, 1.6),
    "batteries": partial(leave_one_out, "Batteries, cycles", rul_data.batteries, 1.4),
    "speed": speed,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
