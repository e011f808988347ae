"""The manual's commands run, and its links lead somewhere."""

import os
import re
import shutil
import subprocess

import pytest

from tests.server import KEY, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_tutorial_leads_from_a_file_to_a_closed_work_order(sqlite_server, api, tmp_path):
    if not all(map(shutil.which, ("bash", "curl", "jq"))):
        pytest.skip("the tutorial needs bash, curl and jq")
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL)
    environment = os.environ | {"URL": sqlite_server.url, "KEY": KEY, "no_proxy": "*"}
    command = ["bash", "-euo", "pipefail", "-c", "\n".join(blocks)]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr

    (work,) = api.items("/v1/recommendations", asset_id="roll-1")
    assert (work["status"], work["external_ref"]) == ("done", "WO-1042")
    assert [life["age"] for life in api.items("/v1/assets/roll-1/lives")] == [1600, 0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_to_a_file_leads_to_one(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
