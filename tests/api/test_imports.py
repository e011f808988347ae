"""Files in and out, over HTTP."""

import csv
import gzip
import http.client
import io

import pytest

from tests.api.test_recommendations import Pumps
from tests.cases import public_data
from tests.server import KEY

IMPORT = "/v1/readings/import"


def send(api, content, path=IMPORT, **params):
    return api.ok("POST", path, content=content, params={"asset_class": "imported", **params})


def counts(report):
    return report["stored"], report["duplicates"], report["skipped"]


def codes(report):
    return {warning["code"]: warning["message"] for warning in report["warnings"]}


def stored(api, asset_id):
    return [(each["age"], each["value"]) for each in api.items("/v1/readings", asset_id=asset_id)]


def test_a_file_may_be_the_raw_body_of_any_type_or_an_upload(api, unique):
    content, params = b"age,x\n1,2\n", {"asset_id": unique, "asset_class": "imported"}
    ways = [
        {"content": content, "headers": {"Content-Type": "application/x-www-form-urlencoded"}},
        {"content": content, "headers": {"Content-Type": "application/json"}},
        {"content": gzip.compress(content), "headers": {"Content-Encoding": "gzip"}},
        {"files": {"upload": ("x.bin", content)}, "headers": {"Idempotency-Key": unique}},
    ]
    assert [counts(api.ok("POST", IMPORT, params=params, **way)) for way in ways] == [(1, 0, 0), *[(0, 1, 0)] * 3]
    assert "query" in api.refused("POST", IMPORT, params=params, files={"file": content}, data={"dry_run": "true"})
    assert "one file" in api.refused("POST", IMPORT, files=[("a", content), ("b", content)])
    assert "file" in api.refused(
        "POST", IMPORT, content=b"x", headers={"Content-Type": "multipart/form-data; boundary=b"}
    )


def test_a_file_said_to_be_too_large_is_refused_before_it_is_sent(sqlite_server):
    connection = http.client.HTTPConnection(sqlite_server.url.removeprefix("http://"), timeout=60)
    connection.request("POST", IMPORT, headers={"Authorization": f"Bearer {KEY}", "Content-Length": str(2**31 + 1)})
    assert connection.getresponse().status == 413
    connection.close()


def test_swagger_offers_a_file_picker(api):
    paths = api.ok("GET", "/openapi.json")["paths"]
    for name in ("readings", "events", "lifetimes"):
        form = paths[f"/v1/{name}/import"]["post"]["requestBody"]["content"]["multipart/form-data"]
        assert form["schema"]["properties"]["file"]["format"] == "binary"


def test_the_later_value_wins_and_every_reading_is_counted_once(each_api, unique):
    assert counts(send(each_api, "age,x\n1,1\n2,2\n3,3\n", asset_id=unique)) == (3, 0, 0)
    report = send(each_api, "age,x\n1,1\n2,2.5\n2.5,7\n4,4\n4,4.5\n5,Bad Input\n", asset_id=unique)
    assert (counts(report), report["changed"]) == ((2, 3, 1), 2)
    assert "at age 4, from 4.0 to 4.5" in codes(report)["changed_values"]
    assert report["problems"] == [{"row": 7, "reason": "'Bad Input' is no number", "column": "x"}]
    assert stored(each_api, unique) == [(1, 1), (2, 2.5), (2.5, 7), (3, 3), (4, 4.5)]


def test_an_age_is_filled_in_kept_and_corrected(each_api, unique):
    def changes(age):
        return send(each_api, f"time,age,x\n2025-03-14 10:00:00.000001,{age},1e-300\n", asset_id=unique)["changed"]

    assert ([changes(""), changes(5), changes("")], stored(each_api, unique)) == ([0, 0, 0], [(5, 1e-300)])
    assert (changes(6), stored(each_api, unique)) == (1, [(6, 1e-300)])


def test_readings_of_many_statements_are_merged_with_those_stored(each_api, unique):
    def rows(ages, value):
        return "age,x,y\n" + "".join(f"{age},{age},{value}\n" for age in ages)

    send(each_api, rows(range(0, 1200, 2), 0), asset_id=unique)
    report = send(each_api, rows(range(1199, -1, -1), 1), asset_id=unique)
    assert (counts(report), report["changed"]) == ((1200, 1200, 0), 600)
    assert stored(each_api, unique) == [(age, age) for age in range(1200)] + [(age, 1) for age in range(1200)]


def test_an_import_that_fails_stores_nothing(each_api, unique):
    send(each_api, "age,x\n1,1\n", asset_id=unique)
    content = f"asset,age,x\n{unique},2,2\nno-{unique},1,1\n"
    assert f"no asset 'no-{unique}'" in each_api.refused("POST", IMPORT, content=content)
    assert stored(each_api, unique) == [(1, 1)]


def test_a_dry_run_gives_the_true_counts_and_stores_nothing(each_api, unique):
    send(each_api, "age,x\n1,1\n", asset_id=unique)
    content = f"asset,age,x\n{unique},1,5\n" + "".join(f"new-{unique},{age},1\n" for age in range(1100))
    report = each_api.ok("POST", IMPORT, content=content, params={"dry_run": True})
    assert (counts(report), report["unknown_assets"], len(report["readings"])) == (
        (1100, 1, 0),
        [f"new-{unique}"],
        1000,
    )
    assert report["readings"][0] == {"asset_id": unique, "signal": "x", "value": 5, "time": None, "age": 1}
    assert "unknown_assets" in codes(report)
    assert stored(each_api, unique) == [(1, 1)]
    each_api.refused("GET", f"/v1/assets/new-{unique}", status=404)


def test_a_preview_shows_the_columns_of_a_file_that_needs_a_parameter(api, unique):
    content = f"asset,time,x\n{unique},03/04/2025,1\n"
    assert api.refused("POST", IMPORT, content=content, params={"dry_run": True}).startswith("day_first: ")
    report = send(api, content, preview=True)
    assert report["needs"] == "day_first"
    assert [(c["role"], c["samples"]) for c in report["understood"]["columns"]][1] == ("time", ["03/04/2025"])
    assert send(api, content, preview=True, day_first=True)["readings"][0]["time"] == "2025-04-03T00:00:00Z"
    assert stored(api, unique) == []


def test_an_id_from_a_spreadsheet_finds_its_asset_only_if_none_is_spelled_so(api, unique):
    whole, other = (str(int(unique, 16) * 2 + step) for step in (0, 1))
    for asset_id in (whole, other, f"{other}.0"):
        api.ok("PUT", f"/v1/assets/{asset_id}", {"asset_class": "imported"})
    assert "ids_matched" in codes(send(api, f"unit,age,x\n{whole}.0,1,1\n{other}.0,1,2\n"))
    assert [stored(api, each) for each in (whole, other, f"{other}.0")] == [[(1, 1)], [], [(1, 2)]]


def test_an_old_file_sent_into_a_new_life_is_pointed_out(each_api, unique):
    old = "age,x,load\n0,0,7\n1,0.4,7\n2,0.9,7\n"
    for asset_id, again, expected in (
        (unique, old, {"repeats_previous_life"}),
        (f"{unique}b", old.replace("0.", "1."), set()),
    ):
        send(each_api, old, asset_id=asset_id)
        each_api.ok("POST", "/v1/events", {"events": [{"asset_id": asset_id, "kind": "replaced"}]})
        report = send(each_api, again, asset_id=asset_id)
        assert (report["stored"], set(codes(report))) == (6, expected)


@pytest.mark.parametrize(
    "params", [{"timezone": "Mars/Olympus"}, {"timezone": "../x"}, {"encoding": "zlib"}, {"time_format": "%Q"}]
)
def test_a_bad_parameter_is_refused_by_name(api, params):
    assert api.refused("POST", IMPORT, content="age,x\n1,1\n", params=params).startswith(*params)


def test_exports_hold_no_formulas_and_import_as_what_they_were(each_api, unique):
    asset_id, signals = f"=cmd|{unique}", ["+x", "@y", "-z", 'a;=b,"c"']
    sent = [{"asset_id": asset_id, "signal": name, "value": -1.5, "age": 2} for name in signals]
    sent.append({"asset_id": asset_id, "signal": "é", "value": 0.1, "time": "2025-03-14T10:00:00.25Z"})
    each_api.ok("POST", "/v1/readings", {"readings": sent, "asset_class": unique})
    each_api.ok("POST", "/v1/events", {"events": [{"asset_id": asset_id, "kind": "failed", "time": "2025-04-01"}]})

    export = each_api.get("/v1/readings/export", params={"asset_class": unique})
    header, *rows = csv.reader(io.StringIO(export.content.decode("utf-8-sig")))
    assert (export.headers["content-type"], header[0]) == ("text/csv; charset=utf-8", "asset_id")
    assert {row[0] for row in rows} == {f"'{asset_id}"}
    assert {(row[1], row[4]) for row in rows} == {
        *((name, "-1.5") for name in ("'+x", "'@y", "'-z", 'a;\'=b,"c"')),
        ("é", "0.1"),
    }
    again = send(each_api, export.content)
    assert (counts(again), again["changed"]) == ((0, 5, 0), 0)
    events = each_api.get("/v1/events/export", params={"asset_id": asset_id})
    assert counts(send(each_api, events.content, "/v1/events/import")) == (0, 1, 0)
    later = each_api.get("/v1/readings/export", params={"asset_id": asset_id, "time_from": "2025-03-14T10:00:00Z"})
    assert later.text.count("\n") == 2


def test_recommendations_export_with_every_field_and_no_formula(api, unique):
    pumps = Pumps(api, unique)
    (raised,) = pumps.review()
    pumps.change(raised, external_ref="=1+1")
    export = api.get("/v1/recommendations/export", params={"system_id": unique})
    (row,) = csv.DictReader(io.StringIO(export.content.decode("utf-8-sig")))
    assert row.keys() == raised.keys()
    assert (row["reason"], row["due_at"], row["external_ref"]) == (raised["reason"], raised["due_at"], "'=1+1")


def test_an_export_runs_over_several_pages(api, unique):
    send(api, "age,x\n" + "".join(f"{age},1\n" for age in range(5001)), asset_id=unique)
    lines = api.get("/v1/readings/export", params={"asset_id": unique}).text.splitlines()
    assert [float(line.split(",")[3]) for line in lines[1:]] == list(range(5001))


@pytest.mark.parametrize(
    ("name", "params", "expected"),
    [
        ("exports/wincc_tag_log.csv", {"day_first": True}, (19_725, 0, 914)),
        ("exports/skab_pump.csv", {}, (11_470, 0, 0)),
        ("exports/historian_sheet.csv", {}, (111_468, 12, 1359)),
        ("exports/historian_sheet.csv", {"timezone": "America/Chicago"}, (111_480, 0, 1359)),
        ("degradation/ims_bearing_test2.csv", {}, (4 * 984, 0, 0)),
        *((f"degradation/B000{n}_processed.csv", {"signals": "capacity"}, (168, 0, 0)) for n in (5, 6, 7)),
        ("degradation/B0018_processed.csv", {}, (9 * 132, 0, 0)),
    ],
)
def test_public_files_about_one_asset(api, unique, name, params, expected):
    assert counts(send(api, public_data(name).read_bytes(), asset_id=unique, dry_run=True, **params)) == expected


@pytest.mark.parametrize(
    ("name", "first", "total"),
    [
        ("degradation/gaaslaser.csv", ("101.0", "increase", 0, 0), 255),
        ("degradation/alloya.csv", ("1", "inches", 0, 0.9), 262),
        ("cmapss/test_FD001.txt.gz", ("1", "column_3", 1, 0.0023), 24 * 13_096),
    ],
)
def test_public_files_that_name_their_assets(api, name, first, total):
    report = send(api, public_data(name).read_bytes(), dry_run=True)
    assert tuple(report["readings"][0][field] for field in ("asset_id", "signal", "age", "value")) == first
    assert (report["stored"] + report["duplicates"], report["skipped"]) == (total, 0)


def test_microsoft_s_failures_and_replacements_make_one_life_of_each_failure(api):
    path = "/v1/events/import"
    assert counts(send(api, public_data("exports/PdM_failures.csv").read_bytes(), path)) == (761, 0, 0)
    assert counts(send(api, public_data("exports/PdM_maint.csv").read_bytes(), path, kind="replaced")) == (3286, 0, 0)
    lives = api.items("/v1/assets/1%2Fcomp4/lives")
    assert [life["ended_at"][:10] for life in lives if life["outcome"] == "failed"] == [
        "2015-01-05",
        "2015-06-19",
        "2015-09-02",
        "2015-12-16",
    ]
    assert next(life["age"] for life in lives if life["outcome"] == "failed") == 173 * 24


@pytest.mark.parametrize(
    ("name", "shape", "scale"),
    [
        ("bearingcage", 2.035319, 11792.18),
        ("fan", 1.058446, 26296.85),
        ("lzbearing", 2.101847, 81.87456),
        ("power_transformer", 3.465972, 81.44324),
    ],
)
def test_public_lifetime_tables_train_the_published_weibull(api, name, shape, scale):
    table = api.ok("POST", "/v1/lifetimes/import", content=public_data(f"lifetimes/{name}.csv").read_bytes())
    fitted = api.solve("/v1/rul/models", {"kind": "weibull", "lifetimes": table["lifetimes"]})["parameters"]
    assert (fitted["shape"], fitted["scale"]) == pytest.approx((shape, scale), rel=1e-5)
