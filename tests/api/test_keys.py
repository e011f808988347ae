"""Keys, their roles, and the trail of who changed a recommendation."""

import re
from typing import get_args

import pytest
from fastapi.routing import iter_route_contexts

from app.errors import Unauthenticated
from app.main import create_api, opened
from app.services import keys
from app.settings import Settings
from tests import simulated_plant
from tests.in_process import service

ROLES = get_args(keys.Role)


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


def make_key(api, name, role):
    return api.ok("POST", "/v1/keys", {"name": name, "role": role})


def test_every_v1_route_refuses_a_missing_key_a_wrong_one_and_one_of_too_low_a_role(api, unique):
    secret_of = {role: make_key(api, f"{role}-{unique}", role)["key"] for role in ROLES[:-1]}
    paths = api.ok("GET", "/openapi.json")["paths"]
    operations = {(method.upper(), path): each for path, own in paths.items() for method, each in own.items()}
    served = {
        (method, route.path_format)
        for route in iter_route_contexts(create_api().routes)
        if (route.path_format or "").startswith("/v1")
        for method in route.methods
    }
    assert served == {(method, path) for method, path in operations if path.startswith("/v1")}
    assert {path for (_, path), each in operations.items() if "x-role" not in each} == {"/healthz", "/readyz"}

    for method, template in [*served, ("GET", "/metrics")]:
        path, needed = re.sub(r"\{\w+\}", "1", template), operations[method, template]["x-role"]
        without = api.build_request(method, path, content=b"{")
        del without.headers["Authorization"]
        response = api.send(without)
        assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer"), template
        api.refused(method, path, status=401, headers=bearer("wrong"))
        for role in ROLES[: ROLES.index(needed)]:
            assert f"the role {needed}" in api.refused(method, path, status=403, headers=bearer(secret_of[role]))
        assert needed != "read" or method == "GET" or template == "/v1/rul/predictions", "a read key may write"


def test_a_key_works_up_to_its_role_until_it_is_revoked(each_api, unique):
    made = make_key(each_api, unique, "ingest")
    own = bearer(made.pop("key"))
    each_api.ok("PUT", f"/v1/assets/{unique}", {"asset_class": "pump"}, headers=own)
    each_api.ok("GET", f"/v1/assets/{unique}", headers=own)
    assert made in each_api.items("/v1/keys")
    assert made["created_by"] == "admin"
    for name in (unique, "review"):
        assert "is taken" in each_api.refused("POST", "/v1/keys", {"name": name, "role": "read"}, status=409)

    each_api.ok("DELETE", f"/v1/keys/{made['id']}")
    each_api.refused("GET", f"/v1/assets/{unique}", status=401, headers=own)
    assert each_api.ok("GET", f"/v1/keys/{made['id']}")["revoked_by"] == "admin"
    each_api.refused("DELETE", "/v1/keys/none", status=404)


def test_a_new_secret_is_neither_stored_nor_logged_nor_replayed(sqlite_server, unique):
    api, body, once = sqlite_server.client, {"name": unique, "role": "read"}, {"Idempotency-Key": unique}
    first, again = (api.ok("POST", "/v1/keys", body, headers=once) for _ in range(2))
    assert again == first | {"key": None}
    api.ok("GET", "/v1/assets", headers=bearer(first["key"]))
    files = [sqlite_server.log, *(sqlite_server.folder / "data").glob("wearwise.db*")]
    everything = b"".join(file.read_bytes() for file in files)
    assert first["id"].encode() in everything
    assert first["key"].encode() not in everything


def test_the_last_admin_key_cannot_be_revoked_over_http(tmp_path):
    with service(tmp_path) as api:
        assert "last key" in api.refused("DELETE", "/v1/keys/admin", status=409)
        second = bearer(make_key(api, "second", "admin")["key"])
        api.ok("DELETE", "/v1/keys/admin", headers=second)
    with service(tmp_path) as restarted:
        restarted.refused("GET", "/v1/keys", status=401)


def test_the_first_key_is_made_once_kept_private_and_replaced_by_a_given_one(tmp_path):
    with opened(Settings(data_dir=tmp_path, workers=0, admin_key=None)) as context:
        made = keys.ensure_first_key(context)
        assert keys.ensure_first_key(context) == made == (tmp_path / "admin.key").read_text().strip()
        assert (tmp_path / "admin.key").stat().st_mode & 0o777 == 0o600
        assert keys.authenticate(context, made, "admin").name == "admin"
    with service(tmp_path) as api, pytest.raises(Unauthenticated):
        keys.authenticate(api.context, made, "read")


def test_the_trail_says_who_changed_a_recommendation(each_api, unique):
    simulated_plant.install(each_api, unique)
    advice = each_api.solve(f"/v1/systems/{unique}/reviews")["recommendations"][0]
    planner, path = make_key(each_api, f"planner-{unique}", "plan"), f"/v1/recommendations/{advice['id']}"
    each_api.ok("PATCH", path, {"status": "accepted", "external_ref": "WO-7"}, headers=bearer(planner["key"]))
    each_api.ok("PATCH", path, {"status": "done"})

    trail = each_api.items(f"{path}/changes", limit=2)
    assert [(entry["actor"], entry["changes"]) for entry in trail] == [
        ("review", {"status": "open"}),
        (planner["name"], {"status": "accepted", "external_ref": "WO-7"}),
        ("admin", {"status": "done"}),
    ]
    assert each_api.items("/v1/audit", actor=planner["name"]) == [trail[1]]
    assert each_api.items("/v1/audit", asset_id=advice["asset_id"], since=trail[1]["at"]) == trail[1:]
    each_api.refused("GET", "/v1/recommendations/none/changes", status=404)
