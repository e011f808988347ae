"""The console's guards and pages, over plain HTTP."""

import json
import re

import httpx
import pytest

from app.console.formats import number, percent
from app.console.sheets.results import SHEETS
from app.main import JOB_KINDS
from tests.cases import case
from tests.server import KEY

PAGES = ["/", "/assets", "/systems", "/models", "/jobs", "/upload"]


def signed_in(url, key=KEY):
    console = httpx.Client(base_url=url, trust_env=False, timeout=120)
    assert console.post("/sign-in", data={"key": key}).status_code == 303
    console.token = re.search(r'name="token" value="(\w+)"', console.get("/jobs").text)[1]
    return console


def charts_of(page):
    return [json.loads(text) for text in re.findall(r'<script type="application/json">(.*?)</script>', page.text)]


@pytest.fixture
def asset(api, unique):
    api.ok("PUT", f"/v1/assets/{unique}", {"asset_class": unique})
    return unique


@pytest.mark.parametrize("path", [*PAGES, "/assets/x", "/systems/x", "/models/x", "/jobs/x", "/jobs/x/progress"])
def test_no_page_shows_without_signing_in(sqlite_server, path):
    response = httpx.get(sqlite_server.url + path, trust_env=False)
    assert (response.status_code, response.headers["location"].split("?")[0]) == (303, "/sign-in")


def test_a_wrong_key_starts_no_session_and_a_right_one_is_not_kept_in_the_cookie(sqlite_server):
    wrong, right = (httpx.post(f"{sqlite_server.url}/sign-in", data={"key": k}, trust_env=False) for k in ("no", KEY))
    assert (wrong.status_code, wrong.cookies) == (401, {})
    assert KEY not in right.headers["set-cookie"]
    assert "httponly" in right.headers["set-cookie"].lower()


@pytest.mark.parametrize(
    "wanted", ["//elsewhere.invalid", "/\\elsewhere.invalid", "https://elsewhere.invalid", "/\t/x"]
)
def test_signing_in_never_leads_to_another_site(sqlite_server, wanted):
    response = httpx.post(f"{sqlite_server.url}/sign-in", data={"key": KEY, "wanted": wanted}, trust_env=False)
    assert response.headers["location"] == "/"


def test_a_change_needs_the_pages_token_and_must_come_from_this_site(sqlite_server, api, asset):
    console, path = signed_in(sqlite_server.url), f"/assets/{asset}/events"
    form = {"kind": "failed", "token": console.token}
    assert console.post(path, data=form | {"token": "guess"}).status_code == 403
    for header in ({"Origin": "https://elsewhere.invalid"}, {"Sec-Fetch-Site": "same-site"}):
        assert console.post(path, data=form, headers=header).status_code == 403
    assert api.items("/v1/events", asset_id=asset) == []
    assert console.post(path, data=form, headers={"Origin": sqlite_server.url}).status_code == 303
    assert len(api.items("/v1/events", asset_id=asset)) == 1


def test_a_session_has_its_keys_role_and_ends_with_the_key(sqlite_server, api, asset):
    key = api.ok("POST", "/v1/keys", {"name": asset, "role": "read"})
    console = signed_in(sqlite_server.url, key["key"])
    assert "Record a failure" not in console.get(f"/assets/{asset}").text
    assert console.post(f"/assets/{asset}/events", data={"kind": "failed", "token": console.token}).status_code == 403
    api.ok("DELETE", f"/v1/keys/{key['id']}")
    assert console.get("/").status_code == 303


def test_a_cookie_is_worthless_after_signing_out_and_never_opens_the_api(sqlite_server):
    console = signed_in(sqlite_server.url)
    cookies = dict(console.cookies)
    assert console.get("/v1/assets").status_code == 401
    console.post("/sign-out", data={"token": console.token})
    assert httpx.get(sqlite_server.url, cookies=cookies, trust_env=False).status_code == 303


def test_every_page_opens_and_a_long_life_is_thinned_without_losing_its_ends(each_api, unique):
    rows = [{"asset_id": unique, "signal": "wear", "value": age / 2, "age": age} for age in range(5000)]
    each_api.ok("POST", "/v1/readings", {"readings": rows, "asset_class": unique})
    console = signed_in(each_api.base_url)
    assert [console.get(path).status_code for path in [*PAGES, "/assets?order=risk"]] == [200] * 7
    drawn = charts_of(console.get(f"/assets/{unique}"))[0]["data"][0]
    assert 700 < len(drawn["x"]) <= 801
    assert (drawn["x"][0], drawn["x"][-1], drawn["y"][-1]) == (0, 4999, 2499.5)


@pytest.mark.parametrize(("path", "status"), [("/assets/nobody", 404), ("/?cursor=x", 422), ("/?status=x", 422)])
def test_a_refusal_is_a_page(sqlite_server, path, status):
    response = signed_in(sqlite_server.url).get(path)
    assert (response.status_code, response.headers["content-type"]) == (status, "text/html; charset=utf-8")


def test_a_message_shows_its_field_names_as_code_and_the_users_words_as_text(sqlite_server):
    page = signed_in(sqlite_server.url).get("/assets/`<b>`").text
    assert "<code>&lt;b&gt;</code>" in page


def test_every_kind_of_job_has_a_picture():
    assert {kind.name for kind in JOB_KINDS} - SHEETS.keys() == {"system.review"}


def test_numbers_are_never_rounded_into_certainty():
    assert [percent(share) for share in (0, 1e-6, 0.05, 0.9996, 1)] == ["0%", "<0.1%", "5%", ">99.9%", "100%"]
    assert [number(value) for value in (0, 0.012345, 1200, 1234567.8)] == ["0", "0.01235", "1,200", "1,234,568"]


SHORT_LIVES = {"lifetime": {"shape": 3, "scale": 100}, "inspection_interval": 10, "precision": 0.05}
UNUSUAL_RESULTS = {
    "no scope lasts long enough": (
        "scope/optimizations",
        case("scope-15", min_cycles=60, reliability_model="recursive"),
    ),
    "nothing is maintained": ("scope/optimizations", case("scope-15", reliability_model="fixed_load", method="aco")),
    "no scope lasts a cycle": (
        "scope/optimizations",
        case("scope-15", safety_level=1 - 1e-15, budget=0, load_wear_exponent=5, reliability_model="fixed_load"),
    ),
    "no policy is available enough": ("policies/multistate/optimizations", case("multistate-5", min_availability=0.99)),
    "no policy is cheap enough": ("policies/imperfect/optimizations", case("imperfect-moulding", budget=1)),
    "one part": ("policies/opportunistic/optimizations", case("opportunistic-bearings", components=1, **SHORT_LIVES)),
    "failures cost nothing": (
        "policies/opportunistic/optimizations",
        case("opportunistic-bearings", failure_cost=0, **SHORT_LIVES),
    ),
    "no thresholds are safe enough": (
        "policies/opportunistic/optimizations",
        case("opportunistic-bearings", max_failure_rate=1e-12, **SHORT_LIVES),
    ),
    "a large fleet": ("fleet/optimizations", case("fleet-500", method="heuristic")),
    "a simulation with no time": ("fleet/simulations", case("fleet-50", time_limit=1e-6)),
    "a calibration with no time": ("fleet/calibrations", case("fleet-50", time_limit=1e-6, reliability_target=0.9)),
    "a plant with no time": ("scope/simulations", case("scope-15", time_limit=1e-6, unplanned_stop_cost=1)),
    "a model from known values": ("rul/models", {"kind": "weibull", "parameters": {"shape": 0.5, "scale": 10}}),
}


@pytest.mark.parametrize(("path", "body"), UNUSUAL_RESULTS.values(), ids=UNUSUAL_RESULTS)
def test_an_unusual_result_has_its_page_too(sqlite_server, api, path, body):
    job = api.ok("POST", f"/v1/{path}", body, headers={"Prefer": "wait=200"})
    assert job["status"] == "succeeded", job["error"]
    assert signed_in(sqlite_server.url).get(f"/jobs/{job['id']}").status_code == 200
