"""The `wearwise` command, and real processes that are stopped, killed or short of disk."""

import resource
import signal
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil
import pytest

from app import cli, logs
from app.settings import MEGABYTE
from tests.cases import case
from tests.in_process import service
from tests.postgres import free_port
from tests.server import Server, eventually


@pytest.fixture
def wearwise(monkeypatch, capsys, tmp_path):
    """Runs a command in this process, and gives what it printed."""
    monkeypatch.setattr(logs, "configure", lambda _: None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    monkeypatch.delenv("WEARWISE_DATABASE_URL", raising=False)

    def run(*arguments, folder=tmp_path):
        monkeypatch.setattr(sys, "argv", ["wearwise", *map(str, arguments), "--data-dir", str(folder)])
        cli.main()
        return capsys.readouterr().out.strip()

    return run


def test_keys_are_made_backed_up_restored_and_revoked(wearwise, tmp_path):
    own = {"Authorization": "Bearer " + wearwise("keys", "create", "historian", "--role", "ingest")}
    assert wearwise("backup", tmp_path / "backup") == f"Wrote 1 row to {tmp_path / 'backup'}."
    wearwise("restore", tmp_path / "backup", folder=(moved := tmp_path / "moved"))
    key_id, *rest = wearwise("keys", "list", folder=moved).split()
    assert rest == ["ingest", "in", "use", "historian"]
    assert "Jobs deleted: 0" in wearwise("prune", folder=moved)
    with service(moved) as api:
        api.ok("GET", "/v1/assets", headers=own)
        wearwise("keys", "revoke", key_id, folder=moved)
        api.refused("GET", "/v1/assets", status=401, headers=own)


@pytest.mark.parametrize(
    ("environment", "arguments", "told"),
    [
        ({"DATABASE_URL": f"postgresql://me:hunter2@127.0.0.1:{free_port()}/x"}, ["worker"], "cannot be reached"),
        ({"DATABASE_URL": "hunter2"}, ["worker"], "WEARWISE_DATABASE_URL is not a URL"),
        ({"DATABASE_URL": f"sqlite:///{__file__}/x.db"}, ["keys", "list"], "unable to open"),
        ({"WORKERS": "many"}, ["worker"], "WEARWISE_WORKERS"),
        ({"WORKERS": "0"}, ["worker"], "nothing to do"),
        ({}, ["keys", "create", "a", "--role", "king"], "role"),
        ({}, ["backup", "unmade"], "There is no database"),
        ({}, ["restore", "missing"], "cannot use missing"),
    ],
)
def test_what_keeps_a_command_from_running_is_told_in_one_line(wearwise, monkeypatch, environment, arguments, told):
    for name, value in environment.items():
        monkeypatch.setenv(f"WEARWISE_{name}", value)
    with pytest.raises(SystemExit, match=told) as stopped:
        wearwise(*arguments)
    assert "\n" not in stopped.value.code
    assert "hunter2" not in stopped.value.code


def test_a_data_folder_that_cannot_be_made_or_holds_no_database_is_named(wearwise, tmp_path):
    (tmp_path / "wearwise.db").write_text("not a database" * 100)
    with pytest.raises(SystemExit, match=r"cannot use .*data: Not a directory"):
        wearwise("worker", folder=tmp_path / "wearwise.db" / "data")
    with pytest.raises(SystemExit, match="damaged"):
        wearwise("worker")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets one process set another's limits")
def test_a_full_disk_corrupts_nothing_and_sigterm_hands_work_back(tmp_path):
    def send(batch):
        rows = [{"asset_id": f"a{batch}", "signal": "s", "age": age, "value": age / 7} for age in range(5000)]
        return api.post("/v1/readings", json={"asset_class": "pump", "readings": rows})

    with Server(tmp_path) as server, ThreadPoolExecutor(1) as pool:
        api, process = server.client, psutil.Process(server.process.pid)
        process.rlimit(resource.RLIMIT_FSIZE, (MEGABYTE, resource.RLIM_INFINITY))
        stored = next(batch for batch in range(50) if (refusal := send(batch)).status_code != 200)
        assert (refusal.status_code, "disk is full" in refusal.json()["detail"]) == (507, True)
        assert len(api.items("/v1/assets")) == stored > 0
        process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
        assert send(stored).json()["stored"] == 5000

        long_job = case("fleet-50", time_limit=600)
        waiting = pool.submit(api.post, "/v1/fleet/optimizations", json=long_job, headers={"Prefer": "wait=200"})
        eventually(lambda: api.items("/v1/jobs", status="running"))
        children = process.children()
        server.stop()
        assert (server.process.returncode, waiting.result().status_code) == (0, 202)
        eventually(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))

    with closing(sqlite3.connect(tmp_path / "data" / "wearwise.db")) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        assert database.execute("SELECT count(*) FROM readings").fetchall() == [(5000 * (stored + 1),)]
        assert database.execute("SELECT status, attempts FROM jobs").fetchall() == [("queued", 0)]
