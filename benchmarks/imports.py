"""Importing a CSV file over HTTP, against the database's own bulk load of the same rows. The data are simulated.

    python -m benchmarks.imports [sqlite] [postgresql] [million] [forms] [ten-million]

The baselines are the `sqlite3` shell's .import and COPY through psycopg, into the service's own table. They are given
the rows ready to store, and in the order of the file. PostgreSQL is the server that WEARWISE_TEST_POSTGRES names.
"""

import gzip
import os
import shutil
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import polars as pl
import psycopg

from app.db.database import Database
from app.db.migrate import migrate
from benchmarks.measure import PeakMemory, print_table, timed
from tests.server import Server, new_postgres_database

MILLION = 1_000_000
ASSETS, SIGNALS = 50, 4
REPEATS = 3


def simulated(count: int) -> pl.DataFrame:
    """A reading a minute of each signal of each asset, in order of time, as a historian exports them."""
    minute, series = np.divmod(np.arange(count), ASSETS * SIGNALS)
    rows = {
        "series": series,
        "position": 1_700_000_000_000_000 + minute * 60_000_000,
        "value": np.random.default_rng(0).normal(50, 10, count).round(4),
    }
    return pl.DataFrame(rows).with_columns(
        asset_id=pl.format("pump-{}", pl.col("series") // SIGNALS),
        signal=pl.format("signal-{}", pl.col("series") % SIGNALS),
        time=pl.col("position").cast(pl.Datetime("us")),
    )


def write_long(rows: pl.DataFrame, path: Path, **style: Any) -> Path:
    style = {"datetime_format": "%Y-%m-%dT%H:%M:%SZ"} | style
    rows.select("asset_id", "signal", "time", "value").write_csv(path, **style)
    return path


@contextmanager
def empty_database(kind: str) -> Iterator[tuple[Path, str]]:
    on_server = new_postgres_database(os.environ["WEARWISE_TEST_POSTGRES"]) if kind == "postgresql" else nullcontext()
    with TemporaryDirectory() as folder, on_server as url:
        yield Path(folder), url or f"sqlite:///{folder}/wearwise.db"


def bulk_load(kind: str, path: Path) -> float:
    with empty_database(kind) as (folder, url):
        database = Database(url)
        migrate(database)
        database.close()
        if kind == "sqlite":
            command = ["sqlite3", str(folder / "wearwise.db"), f".import --csv {path} readings"]
            return timed(lambda: subprocess.run(command, check=True))[0]

        def copy() -> None:
            with (
                psycopg.connect(url) as connection,
                connection.cursor().copy("COPY readings FROM STDIN (FORMAT csv)") as sink,
                path.open("rb") as file,
            ):
                shutil.copyfileobj(file, sink, 1 << 20)

        return timed(copy)[0]


@contextmanager
def service(kind: str) -> Iterator[Server]:
    with empty_database(kind) as (folder, url), Server(folder, database_url=url, workers=0) as server:
        # The first import of a process loads polars.
        send(server, write_long(simulated(10), folder / "first.csv"), dry_run=True)
        yield server


def send(server: Server, path: Path, **params: object) -> dict[str, Any]:
    with path.open("rb") as file:
        blocks = iter(partial(file.read, 1 << 20), b"")
        report: dict[str, Any] = server.client.ok(
            "POST", "/v1/readings/import", content=blocks, params={"asset_class": "pump", **params}
        )
    return report


def imported(kind: str, path: Path, count: int, *, again: bool = False) -> tuple[float, float]:
    """Seconds, and the server's peak memory."""
    with service(kind) as server:
        if again:
            send(server, path)
        with PeakMemory(server.process.pid) as memory:
            seconds, report = timed(lambda: send(server, path))
    assert report["duplicates" if again else "stored"] == count, report
    return seconds, memory.megabytes


def against_bulk_load(kind: str, folder: Path) -> None:
    rows = simulated(MILLION)
    ready = rows.select("series", pl.lit(-1).alias("life"), "position", pl.lit(None).alias("age"), "value")
    ready.write_csv(folder / "ready.csv", include_header=False)
    path = write_long(rows, folder / "million.csv")
    runs = [(bulk_load(kind, folder / "ready.csv"), *imported(kind, path, MILLION)) for _ in range(REPEATS)]
    own, ours, megabytes = map(statistics.median, zip(*runs, strict=True))
    header = ("Bulk load, s", "Import, s", "Ratio", "Peak MB")
    print_table(f"A million readings, {kind}, median of {REPEATS}", header, [(own, ours, ours / own, megabytes)])


def other_forms(kind: str, folder: Path) -> None:
    rows = simulated(MILLION)
    plain = write_long(rows, folder / "plain.csv")
    (folder / "packed.gz").write_bytes(gzip.compress(plain.read_bytes(), 1))
    german = {"separator": ";", "decimal_comma": True, "datetime_format": "%d.%m.%Y %H:%M:%S"}
    rows.pivot("signal", index=["asset_id", "time"], values="value").write_csv(folder / "wide.csv")
    rows.select("asset_id", "signal", "time", "value").write_ndjson(folder / "lines.json")
    points = pl.format("{},asset={} value={} {}000", "signal", "asset_id", "value", "position")
    rows.select(points).write_csv(folder / "points.txt", include_header=False, quote_style="never")
    forms = {
        "CSV, long": plain,
        "CSV, gzipped": folder / "packed.gz",
        "CSV, wide": folder / "wide.csv",
        "Semicolons, decimal commas, day first": write_long(rows, folder / "german.csv", **german),
        "JSON Lines": folder / "lines.json",
        "Line protocol": folder / "points.txt",
    }
    results = [(name, *imported(kind, path, MILLION)) for name, path in forms.items()]
    results.append(("CSV, long, sent again", *imported(kind, plain, MILLION, again=True)))
    print_table(f"A million readings by form, {kind}", ("Form", "Import, s", "Peak MB"), results)


def ten_times_as_many(kind: str, folder: Path) -> None:
    small, large = (write_long(simulated(n * MILLION), folder / f"{n}.csv") for n in (1, 10))
    before, _ = imported(kind, small, MILLION)
    ten, megabytes = imported(kind, large, 10 * MILLION)
    one = (before + imported(kind, small, MILLION)[0]) / 2
    header = ("A million, s", "Ten million, s", "Ratio", "Peak MB")
    print_table(f"Ten million readings, {kind}", header, [(one, ten, ten / one, megabytes)])


PARTS = {"million": against_bulk_load, "forms": other_forms, "ten-million": ten_times_as_many}
DATABASES = ("sqlite", "postgresql")


def main(chosen: list[str]) -> None:
    for kind in [name for name in DATABASES if name in chosen] or DATABASES:
        for part in [name for name in PARTS if name in chosen] or PARTS:
            with TemporaryDirectory() as folder:
                PARTS[part](kind, Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
