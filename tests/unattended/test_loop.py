"""The whole loop, with real processes."""

import os
import subprocess
import sys
import threading

import standardwebhooks

from tests.server import KEY, ROOT, eventually
from tests.unattended.outside import (
    DAILY,
    SECRET,
    folder_source,
    http_source,
    pump_system,
    remove_sources_and_webhooks,
    table,
    values_of,
)


def test_a_dropped_file_ends_as_work_done_though_the_receiver_was_down_at_first(each_api, site, drop, unique):
    api = each_api

    def cmms(request):
        news = standardwebhooks.Webhook(SECRET).verify(request.body, dict(request.headers))
        api.ok("PATCH", f"/v1/recommendations/{news['data']['id']}", {"status": "done", "external_ref": "WO-7"})
        return 204, {}, b""

    receiver = site(cmms, is_open=False)
    worn, _ = pump_system(api, unique)
    api.ok("PUT", f"/v1/systems/{unique}/schedule", {"settle_seconds": 1})
    api.ok("PUT", "/v1/webhooks/cmms", {"url": receiver.url, "secret": SECRET, "events": ["recommendation.raised"]})
    folder_source(api, drop, enabled=True, schedule={"every_seconds": 1})

    (drop / "export.csv").write_text(f"asset_id,hours,wear\n{worn},50,5.5\n{worn},100,10.5\n")
    assert "could not be reached" in eventually(lambda: api.ok("GET", "/v1/webhooks/cmms")["error"])
    receiver.open()
    (delivery,) = eventually(lambda: api.items("/v1/webhooks/cmms/deliveries", status="delivered"))

    (work,) = api.items("/v1/recommendations", system_id=unique)
    assert delivery["payload"]["data"]["id"] == work["id"]
    assert (delivery["log"][0]["http_status"], delivery["log"][-1]["http_status"]) == (None, 204)
    assert (work["asset_id"], work["status"], work["external_ref"]) == (worn, "done", "WO-7")
    assert [life["outcome"] for life in api.items(f"/v1/assets/{worn}/lives")] == ["failed", "running"]
    assert values_of(api, worn) == [0.1, 5.5, 10.5]


def test_a_pull_and_a_delivery_are_taken_over_from_a_process_that_was_killed(guarded_postgresql, site, unique):
    server, has_died = guarded_postgresql, threading.Event()
    historian = site(lambda _request: (has_died.wait(200) and 200, {}, table(unique, [1, 2]).encode()))
    receiver = site(lambda _request: (has_died.wait(200) and 204, {}, b""))
    source = http_source(server.client, historian.url, enabled=True, schedule=DAILY)
    server.client.ok("PUT", "/v1/webhooks/cmms", {"url": receiver.url, "events": ["recommendation.withdrawn"]})
    sent = server.client.ok("POST", "/v1/webhooks/cmms/pings")
    eventually(lambda: historian.requests and receiver.requests)

    server.kill()
    has_died.set()
    api, runs = server.start().client, f"/v1/sources/{source['id']}/runs"

    eventually(lambda: api.items(runs, status="succeeded"))
    eventually(lambda: api.items("/v1/webhooks/cmms/deliveries", status="delivered"))
    retried, interrupted = api.items(runs)
    remove_sources_and_webhooks(api)
    assert "process stopped" in interrupted["error"]
    assert (retried["trigger"], values_of(api, unique)) == ("retry", [1.25, 2.25])
    assert [each.headers["webhook-id"] for each in receiver.requests] == [sent["id"]] * 2


def test_the_example_runs_and_leaves_nothing_running(api, guarded_sqlite, drop):
    command = [sys.executable, ROOT / "examples" / "cmms_loop.py", drop, "--url", guarded_sqlite.url]
    environment = os.environ | {"WEARWISE_ADMIN_KEY": KEY, "no_proxy": "*"}
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=280)

    assert ran.returncode == 0, ran.stderr
    assert "worktype: CM" in ran.stdout
    assert "pump-2 is done (WO-1001)" in ran.stdout
    assert "pump-2: failed, running" in ran.stdout
    assert (api.items("/v1/sources"), api.items("/v1/webhooks"), list(drop.iterdir())) == ([], [], [])
