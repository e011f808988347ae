"""Probes, metrics and logs."""

import json
import logging

import psycopg
import pytest
import sqlalchemy as sa
from prometheus_client.parser import text_string_to_metric_families

from app import logs
from tests.cases import case
from tests.in_process import service
from tests.server import KEY, eventually


def samples(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def test_a_service_with_a_worker_is_ready_and_the_probes_need_no_key(each_api):
    for path in ("/healthz", "/readyz", "/docs", "/openapi.json"):
        assert each_api.get(path, headers={"Authorization": ""}).status_code == 200
    assert each_api.ok("GET", "/readyz")["status"] == "ok"
    assert samples(each_api)["wearwise_workers",] == 1


def test_readiness_tells_of_no_worker_another_schema_and_a_stop(tmp_path, database_url):
    with service(tmp_path, database_url) as api:
        health = api.ok("GET", "/readyz")
        assert (health["status"], health["warnings"][0]["code"]) == ("degraded", "no_workers")
        with api.context.database.write() as connection:
            connection.exec_driver_sql("UPDATE alembic_version SET version_num = 'later'")
        assert "schema" in api.refused("GET", "/readyz", status=503)
        api.context.jobs.stop()
        assert "stopping" in api.refused("GET", "/readyz", status=503)


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_a_database_that_is_away_gives_503_until_it_is_back(tmp_path, database_url):
    url = sa.make_url(database_url)
    beside = url.set(database="postgres").render_as_string(hide_password=False)
    with service(tmp_path, database_url) as api, psycopg.connect(beside, autocommit=True) as server:
        server.execute(f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS false")
        server.execute(
            "SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = %s", [url.database]
        )
        for path in ("/readyz", "/v1/assets"):
            assert "cannot be reached" in api.refused("GET", path, status=503)
        api.ok("GET", "/healthz")
        server.execute(f"ALTER DATABASE {url.database} ALLOW_CONNECTIONS true")
        api.ok("GET", "/readyz")


def test_metrics_count_requests_by_route_and_jobs_by_status(tmp_path):
    missing = ("wearwise_http_requests_total", "GET", "/v1/assets/{asset_id}", "404")
    with service(tmp_path) as api:
        before = samples(api).get(missing, 0)
        for name in ("one", "two"):
            api.get(f"/v1/assets/{name}")
        api.start_job("/v1/scope/optimizations", case("scope-15"))
        found = samples(api)
    assert found[missing] == before + 2
    assert (found["wearwise_jobs", "queued"], found["wearwise_jobs", "running"], found["wearwise_workers",]) == (
        1,
        0,
        0,
    )
    assert found["wearwise_queue_wait_seconds",] > 0


def test_a_request_is_logged_as_json_under_its_id_without_its_key_or_query(sqlite_server, unique):
    response = sqlite_server.client.get("/v1/assets?site=hush", headers={"X-Request-Id": unique})
    assert response.headers["X-Request-Id"] == unique
    (line,) = eventually(lambda: [line for line in sqlite_server.output().splitlines() if unique in line])
    expected = {"request_id": unique, "path": "/v1/assets", "status": response.status_code, "caller": "admin"}
    assert expected.items() <= json.loads(line).items()
    assert "hush" not in line
    assert KEY not in sqlite_server.output()
    assert sqlite_server.client.get("/healthz", headers={"X-Request-Id": 'a "b"'}).headers["X-Request-Id"].isalnum()


@pytest.mark.parametrize("as_json", [True, False])
def test_secrets_that_stray_into_a_message_are_masked(as_json):
    message = f"postgresql://me:hunter2@db/x?password=hunter2 ww_{'hunter2' * 6}"
    line = logs.Lines(as_json=as_json).format(logging.makeLogRecord({"msg": message, "levelname": "ERROR"}))
    assert "postgresql://***@db/x?password=*** ***" in line
