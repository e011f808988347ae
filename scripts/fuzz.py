"""Runs schemathesis over the whole contract, against a service of its own that may reach no host or folder.

It fails on a 5xx, an answer outside the schema, or a job that ends in a fault of the service's.
The database is a new one on WEARWISE_TEST_POSTGRES, if that is set, and otherwise SQLite.
Further arguments go to `schemathesis run`. Schemathesis also loads this module, for its hooks.
"""

import os
import subprocess
import sys
import tempfile
from contextlib import nullcontext
from functools import cache
from typing import Any

import schemathesis

from app.services.keys import FIRST_KEY_ID
from tests import simulated_plant
from tests.server import KEY, ROOT, Client, Server, new_postgres_database

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
SEARCH_SECONDS = 0.2

_client = cache(Client)


@schemathesis.hook
def before_call(_context: Any, case: schemathesis.Case, _options: dict[str, Any]) -> None:
    """Keep the run short, and its own key alive."""
    if isinstance(case.body, dict) and isinstance(limit := case.body.get("time_limit"), int | float) and limit <= 3600:
        case.body["time_limit"] = min(limit, SEARCH_SECONDS)
    if case.method == "DELETE" and (case.path_parameters or {}).get("key_id") == FIRST_KEY_ID:
        case.path_parameters["key_id"] = "another"


@schemathesis.hook
def after_call(_context: Any, case: schemathesis.Case, response: schemathesis.Response) -> None:
    location = response.headers.get("location", [""])[0]
    if response.status_code == 202 and location.startswith("/v1/jobs/"):
        _client(case.operation.base_url).ok("POST", f"{location}/cancel")


def fuzz(*arguments: str, database_url: str | None = None) -> list[str]:
    """What went wrong, if anything."""
    with tempfile.TemporaryDirectory() as folder:
        with Server(folder, database_url=database_url, log_level="warning") as server:
            simulated_plant.install(server.client, "pump")
            server.client.solve("/v1/systems/pump/reviews")
            command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--no-color"]
            command += ["--checks", CHECKS, "--suppress-health-check", "all", "--warnings", "off", "--no-shrink"]
            command += ["-H", f"Authorization: Bearer {KEY}", "-H", "Prefer: wait=1", "--request-timeout", "120"]
            # The coverage phase takes many minutes; a later --phases can ask for it.
            command += ["--phases", "examples,fuzzing"]
            environment = os.environ | {"SCHEMATHESIS_HOOKS": "scripts.fuzz", "PYTHONPATH": str(ROOT)}
            ran = subprocess.run([*command, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
        print(ran.stdout, ran.stderr)
        logged = [line for line in server.output().splitlines() if '"level":"error"' in line]
    return logged + (["schemathesis failed; its report is above"] if ran.returncode else [])


if __name__ == "__main__":
    postgres = os.environ.get("WEARWISE_TEST_POSTGRES")
    with new_postgres_database(postgres) if postgres else nullcontext() as url:
        sys.exit("\n".join(fuzz(*sys.argv[1:], database_url=url)) or None)
