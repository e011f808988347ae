"""What can be checked of the container files, and of the manual, without a Docker engine."""

import json
import re
import subprocess
import sys
import tomllib

import pytest
import yaml

from app import cli
from app.settings import Settings
from tests.postgres import free_port
from tests.server import ROOT

DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
VARIABLES = {f"WEARWISE_{name.upper()}" for name in Settings.model_fields}


def instruction(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def test_the_build_is_given_all_that_the_wheel_needs_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = project["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {
        "pyproject.toml",
        "constraints.txt",
        project["project"]["readme"],
        *wheel["packages"],
        *wheel["force-include"],
    }
    copied = {source for line in instruction("COPY") if "--from" not in line for source in line.split()[:-1]}
    assert copied == needed == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))


def test_the_containers_run_real_commands_with_real_settings_and_no_default_secret():
    for arguments in (json.loads(instruction("CMD")[-1]), SERVICES["worker"]["command"]):
        cli._parser().parse_args(arguments)
    assert not instruction("USER")[-1].startswith(("0", "root"))
    for service in SERVICES.values():
        for name, value in service["environment"].items():
            assert name in VARIABLES or not name.startswith("WEARWISE_")
            assert re.fullmatch(r"\$\{\w+:\?.*\}", value) or not re.search("PASSWORD|KEY", name)


@pytest.mark.parametrize("is_up", [True, False])
def test_the_health_check_passes_only_on_a_ready_service(api, is_up):
    _, *arguments = json.loads(instruction("HEALTHCHECK")[0].partition("CMD")[2])
    port = api.base_url.port if is_up else free_port()
    checked = subprocess.run([sys.executable, *(each.replace("8000", str(port)) for each in arguments)])
    assert checked.returncode == (0 if is_up else 1)


def test_the_manual_lists_every_setting():
    assert (
        set(re.findall(r"^\| `(WEARWISE_\w+)`", (ROOT / "docs" / "operations.md").read_text(), re.MULTILINE))
        == VARIABLES
    )
