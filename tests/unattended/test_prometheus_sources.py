"""Against a real Prometheus that scrapes nothing: its samples, simulated, are backfilled."""

import re
import shutil
import subprocess
import time
from datetime import UTC, datetime

import httpx
import pytest

from app.ingest.sources.prometheus import MAX_POINTS
from tests.server import eventually
from tests.unattended.outside import run_now, values_of

SAMPLES = 12_000
START = int(time.time()) - SAMPLES - 100
MOST_SAMPLES_A_QUERY = 15_000


def at(second):
    return datetime.fromtimestamp(second, UTC).isoformat()


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    """`wear` of the asset `long` rises by one each second; `vibration` has two series of one asset."""
    if not (shutil.which("prometheus") and shutil.which("promtool")):
        pytest.skip("prometheus and promtool are not installed")
    folder = tmp_path_factory.mktemp("prometheus")
    lines = [f'wear{{pump="long"}} {number} {START + number}' for number in range(SAMPLES)]
    lines += [f'vibration{{pump="twin",axis="{axis}"}} {level} {START}' for axis, level in [("x", 1), ("y", 2)]]
    (folder / "samples.txt").write_text("\n".join([*lines, "# EOF", ""]))
    (folder / "prometheus.yml").write_text("scrape_configs: []\n")
    backfill = ["promtool", "tsdb", "create-blocks-from", "openmetrics", "samples.txt", "data"]
    subprocess.run(backfill, cwd=folder, check=True, capture_output=True)
    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address=127.0.0.1:0"]
    with (folder / "log").open("w") as log:
        command = ["prometheus", *options, f"--query.max-samples={MOST_SAMPLES_A_QUERY}"]
        process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
    try:
        eventually(lambda: "ready to receive" in (folder / "log").read_text())
        yield (
            "http://" + eventually(lambda: re.search(r"address=(127.0.0.1:[1-9]\d*)", (folder / "log").read_text()))[1]
        )
    finally:
        process.terminate()
        process.wait()


def query_source(api, url, query, **fields):
    body = {"kind": "prometheus", "url": url, "query": query, "asset_class": "pump", "enabled": False}
    return api.ok("POST", "/v1/sources", body | {"start": at(START), "asset_label": "pump"} | fields)


def test_more_points_than_one_query_may_have_are_read_once_each(api, prometheus):
    asked = {"query": "wear", "start": START, "end": START + SAMPLES - 1, "step": 1}
    at_once = httpx.get(f"{prometheus}/api/v1/query_range", params=asked, trust_env=False)
    assert f"{MAX_POINTS:,} points" in at_once.json()["error"]
    # Without the comparison, Prometheus would repeat the last sample for five minutes.
    source = query_source(api, prometheus, "wear and timestamp(wear) == time()", step_seconds=1, delay_seconds=0)

    first, second = run_now(api, source), run_now(api, source)

    assert (first["status"], first["stored"], first["duplicates"]) == ("succeeded", SAMPLES, 0)
    assert second["stored"] == 0
    assert second["duplicates"] <= 600
    readings = api.items("/v1/readings", asset_id="long", limit=10_000)
    assert {each["signal"] for each in readings} == {"wear"}
    stamped = [(datetime.fromisoformat(each["time"]).timestamp(), each["value"]) for each in readings]
    assert stamped == [(START + number, number) for number in range(SAMPLES)]


def test_a_window_with_more_samples_than_the_server_allows_is_split(api, prometheus, site, unique):
    def relay(request):
        answer = httpx.get(f"{prometheus}{request.url}", trust_env=False)
        statuses.append(answer.status_code)
        return answer.status_code, {}, answer.content

    statuses = []
    source = query_source(api, site(relay).url, "(wear + wear) < 20", step_seconds=1, asset_id=unique, signal="twice")

    assert run_now(api, source)["status"] == "succeeded"
    assert (statuses[0], statuses[-1]) == (422, 200)
    assert values_of(api, unique) == [2 * number for number in range(10)]


def test_later_pulls_go_on_from_the_cursor_with_no_gap(each_api, prometheus, unique):
    start = int(time.time()) - 20
    fields = {"asset_id": unique, "signal": "clock", "start": at(start), "delay_seconds": 0, "overlap_seconds": 0}
    source = query_source(each_api, prometheus, "vector(time())", step_seconds=1, **fields)
    run_now(each_api, source)

    later = eventually(lambda: (run := run_now(each_api, source))["stored"] and run)

    cursor = datetime.fromisoformat(each_api.ok("GET", f"/v1/sources/{source['id']}")["cursor"])
    assert later["duplicates"] == 1
    assert values_of(each_api, unique) == list(range(start, int(cursor.timestamp()) + 1))


def test_values_that_are_no_numbers_are_skipped_and_counted(api, prometheus, unique):
    query = "1 / (wear < 3) or 0 / (wear == 3) * NaN"
    run = run_now(api, query_source(api, prometheus, query, step_seconds=1, asset_id=unique, signal="inverse"))
    assert (run["stored"], run["skipped"], values_of(api, unique)) == (2, 2, [1, 0.5])
    assert "NaN" in run["problems"][0]["reason"]


@pytest.mark.parametrize(
    ("query", "fields", "named"),
    [
        ("vibration", {}, "two series disagree"),
        ("wear", {"asset_label": "machine"}, "asset_label"),
        ("wear * 2", {}, "signal_label"),
        ("wear{", {}, "parse error"),
    ],
)
def test_a_query_that_cannot_be_read_as_readings_fails_with_the_reason(api, prometheus, query, fields, named):
    source = query_source(api, prometheus, query, **fields)
    run = run_now(api, source)
    assert (run["stored"], api.ok("GET", f"/v1/sources/{source['id']}")["cursor"]) == (0, None)
    assert named in run["error"]
