"""A client made from the contract by openapi-python-client runs the main job."""

import os
import subprocess
from pathlib import Path

import pytest

from tests.server import KEY, ROOT


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_generated_client_runs_the_main_job(sqlite_server, tmp_path, unique):
    if not os.environ.get("WEARWISE_TEST_GENERATOR"):
        pytest.skip("WEARWISE_TEST_GENERATOR is unset; `make test` installs the generator and sets it")
    programs = Path(os.environ["WEARWISE_TEST_GENERATOR"]) / "bin"
    (tmp_path / "config.yml").write_text("post_hooks: []")
    options = ("--config", "config.yml", "--meta", "none", "--output-path", "generated")
    run(programs / "openapi-python-client", "generate", "--path", ROOT / "openapi/openapi.json", *options, cwd=tmp_path)

    script = Path(__file__).with_name("through_a_generated_client.py")
    printed = run(programs / "python", script, sqlite_server.url, KEY, unique, env={"PYTHONPATH": str(tmp_path)})
    assert printed.split() == [f"{unique}-worn", "done"]
