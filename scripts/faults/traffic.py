"""Clients that send readings and jobs, and try again as a careful client would."""

import itertools
import threading
import time
import uuid
from collections.abc import Sequence
from typing import Any

import httpx

from tests import simulated_plant
from tests.cases import case
from tests.server import Client

SYSTEM = "pump"
SENSORS = ("sensor-a", "sensor-b")
READINGS_A_BATCH = 50
_GIVE_UP_SECONDS = 180
_JOBS = (
    (f"/v1/systems/{SYSTEM}/reviews", None),
    ("/v1/rul/models", simulated_plant.KNOWN_WEAR),
    ("/v1/scope/evaluations", case("scope-15", maintain=["B"])),
    (f"/v1/systems/{SYSTEM}/reviews", None),
    ("/v1/fleet/optimizations", case("fleet-50", time_limit=0.7)),
)


class Traffic:
    def __init__(self, urls: Sequence[str]) -> None:
        self._clients = [Client(url) for url in urls]
        self._kinds = itertools.cycle(_JOBS)
        self.finished = threading.Event()
        self.job_ids: list[str] = []
        self.acknowledged: list[tuple[str, float, float]] = []
        self.reported_stored = 0
        self.retries = 0

    def send_readings(self) -> None:
        for batch in itertools.count():
            if self.finished.wait(0.2):
                return
            ages = range(batch * READINGS_A_BATCH, (batch + 1) * READINGS_A_BATCH)
            sent = [(SENSORS[age % 2], float(age), age / 8) for age in ages]
            rows = [{"asset_id": name, "signal": "wear", "age": age, "value": value} for name, age, value in sent]
            report = self._post("/v1/readings", {"asset_class": "sensor", "readings": rows})
            self.acknowledged += sent
            self.reported_stored += report["stored"]

    def send_jobs(self, count: int) -> None:
        for path, body in itertools.islice(self._kinds, count):
            self.job_ids.append(self._post(path, body)["id"])

    def _post(self, path: str, body: object) -> Any:
        """Until some API process answers. Any refusal but 503 is a fault in the service."""
        headers = {"Idempotency-Key": uuid.uuid4().hex, "Prefer": "respond-async"}
        deadline = time.monotonic() + _GIVE_UP_SECONDS
        turns = itertools.count(len(self.job_ids))
        while time.monotonic() < deadline:
            try:
                response = self._clients[next(turns) % len(self._clients)].post(path, json=body, headers=headers)
                if response.status_code != 503:
                    return response.raise_for_status().json()
            except httpx.TransportError:
                pass
            self.retries += 1
            time.sleep(0.2)
        raise TimeoutError(f"no answer to {path} in {_GIVE_UP_SECONDS} s")
