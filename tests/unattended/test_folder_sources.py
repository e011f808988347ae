import gzip

import pytest

from tests.server import eventually
from tests.unattended.outside import DAILY, folder_source, run_now, table, values_of


def state_of(api, source):
    return api.ok("GET", f"/v1/sources/{source['id']}")


def append(path, content):
    with path.open("ab") as file:
        file.write(content)


def test_files_that_overlap_or_are_renamed_give_each_reading_once(each_api, drop, unique):
    source = folder_source(each_api, drop)
    (drop / "a.csv").write_text(table(unique, [1, 2, 3]))
    (drop / "b.csv.gz").write_bytes(gzip.compress(table(unique, [3, 4]).encode()))
    run = run_now(each_api, source)
    assert (run["status"], run["stored"], run["duplicates"]) == ("succeeded", 4, 1)
    assert run["files"] == ["a.csv", "b.csv.gz"]

    (drop / "a.csv").rename(drop / "a-old.csv")
    again = run_now(each_api, source)

    assert (again["status"], again["files"], again["duplicates"]) == ("succeeded", [], 0)
    assert values_of(each_api, unique) == [1.25, 2.25, 3.25, 4.25]
    assert each_api.items(f"/v1/sources/{source['id']}/runs") == [again, run]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_line_that_is_half_written_waits_for_its_end(api, drop, unique, encoding):
    source, whole = folder_source(api, drop, settle_seconds=3600), table(unique, [1, 2], "\r\n").encode(encoding)
    cut = whole.rindex(b"5")
    (drop / "log.csv").write_bytes(whole[:cut])
    assert [warning["code"] for warning in run_now(api, source)["warnings"]] == ["unsettled"]
    assert values_of(api, unique) == [1.25]

    append(drop / "log.csv", whole[cut:])

    assert run_now(api, source)["warnings"] == []
    assert values_of(api, unique) == [1.25, 2.25]


def test_a_half_written_archive_waits_and_is_no_failure(api, drop, unique):
    source, whole = folder_source(api, drop, settle_seconds=3600), gzip.compress(table(unique, range(1, 29)).encode())
    (drop / "a.gz").write_bytes(whole[:-30])
    run = run_now(api, source)
    assert (run["status"], run["stored"], run["warnings"][0]["code"]) == ("succeeded", 0, "unsettled")

    append(drop / "a.gz", whole[-30:])
    assert run_now(api, source)["stored"] == 28


def test_a_last_line_with_no_line_break_is_read_once_settled_without_waiting_for_the_schedule(api, drop, unique):
    (drop / "a.csv").write_text(table(unique, [1, 2]).rstrip())
    folder_source(api, drop, settle_seconds=1.5, enabled=True, schedule=DAILY)
    eventually(lambda: values_of(api, unique) == [1.25, 2.25])


def test_a_growing_file_of_ages_does_not_carry_old_readings_into_the_next_life(api, drop, unique):
    source = folder_source(api, drop, mapping={"asset_class": "pump", "asset_id": unique})
    (drop / "log.csv").write_text("hours,wear\n100,4.5\n200,9.5\n")
    run_now(api, source)
    api.ok("POST", "/v1/events", {"events": [{"asset_id": unique, "kind": "replaced", "age": 210}]})

    append(drop / "log.csv", b"10,0.5\n")

    assert run_now(api, source)["stored"] == 1
    assert values_of(api, unique) == [4.5, 9.5, 0.5]


def test_a_refused_file_fails_the_run_but_holds_up_no_other_and_is_tried_again(each_api, drop, unique):
    each_api.ok("PUT", f"/v1/assets/{unique}", {"asset_class": "pump"})
    source = folder_source(each_api, drop, mapping={}, settle_seconds=0)
    (drop / "a.csv").write_text(table(f"{unique}-new", [1]))
    (drop / "b.csv").write_text(table(unique, [1]) + f"{unique},2025-01-02T00:00:00Z,Bad Input\n")

    run = run_now(each_api, source)

    assert (run["status"], run["stored"], run["skipped"]) == ("failed", 1, 1)
    assert [(problem["file"], problem["row"]) for problem in run["problems"]] == [("a.csv", None), ("b.csv", 3)]
    assert "a.csv" in run["error"]
    assert "there is no asset" in state_of(each_api, source)["error"]

    each_api.ok("PUT", f"/v1/assets/{unique}-new", {"asset_class": "pump"})
    assert run_now(each_api, source)["files"] == ["a.csv"]
    assert (state_of(each_api, source)["failures"], state_of(each_api, source)["error"]) == (0, None)


def test_temporary_hidden_empty_and_unmatched_files_are_passed_over(api, drop, unique):
    source = folder_source(api, drop, pattern="*.csv*", settle_seconds=0)
    for name in ["a.csv.part", ".a.csv", "~$a.csv", "a.txt"]:
        (drop / name).write_text(table(unique, [1]))
    (drop / "empty.csv").touch()
    (drop / "folder.csv").mkdir()
    (drop / "Gr\udcf6\udcdfe.CSV").write_text(table(unique, [2]))

    run = run_now(api, source)

    assert (run["status"], run["files"]) == ("succeeded", ["Gr\\xf6\\xdfe.CSV"])
    assert values_of(api, unique) == [2.25]


def test_a_silent_source_shows_as_stale_until_it_brings_a_reading(each_api, drop, unique):
    fields = {"enabled": True, "schedule": DAILY}
    silent = folder_source(each_api, drop, stale_after_seconds=1, **fields)
    patient = folder_source(each_api, drop, pattern="none", **fields)
    eventually(lambda: state_of(each_api, silent)["stale"])
    assert [each["id"] for each in each_api.items("/v1/sources", stale=True)] == [silent["id"]]
    assert [each["id"] for each in each_api.items("/v1/sources", stale=False)] == [patient["id"]]

    (drop / "a.csv").write_text(table(unique, [1]))
    run_now(each_api, silent)

    heard = state_of(each_api, silent)
    assert heard["stale_at"] > heard["last_data_at"] > silent["stale_at"]
    paused = each_api.ok("PATCH", f"/v1/sources/{silent['id']}", {"enabled": False})
    assert (paused["stale"], paused["next_run_at"]) == (False, None)


def test_a_relative_path_starts_in_the_first_allowed_folder(api, drop, unique):
    (drop / "a.csv").write_text(table(unique, [1]))
    assert run_now(api, folder_source(api, drop.name))["stored"] == 1
    assert folder_source(api, ".")["definition"]["path"] == "."


def test_a_cron_schedule_pulls_at_once_and_then_at_its_time_in_utc(api, drop):
    source = folder_source(api, drop, enabled=True, schedule={"cron": "30 6 29 2 *"})
    eventually(lambda: state_of(api, source)["last_run_at"])
    assert state_of(api, source)["next_run_at"].endswith("-02-29T06:30:00Z")


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"schedule": {}}, "every_seconds or cron"),
        ({"schedule": {"every_seconds": 5, "cron": "* * * * *"}}, "not both"),
        ({"schedule": {"cron": "0 0 31 2 *"}}, "schedule.cron"),
        ({"schedule": {"cron": "* * * * * *"}}, "five fields"),
        ({"schedule": {"cron": "@sometimes"}}, "schedule.cron"),
        ({"schedule": {"every_seconds": 0}}, "every_seconds"),
        ({"mapping": {"dry_run": True}}, "mapping"),
        ({"mapping": {"colour": "red"}}, "mapping.colour"),
        ({"pattern": "../*"}, "pattern"),
        ({"path": "absent"}, "path"),
        ({"kind": "ftp"}, "kind"),
    ],
)
def test_a_bad_source_is_refused_by_its_field(api, drop, fields, named):
    assert named in api.refused("POST", "/v1/sources", {"kind": "folder", "path": str(drop)} | fields)
    assert api.items("/v1/sources") == []


def test_a_file_that_grows_a_row_at_a_time_through_a_clock_change_loses_and_doubles_nothing(api, drop, unique):
    source = folder_source(api, drop, mapping={"asset_class": "pump", "asset_id": unique, "timezone": "Europe/Berlin"})
    (drop / "log.csv").write_text("time,wear\n")
    for number, clock in enumerate(["01:30", "02:00", "02:30", "02:00", "02:30", "03:00"]):
        append(drop / "log.csv", f"2025-10-26 {clock},{number}\n".encode())
        run_now(api, source)
    readings = api.items("/v1/readings", asset_id=unique)
    in_utc = ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]
    assert [(each["value"], each["time"][11:16]) for each in readings] == list(enumerate(in_utc))
