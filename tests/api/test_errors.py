"""Bad requests, bodies past the limits, and a database that cannot serve."""

import gzip
import http.client
import json
import sqlite3
from contextlib import closing

import pytest
import sqlalchemy as sa

from app.api import bodies
from app.services import assets
from tests.cases import case
from tests.in_process import service

JSON = {"Content-Type": "application/json"}
GZIP = JSON | {"Content-Encoding": "gzip"}


def readings(asset_id, count):
    rows = [{"asset_id": asset_id, "signal": "wear", "value": 1, "age": age} for age in range(count)]
    return json.dumps({"asset_class": "pump", "readings": rows}).encode()


def reading(value):
    return b'{"readings": [{"asset_id": "a", "signal": "s", "age": 1, "value": %s}]}' % value


@pytest.mark.parametrize(
    ("body", "named"),
    [
        (b'{"readings": [', "not valid JSON at character 14"),
        (b"", "body"),
        (b"[]", "body"),
        (b'{"readings": [], "colour": 1}', "colour: unknown field"),
        (reading(b"NaN"), "readings[0].value"),
        (reading(b"-Infinity"), "readings[0].value"),
        (reading(b"1e999"), "readings[0].value"),
        (reading(b"9" * 5000), "readings[0].value"),
        (reading(b'"\\ud800"'), "not valid Unicode"),
        (reading(b'"\xff"'), "not valid Unicode"),
        (b"[" * 100_000, "nested more than 100"),
        (b'{"\\"]": ' * 101 + b"1" + b"}" * 101, "nested more than 100"),
        (readings("a", 5000).replace(b'"age": 4999', b'"age": -1'), "readings[4999].age"),
    ],
    ids=range(13),
)
def test_a_bad_body_is_refused_with_its_fault_named(api, body, named):
    assert named in api.refused("POST", "/v1/readings", content=body, headers=JSON)


def test_other_mistakes_are_problem_json_too(api):
    assert "Content-Type" in api.refused("POST", "/v1/readings", content=b"readings=1")
    assert "no such route" in api.refused("GET", "/v1/nothing", status=404)
    assert "does not take DELETE" in api.refused("DELETE", "/v1/jobs", status=405)
    assert "limit" in api.refused("GET", "/v1/jobs?limit=0")
    assert "cursor" in api.refused("GET", "/v1/jobs?cursor=x")
    assert "no job" in api.refused("POST", "/v1/jobs/none/cancel", status=404)


def test_a_url_too_long_for_the_server_is_problem_json(api):
    with closing(http.client.HTTPConnection(api.base_url.host, api.base_url.port)) as connection:
        connection.request("GET", "/v1/assets?site=" + "x" * 66_000)
        response = connection.getresponse()
        assert (response.status, response.headers["content-type"]) == (400, "application/problem+json")
        assert "too long" in json.load(response)["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_brackets_in_text_are_not_nesting_in_any_encoding_of_json(api, unique, encoding):
    name = '\\"' + "[{" * 200 + "é"
    body = json.dumps({"asset_class": "pump", "name": name}, ensure_ascii=False).encode(encoding)
    assert api.ok("PUT", f"/v1/assets/{unique}", content=body, headers=JSON)["name"] == name


def test_a_gzip_body_is_taken_whole_or_refused(api, unique):
    body = readings(unique, 3000)
    packed = gzip.compress(body[:1000]) + gzip.compress(body[1000:])
    assert "cut short" in api.refused("POST", "/v1/readings", content=packed[:-9], headers=GZIP)
    assert "not gzip" in api.refused("POST", "/v1/readings", content=body, headers=GZIP)
    api.refused("POST", "/v1/readings", content=body, headers=JSON | {"Content-Encoding": "br"}, status=415)
    assert api.ok("POST", "/v1/readings", content=packed, headers=GZIP)["stored"] == 3000


def test_a_body_past_the_limit_is_refused_however_it_comes_but_a_file_is_not(tmp_path):
    large = readings("a", 1) + b" " * (1 << 20)
    with service(tmp_path, max_body_mb=1) as api:
        for content, headers in [
            (large, JSON),
            (iter([large]), JSON),
            (large, JSON | {"Idempotency-Key": "k"}),
            (gzip.compress(large), GZIP),
        ]:
            assert "MAX_BODY_MB" in api.refused("POST", "/v1/readings", content=content, headers=headers, status=413)
        api.refused("PUT", "/v1/assets/a/import", content=large, headers=JSON, status=413)
        assert api.items("/v1/assets") == []
        file = b"age,wear\n" + b"".join(b"%d,1.%s\n" % (age, b"0" * 50) for age in range(20_000))
        report = api.ok("POST", "/v1/readings/import?asset_id=a&asset_class=pump", content=file)
        assert (len(file) > 1 << 20, report["stored"]) == (True, 20_000)


def test_large_bodies_pass_and_mean_what_small_ones_do(tmp_path):
    lifetimes = [{"age": 1 + number, "failed": True} for number in range(100_000)]
    sent = [("POST", "/v1/rul/models", {"kind": "weibull", "lifetimes": lifetimes})]
    sent += [("POST", "/v1/policies/opportunistic/optimizations", case("opportunistic-bearings"))]
    sent += [("PUT", "/v1/systems/plant", {"kind": "scope", "problem": case("scope-15")})]
    with service(tmp_path) as api:
        for method, path, body in sent:
            padded = json.dumps(body).encode() + b" " * 100_000
            stored = api.ok(method, path, content=padded, headers=JSON | {"Prefer": "respond-async"})
        assert len(api.items("/v1/jobs", status="queued")) == 2
        assert stored["problem"] == case("scope-15")


def test_a_small_body_of_very_many_objects_is_refused_unparsed(api):
    body = b'{"readings": [' + b"{}," * bodies.MAX_CONTAINERS + b"{}]}"
    assert "objects and lists" in api.refused("POST", "/v1/readings", content=body, headers=JSON, status=413)


def test_a_full_queue_says_when_to_come_back(tmp_path):
    with service(tmp_path, max_queued_jobs=1) as api:
        api.start_job("/v1/scope/optimizations", case("scope-15"))
        response = api.post("/v1/scope/optimizations", json=case("scope-15"))
        assert (response.status_code, response.headers["Retry-After"]) == (429, "5")
        assert len(api.items("/v1/jobs")) == 1


def test_a_locked_database_gives_503_to_writes_and_still_answers_reads(tmp_path):
    with service(tmp_path, lock_wait_seconds=0.05) as api, closing(sqlite3.connect(tmp_path / "wearwise.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        assert "busy" in api.refused("PUT", "/v1/assets/a", {"asset_class": "pump"}, status=503)
        assert api.items("/v1/assets") == []
        other.rollback()
        api.ok("PUT", "/v1/assets/a", {"asset_class": "pump"})


def test_a_database_that_cannot_grow_gives_507_and_readiness_tells(tmp_path):
    with service(tmp_path) as api:
        engine = api.context.database.engine
        sa.event.listen(engine, "checkout", lambda connection, *_: connection.execute("PRAGMA max_page_count=1"))
        assert "disk is full" in api.refused(
            "POST", "/v1/readings", content=readings("a", 5000), headers=JSON, status=507
        )
        assert api.items("/v1/assets") == []
        assert "storage_full" in [warning["code"] for warning in api.ok("GET", "/readyz")["warnings"]]


def test_a_fault_in_the_service_shows_only_in_the_log(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(assets, "find", lambda *_: 1 / 0)
    with service(tmp_path) as api:
        response = api.get("/v1/assets")
    assert (response.status_code, response.headers["content-type"]) == (500, "application/problem+json")
    assert response.headers["X-Request-Id"]
    assert "ZeroDivisionError" in caplog.text
    assert "ZeroDivisionError" not in response.text
