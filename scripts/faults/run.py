"""Runs the faults, and then checks what the database holds."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from scripts.faults.cluster import Cluster, started
from scripts.faults.traffic import SENSORS, SYSTEM, Traffic
from tests import simulated_plant
from tests.server import eventually

FAULTS = (Cluster.kill_worker, Cluster.kill_solvers, Cluster.crash_database, Cluster.kill_api)
_UNFINISHED = "SELECT 1 FROM jobs WHERE status IN ('queued', 'running')"


@dataclass(frozen=True)
class Report:
    figures: dict[str, float | None]
    # Each should be zero.
    violations: dict[str, int]
    logged_errors: list[str]


def run(jobs: int, rounds: int, size: int) -> Report:
    """Each round does each of the faults once, to `size` API processes and as many workers."""
    faults = FAULTS * rounds
    with started(size) as cluster, ThreadPoolExecutor(2) as pool:
        simulated_plant.install(cluster.apis[0].client, SYSTEM)
        traffic = Traffic([api.url for api in cluster.apis])
        ingesting = pool.submit(traffic.send_readings)
        try:
            for number, fault in enumerate(faults):
                sending = pool.submit(traffic.send_jobs, len(range(number, jobs, len(faults))))
                fault(cluster)
                sending.result()
                eventually(lambda: not cluster.query(_UNFINISHED), seconds=300)
        finally:
            traffic.finished.set()
        ingesting.result()
        violations = _of_readings(cluster, traffic) | _of_jobs(cluster, traffic) | _of_recommendations(cluster)
        violations["orphaned processes"] = cluster.stop_and_count_orphans()
        figures = {
            "faults": len(faults),
            "jobs": len(traffic.job_ids),
            "jobs that ran more than once": len(cluster.query("SELECT 1 FROM jobs WHERE attempts > 1")),
            "readings acknowledged": len(traffic.acknowledged),
            "requests tried again": traffic.retries,
            "longest takeover, s": max(cluster.takeover_seconds, default=None),
        }
        return Report(figures, violations, cluster.logged_errors())


def _of_readings(cluster: Cluster, traffic: Traffic) -> dict[str, int]:
    rows = [row for name in SENSORS for row in cluster.apis[0].client.items("/v1/readings", asset_id=name)]
    stored, sent = Counter((row["asset_id"], row["age"], row["value"]) for row in rows), Counter(traffic.acknowledged)
    return {
        "readings lost": (sent - stored).total(),
        "readings doubled": (stored - sent).total(),
        "readings reported as stored twice": max(traffic.reported_stored - sent.total(), 0),
    }


def _of_jobs(cluster: Cluster, traffic: Traffic) -> dict[str, int]:
    endings = Counter(job_id for (job_id,) in cluster.query("SELECT job_id FROM endings"))
    statuses = dict(cluster.query("SELECT id, status FROM jobs"))
    models = cluster.query(
        "SELECT count(rul_models.id) FROM jobs LEFT JOIN rul_models ON job_id = jobs.id "
        "WHERE jobs.kind = 'rul.training' GROUP BY jobs.id"
    )
    return {
        "jobs that did not end exactly once": sum(endings[job_id] != 1 for job_id in traffic.job_ids),
        "jobs that did not succeed": sum(statuses.get(job_id) != "succeeded" for job_id in traffic.job_ids),
        # Setting the plant up took one.
        "jobs made twice": len(statuses) - len(traffic.job_ids) - 1,
        "trainings that did not store exactly one model": sum(count != 1 for (count,) in models),
    }


def _of_recommendations(cluster: Cluster) -> dict[str, int]:
    """Every review reads the same data, so all must agree on one recommendation for each piece of work."""
    raised = Counter(cluster.query("SELECT asset_id, occurrence FROM recommendations"))
    return {
        "recommendations doubled": raised.total() - len(raised),
        "failed pumps not recommended": int((f"{SYSTEM}-0", 0) not in raised),
    }
