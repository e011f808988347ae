"""What a job costs beyond its work: a trivial one's round trip, beside a plain read of the same server."""

import os
import statistics
from collections.abc import Callable

from benchmarks.measure import print_table, timed
from benchmarks.serving import serving

TRIVIAL = {"kind": "weibull", "parameters": {"shape": 2, "scale": 100}}
CALLS = 100


def milliseconds(call: Callable[[], object]) -> tuple[float, float]:
    """The median and the 95th percentile, once warm."""
    call()
    samples = [1000 * timed(call)[0] for _ in range(CALLS)]
    return statistics.median(samples), statistics.quantiles(samples, n=20)[-1]


def measure(postgres: str | None) -> tuple[object, ...]:
    with serving(postgres) as server:
        job, slow_job = milliseconds(lambda: server.client.solve("/v1/rul/models", TRIVIAL))
        read, _ = milliseconds(lambda: server.client.ok("GET", "/v1/assets"))
    return "PostgreSQL" if postgres else "SQLite", job, slow_job, read, job / read


def main() -> None:
    servers = dict.fromkeys([None, os.environ.get("WEARWISE_TEST_POSTGRES")])
    header = ("Database", "Job, median ms", "Job, 95th percentile ms", "Plain read, ms", "Job / read")
    print_table("Round trip of a trivial job", header, [measure(server) for server in servers])


if __name__ == "__main__":
    main()
