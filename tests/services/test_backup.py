"""Backup, restore and the move between databases."""

import gzip
from collections import Counter
from contextlib import closing

import pytest
import sqlalchemy as sa

from app.db import jobs
from app.db.database import Database
from app.db.schema import all_tables
from app.errors import Conflict, Invalid
from app.jobs.heartbeat import Heartbeat
from app.services import backup
from tests import simulated_plant
from tests.cases import case
from tests.in_process import service


def contents(database):
    with database.read() as connection:
        return {
            name: Counter(map(repr, connection.execute(sa.select(table))))
            for name, table in all_tables().tables.items()
            if name != "workers"
        }


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A backup with a queued job and a running one, and what the database held."""
    folder = tmp_path_factory.mktemp("saved")
    with service(folder) as api:
        simulated_plant.send_pumps(api, "pump", past_lives=1)
        api.ok("PUT", "/v1/assets/007%2F泵", {"asset_class": "\\N", "name": "'\"\\"})
        api.ok(
            "POST", "/v1/readings", {"readings": [{"asset_id": "007/泵", "signal": "s", "age": 0.1, "value": 1e-300}]}
        )
        for key in ("first", "second"):
            headers = {"Idempotency-Key": key, "Prefer": "respond-async"}
            api.ok("POST", "/v1/scope/optimizations", case("scope-15"), headers=headers)
        with api.context.database.write() as connection:
            choice = jobs.next_waiting(["scope.optimization"])
            jobs.claim(connection, choice, status="running", lease="l", worker_id="gone")
        backup.write(api.context.database, folder / "backup")
        return folder / "backup", contents(api.context.database)


def test_every_row_goes_to_either_database_and_back_and_work_goes_on_there(saved, tmp_path, database_url):
    file, held = saved
    assert file.stat().st_mode & 0o777 == 0o600
    with closing(Database(database_url or f"sqlite:///{tmp_path}/wearwise.db")) as moved:
        assert backup.restore(moved, file).keys() == held.keys()
        assert contents(moved) == held
        backup.write(moved, tmp_path / "again")
    with closing(Database(f"sqlite:///{tmp_path}/back.db")) as back:
        backup.restore(back, tmp_path / "again")
        assert contents(back) == held

    with service(tmp_path, database_url) as api:
        simulated_plant.send_pumps(api, "more")
        Heartbeat(api.context.database, 1, takeover_seconds=3600).beat(set())
        assert [job["status"] for job in api.items("/v1/jobs")] == ["queued", "queued"]
        with pytest.raises(Conflict, match="in use"):
            backup.restore(api.context.database, file)
        with pytest.raises(Conflict, match="exists already"):
            backup.write(api.context.database, file)


@pytest.mark.parametrize(
    "damage",
    [
        lambda packed: packed[:-300],
        lambda packed: packed[:-6] + bytes([packed[-6] ^ 1]) + packed[-5:],
        lambda packed: b"".join(gzip.decompress(packed).splitlines(keepends=True)[:-1]),
        lambda _: b"asset,value\n",
        lambda _: b"",
    ],
    ids=["cut short", "wrong sum", "no last line", "not a backup", "empty"],
)
def test_a_damaged_backup_restores_nothing(saved, tmp_path, damage):
    (tmp_path / "damaged").write_bytes(damage(saved[0].read_bytes()))
    with closing(Database(f"sqlite:///{tmp_path}/new.db")) as database:
        with pytest.raises(Invalid):
            backup.restore(database, tmp_path / "damaged")
        assert sa.inspect(database.engine).get_table_names() == []


def test_a_backup_from_a_newer_release_is_refused(saved, tmp_path):
    (tmp_path / "newer").write_bytes(gzip.decompress(saved[0].read_bytes()).replace(b'"schema":"', b'"schema":"9', 1))
    with closing(Database(f"sqlite:///{tmp_path}/new.db")) as database, pytest.raises(Conflict, match="newer"):
        backup.restore(database, tmp_path / "newer")
