"""Freezes this release: its contract, and a small database of simulated data with the answers that it gives.

The tests hold every later change to both. Run it once for each release, last of all.
"""

import json
import sys
import tempfile
from contextlib import closing
from typing import Any

from app import __version__
from app.db import backup
from app.db.database import Database
from scripts.generate import write_contract
from tests import simulated_plant
from tests.cases import case
from tests.server import ROOT, Client, Server

CONTRACTS = ROOT / "openapi" / "released"
DATABASES = ROOT / "tests" / "released"
_NAME = "simulated-pump"
_HISTORY = {"id": "new", "ages": [0, 24, 48, 72, 96, 120], "signals": {"wear": [0, 0.6, 0.9, 1.7, 2.1, 2.9]}}


def freeze() -> None:
    write_contract()
    CONTRACTS.mkdir(exist_ok=True)
    (CONTRACTS / f"{__version__}.json").write_bytes((ROOT / "openapi" / "openapi.json").read_bytes())
    folder = DATABASES / __version__
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        with Server(scratch) as server:
            calls = _fill(server.client)
            answers = [{"call": call, "answer": server.client.ok(*call)} for call in calls]
            solved = server.client.solve("/v1/scope/evaluations", evaluation := case("scope-15", maintain=["B", "D"]))
        with Server(scratch, workers=0) as server:
            queued = {"id": server.client.start_job("/v1/scope/evaluations", evaluation), "result": solved}
        with (
            closing(Database(f"sqlite:///{scratch}/data/wearwise.db")) as database,
            (folder / "database.jsonl").open("wb") as file,
        ):
            backup.dump(database, file)
    lines = "".join(json.dumps(line) + "\n" for line in (queued, *answers))
    (folder / "answers.jsonl").write_text(lines)


def _fill(api: Client) -> list[tuple[Any, ...]]:
    """Store something of every sort, and give the calls that read it back."""
    asset_ids = simulated_plant.send_pumps(api, _NAME, past_lives=2)
    kinds = api.ok("GET", "/openapi.json")["components"]["schemas"]["Training"]["properties"]["kind"]["enum"]
    models = {kind: _train(api, kind) for kind in kinds}
    simulated_plant.put_system(api, _NAME, asset_ids, models["gamma"])
    first, second, *_ = api.solve(f"/v1/systems/{_NAME}/reviews")["recommendations"]
    api.ok("PATCH", f"/v1/recommendations/{first['id']}", {"status": "accepted", "external_ref": "WO-1"})
    api.ok("PATCH", f"/v1/recommendations/{second['id']}", {"status": "rejected"})
    api.ok("POST", "/v1/keys", {"name": "historian", "role": "ingest"})

    lists = ["assets", "events", "readings", "systems", "recommendations", "audit", "keys"]
    paths = [f"/v1/{name}?limit=1000" for name in lists] + [f"/v1/assets/{name}/lives" for name in asset_ids]
    paths += [f"/v1/systems/{_NAME}/schedule", f"/v1/jobs/{first['job_id']}", f"/v1/rul/models/{models['gamma']}"]
    asked = [{"asset_ids": asset_ids, "within": [100]}, {"histories": [_HISTORY]}]
    return [("GET", path) for path in paths] + [
        ("POST", "/v1/rul/predictions", {"model_id": model_id} | units)
        for model_id in models.values()
        for units in asked
    ]


def _train(api: Client, kind: str) -> str:
    threshold = {"signal": "wear", "failure_threshold": simulated_plant.THRESHOLD}
    training = {"kind": kind, "asset_class": _NAME} | (threshold if kind in ("gamma", "wiener") else {})
    return str(api.solve("/v1/rul/models", training)["id"])


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--again"]):
        sys.exit(__doc__)
    if (CONTRACTS / f"{__version__}.json").exists() and not sys.argv[1:]:
        sys.exit(f"{__version__} is frozen already. Raise the version, or pass --again if it was never released.")
    freeze()
    print(f"Froze {__version__} in {CONTRACTS.relative_to(ROOT)} and {DATABASES.relative_to(ROOT)}.")
