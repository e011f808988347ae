"""The service under load, on SQLite and on the PostgreSQL server that WEARWISE_TEST_POSTGRES names.

Name the parts to run (clients, latency, volume, workers) and the databases (sqlite, postgresql); all by default.
The data is simulated.
"""

import http.client
import json
import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, closing
from itertools import count, cycle
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import polars as pl

from app.db.database import Database
from app.services import backup
from app.solvers.policy.opportunistic.optimize import optimize_opportunistic
from app.solvers.policy.opportunistic.problem import OpportunisticProblem
from app.solvers.policy.opportunistic.study import study_of
from app.solvers.run import Run
from benchmarks.measure import print_table, timed
from benchmarks.serving import serving
from tests import simulated_plant
from tests.cases import case
from tests.server import KEY, Client, Server, eventually

SECONDS = 10
CLIENTS = 50
READS_A_SECOND = 100
READINGS_AN_ASSET = 1000
FEW_ASSETS, MANY_ASSETS = 100, 10_000
EQUAL_JOBS = 16

Call = tuple[str, str, Any]
Cells = tuple[object, ...]


def drive(server: Server, calls_of: Callable[[int], Iterator[Call]], pause: float = 0) -> tuple[list[float], int]:
    """Every call's milliseconds, and how many failed. With a `pause`, time counts from when a call was due."""
    headers = {"Authorization": f"Bearer {KEY}", "Content-Type": "application/json", "Prefer": "respond-async"}
    began = time.perf_counter() + 0.5

    def client(number: int) -> list[tuple[float, bool]]:
        found = []
        # Far lighter than httpx, which would take the processor that is being measured.
        with closing(http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=120)) as connection:
            for turn, (method, path, body) in enumerate(calls_of(number)):
                due = began + pause * (turn + number / CLIENTS) if pause else max(began, time.perf_counter())
                if due > began + SECONDS:
                    break
                time.sleep(max(due - time.perf_counter(), 0))
                connection.request(method, path, body and json.dumps(body).encode(), headers)
                (response := connection.getresponse()).read()
                found.append((1000 * (time.perf_counter() - due), response.status >= 300))
        return found

    with ThreadPoolExecutor(CLIENTS) as pool:
        calls = [call for own in pool.map(client, range(CLIENTS)) for call in own]
    return [milliseconds for milliseconds, _ in calls], sum(failed for _, failed in calls)


def reads(model_id: str, asset_id: str) -> list[Call]:
    return [
        ("GET", f"/v1/assets/{asset_id}", None),
        ("GET", f"/v1/readings?asset_id={asset_id}", None),
        ("GET", "/v1/recommendations?status=open", None),
        ("POST", "/v1/rul/predictions", {"model_id": model_id, "asset_ids": [asset_id]}),
        ("GET", "/v1/jobs?limit=20", None),
    ]


def clients(postgres: str | None) -> Cells:
    """50 clients that never pause: reads, batches of 100 readings, changes to assets, and jobs."""
    with serving(postgres, workers=2) as server:
        model_id, asset_ids = simulated_plant.install(server.client, "pump")

        def calls(number: int) -> Iterator[Call]:
            for batch in count():
                ages = range(100 * batch, 100 * batch + 100)
                rows = [{"asset_id": f"own-{number}", "signal": "wear", "age": age, "value": 1} for age in ages]
                yield "POST", "/v1/readings", {"asset_class": "own", "readings": rows}
                yield from reads(model_id, asset_ids[number % len(asset_ids)])
                yield "PUT", f"/v1/assets/own-{number}", {"asset_class": "own", "name": str(batch)}
                yield "POST", "/v1/systems/pump/reviews", None

        times, errors = drive(server, calls)
        eventually(lambda: all(job["finished_at"] for job in server.client.items("/v1/jobs")), seconds=120)
        failed = Counter(job["status"] for job in server.client.items("/v1/jobs"))["failed"]
    return len(times) / SECONDS, median(times), float(np.percentile(times, 99)), errors, failed


def latency(postgres: str | None) -> Cells:
    """50 clients that together make 100 reads a second, with the solvers idle and then with one busy on each core."""
    cores = os.cpu_count() or 1
    with serving(postgres, workers=cores) as server:
        api = server.client
        model_id, asset_ids = simulated_plant.install(api, "pump")
        api.solve("/v1/systems/pump/reviews")

        def measure() -> tuple[float, float]:
            times, errors = drive(server, lambda number: cycle(np.roll(calls, number, 0)), CLIENTS / READS_A_SECOND)
            assert not errors
            return median(times), float(np.percentile(times, 99))

        calls = np.array(reads(model_id, asset_ids[0]), dtype=object)
        for call in calls:
            api.ok(*call)
        idle = measure()
        for _ in range(cores):
            api.start_job("/v1/fleet/optimizations", case("fleet-500", time_limit=600))
        eventually(lambda: len(api.items("/v1/jobs", status="running")) == cores)
        busy = measure()
        assert len(api.items("/v1/jobs", status="running")) == cores
    return (*idle, *busy)


def fill(api: Client, assets: int) -> float:
    """Hourly readings, in files of 1,000 assets; gives the seconds that the imports took."""
    random, seconds = np.random.default_rng(0), 0.0
    for first in range(0, assets, 1000):
        ids = np.arange(first, min(first + 1000, assets))
        hours = np.tile(np.arange(READINGS_AN_ASSET), ids.size)
        columns = {
            "asset_id": pl.Series(np.repeat(ids, READINGS_AN_ASSET)).cast(pl.String).str.pad_start(6, "p"),
            "time": np.datetime64("2020-01-01", "ms") + hours * np.timedelta64(1, "h"),
            "wear": random.gamma(0.08, 0.05, (ids.size, READINGS_AN_ASSET)).cumsum(axis=1).ravel().round(4),
        }
        file = pl.DataFrame(columns).write_csv().encode()
        started = time.perf_counter()
        assert api.ok("POST", "/v1/readings/import?asset_class=pump", content=file)["stored"] == hours.size
        seconds += time.perf_counter() - started
    return seconds


def volume(postgres: str | None) -> Cells:
    """One asset's RUL with 100,000 and with ten million readings stored, asked of two servers by turns."""
    with serving(postgres) as small, serving(postgres) as large:
        fill(small.client, FEW_ASSETS)
        importing = fill(large.client, MANY_ASSETS)
        model_ids = {
            server: server.client.solve("/v1/rul/models", simulated_plant.KNOWN_WEAR)["id"] for server in (small, large)
        }

        def predict(server: Server, *numbers: int) -> float:
            body = {"model_id": model_ids[server], "asset_ids": [f"{number:p>6}" for number in numbers]}
            return 1000 * timed(lambda: server.client.ok("POST", "/v1/rul/predictions", body))[0]

        pairs = [
            (predict(small, number), predict(large, number * MANY_ASSETS // FEW_ASSETS)) for number in range(FEW_ASSETS)
        ]
        few, many = map(median, zip(*pairs, strict=True))
        everyone = predict(large, *range(MANY_ASSETS)) / 1000
        url = large.environment.get("WEARWISE_DATABASE_URL") or f"sqlite:///{large.folder}/data/wearwise.db"
        with closing(Database(url)) as database:
            backing_up, _ = timed(lambda: backup.write(database, Path(large.folder, "backup")))
            stored = MANY_ASSETS * READINGS_AN_ASSET
            return few, many, many / few, everyone, stored / importing, stored_bytes(database) / stored, backing_up


def stored_bytes(database: Database) -> int:
    on_sqlite = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
    with database.read() as connection:
        query = on_sqlite if database.is_sqlite else "SELECT pg_database_size(current_database())"
        return int(connection.exec_driver_sql(query).scalar_one())


def workers(postgres: str | None) -> Cells:
    """Equal computing jobs, with one `wearwise worker` of one solver and with two, beside bare processes."""
    rates = []
    with serving(postgres, workers=0) as server, ExitStack() as started:

        def run(jobs: int) -> None:
            body = case("opportunistic-bearings")
            for job_id in [
                server.client.start_job("/v1/policies/opportunistic/optimizations", body) for _ in range(jobs)
            ]:
                assert server.client.job(job_id, wait=200)["status"] == "succeeded"

        for _ in range(2):
            url = server.environment.get("WEARWISE_DATABASE_URL")
            started.enter_context(Server(server.folder, command="worker", database_url=url))
            timed(lambda: run(4), repeats=2)
            rates.append(EQUAL_JOBS / timed(lambda: run(EQUAL_JOBS))[0])
    return (*rates, rates[1] / rates[0], bare_rate(2) / bare_rate(1))


def bare_rate(processes: int) -> float:
    with ProcessPoolExecutor(processes) as pool:
        list(pool.map(solve_bare, range(processes)))
        return 4 * processes / timed(lambda: list(pool.map(solve_bare, range(4 * processes))))[0]


def solve_bare(_turn: int) -> None:
    optimize_opportunistic(study_of(OpportunisticProblem(**case("opportunistic-bearings"))), Run())


PARTS = {
    clients: ("Requests a second", "Median, ms", "p99, ms", "Errors", "Failed jobs"),
    latency: ("Idle: median, ms", "Idle: p99, ms", "Busy: median, ms", "Busy: p99, ms"),
    volume: (
        "RUL at 100,000, ms",
        "RUL at 10 million, ms",
        "Ratio",
        "RUL of 10,000 assets, s",
        "Import, readings a second",
        "Bytes a reading",
        "Backup, s",
    ),
    workers: ("One worker, jobs a second", "Two workers", "Ratio", "Bare processes"),
}


def main(names: list[str]) -> None:
    databases: dict[str, str | None] = {"sqlite": None}
    if postgres := os.environ.get("WEARWISE_TEST_POSTGRES"):
        databases["postgresql"] = postgres
    for part in [part for part in PARTS if part.__name__ in names] or PARTS:
        chosen = [name for name in databases if name in names] or databases
        rows = [(name, *part(databases[name])) for name in chosen]
        print_table(part.__doc__ or "", ("Database", *PARTS[part]), rows)


if __name__ == "__main__":
    main(sys.argv[1:])
