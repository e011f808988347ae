"""What may be reached, and what stays secret. Every host that a request could go to is a server of the test's own."""

import base64
import json
import logging
import os
import shutil
import ssl
import subprocess

import httpx
import pytest

from app.errors import Invalid
from app.ingest.sources import web
from app.ingest.sources.allowed import Allowed
from app.ingest.sources.endpoint import Endpoint
from app.settings import Settings
from tests.server import Client, eventually
from tests.unattended.outside import (
    ALLOWED_HOST,
    OTHER_HOST,
    SECRET,
    folder_source,
    http_source,
    run_now,
    table,
    values_of,
)


def allowing(hosts="", folders="", **more):
    return Allowed.of(Settings(allowed_hosts=hosts, allowed_folders=str(folders), **more))


@pytest.mark.parametrize(
    ("hosts", "url", "is_allowed"),
    [
        ("", "http://cmms.example/", False),
        (" , ", "http://cmms.example/", False),
        ("other.example, CMMS.example", "https://cmms.EXAMPLE:8443/", True),
        ("cmms.example", "http://cmms.example.other.example/", False),
        ("cmms.example", "http://cmms.example@other.example/", False),
        ("cmms.example", "http://other.example/cmms.example#@cmms.example", False),
        ("cmms.example", "ftp://cmms.example/", False),
        ("cmms.example:443", "https://cmms.example/", True),
        ("cmms.example:443", "http://cmms.example/", False),
        ("*.plant.example", "http://a.b.plant.example/", True),
        ("*.plant.example", "http://otherplant.example/", False),
        ("*.plant.example:9090", "http://a.plant.example:9091/", False),
        ("bücher.example", "http://BÜCHER.example/", True),
        ("192.0.2.0/25", "http://192.0.2.127/", True),
        ("192.0.2.0/25", "http://192.0.2.128/", False),
        ("192.0.2.1", "http://192.0.2.10/", False),
        ("*.2.1", "http://192.0.2.1/", False),
        ("[2001:db8::1]:80", "http://[2001:db8::1]/", True),
        ("2001:db8::/32", "http://[2001:db8::1]:81/", True),
    ],
)
def test_hosts_are_matched_as_text_with_no_request(hosts, url, is_allowed):
    assert allowing(hosts).has_host(httpx.URL(url)) == is_allowed


def test_a_host_that_is_not_allowed_is_refused_at_creation_by_the_setting(api, site):
    other = site(host=OTHER_HOST)
    for path, body in [
        ("/v1/webhooks", {}),
        ("/v1/sources", {"kind": "http"}),
        ("/v1/sources", {"kind": "prometheus", "query": "up"}),
    ]:
        assert "WEARWISE_ALLOWED_HOSTS" in api.refused("POST", path, body | {"url": other.url})
        assert "WEARWISE_ALLOWED_HOSTS" in api.refused("PUT", f"{path}/mine", body | {"url": other.url})
    assert other.requests == []


def test_only_an_admin_defines_sources_and_webhooks_while_lesser_keys_read_and_run(api, guarded_sqlite, site, drop):
    def client(role):
        return Client(guarded_sqlite.url, api.ok("POST", "/v1/keys", {"name": role, "role": role})["key"])

    source, planner, reader = folder_source(api, drop), client("plan"), client("read")
    for path, body in [("/v1/webhooks", {"url": site().url}), ("/v1/sources", {"kind": "folder", "path": str(drop)})]:
        planner.refused("POST", path, body, status=403)
        for method in ("PUT", "PATCH", "DELETE"):
            planner.refused(method, f"{path}/{source['id']}", body, status=403)
    planner.refused("GET", "/v1/webhooks", status=403)
    reader.refused("POST", f"/v1/sources/{source['id']}/runs", status=403)

    assert reader.items("/v1/sources") == [source]
    assert run_now(client("ingest"), source)["status"] == "succeeded"


def test_a_host_that_is_no_longer_allowed_is_refused_at_use(site):
    receiver = site()
    endpoint = Endpoint(url=receiver.url)
    with pytest.raises(Invalid, match="WEARWISE_ALLOWED_HOSTS"):
        web.post(allowing(), endpoint, b"{}", {}, 5)
    with pytest.raises(Invalid, match="WEARWISE_ALLOWED_HOSTS"), web.get(allowing(), endpoint, endpoint.address, 5):
        pass
    assert receiver.requests == []


def test_a_redirect_is_followed_only_to_an_allowed_host_and_without_the_credentials(api, site, unique):
    other, mirror = site(host=OTHER_HOST), site(lambda _request: (200, {}, table(unique, [1]).encode()))
    moves = {"/out": other.url, "/here": "/there", "/there": mirror.url, "/round": "/round"}
    first = site(lambda request: (302, {"Location": moves[request.url.path], "Set-Cookie": "session=1"}, b""))
    credentials = {"headers": {"X-Api-Key": "a-key"}, "username": "reader", "password": "a-password"}

    assert run_now(api, http_source(api, f"{first.url}/here", **credentials))["stored"] == 1

    basic = "Basic " + base64.b64encode(b"reader:a-password").decode()
    sent = [[each.headers[name] for name in ("x-api-key", "authorization", "cookie")] for each in first.requests]
    assert sent == [["a-key", basic, None]] * 2
    assert not {"x-api-key", "authorization", "cookie"} & {name.lower() for name in mirror.requests[0].headers}
    assert "WEARWISE_ALLOWED_HOSTS" in run_now(api, http_source(api, f"{first.url}/out"))["error"]
    assert "redirects" in run_now(api, http_source(api, f"{first.url}/round"))["error"]
    assert other.requests == []


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed, so no certificate can be made")
def test_https_needs_a_trusted_certificate_and_is_never_left_for_http(site, tmp_path, monkeypatch, request):
    made = "req -x509 -newkey ed25519 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext"
    subprocess.run(["openssl", *made.split(), f"subjectAltName=IP:{ALLOWED_HOST}"], cwd=tmp_path, check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    plain = site()
    secure = site(lambda _request: (302, {"Location": plain.url}, b""), tls=tls)

    def failure():
        endpoint = Endpoint(url=secure.url)
        with pytest.raises(web.RemoteFailure) as caught, web.get(allowing(ALLOWED_HOST), endpoint, endpoint.address, 5):
            pass
        return str(caught.value)

    assert "certificate verify failed" in failure()
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
    web._trusted_certificates.cache_clear()
    request.addfinalizer(web._trusted_certificates.cache_clear)
    assert "from https to http" in failure()
    assert (len(secure.requests), plain.requests) == (1, [])


def test_a_proxy_from_the_environment_is_used_only_if_it_is_allowed_and_widens_nothing(site, monkeypatch):
    receiver, proxy = site(), site(host=OTHER_HOST)
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("http_proxy", proxy.url)

    def requests_after_a_post(hosts):
        web.post(allowing(hosts), Endpoint(url=receiver.url), b"{}", {}, 5)
        return len(receiver.requests), len(proxy.requests)

    assert requests_after_a_post(ALLOWED_HOST) == (1, 0)
    assert requests_after_a_post(f"{ALLOWED_HOST},{OTHER_HOST}") == (1, 1)
    with pytest.raises(Invalid, match="WEARWISE_ALLOWED_HOSTS"):
        requests_after_a_post(OTHER_HOST)
    monkeypatch.setenv("no_proxy", ALLOWED_HOST)
    assert requests_after_a_post(f"{ALLOWED_HOST},{OTHER_HOST}") == (2, 1)


def test_a_folder_that_is_not_allowed_is_refused_however_it_is_spelt(api, drop, tmp_path):
    twin = drop.parent.with_name(drop.parent.name + "-twin")
    twin.mkdir()
    (drop / "link").symlink_to(tmp_path)
    for path in [tmp_path, tmp_path / "absent", twin, drop / ".." / "..", drop / "link", "..", f"{drop.name}/link"]:
        assert "WEARWISE_ALLOWED_FOLDERS" in api.refused("POST", "/v1/sources", {"kind": "folder", "path": str(path)})
    assert "no such folder" in api.refused("POST", "/v1/sources", {"kind": "folder", "path": str(drop / "absent")})


def test_no_folder_is_allowed_until_listed_and_the_data_folder_never(tmp_path):
    with pytest.raises(Invalid, match="WEARWISE_ALLOWED_FOLDERS"):
        allowing().real_path(tmp_path)
    with pytest.raises(Invalid, match="own data folder"):
        allowing(folders=tmp_path, data_dir=tmp_path / "data").real_path(tmp_path / "data" / "a.csv")


def test_a_link_that_comes_later_is_followed_only_within_the_allowed_folders(api, drop, tmp_path, unique):
    inbox = drop / "inbox"
    inbox.mkdir()
    source = folder_source(api, inbox)
    (tmp_path / "private.csv").write_text(table(unique, [1]))
    (drop / "shared.csv").write_text(table(unique, [2]))
    (inbox / "out.csv").symlink_to(tmp_path / "private.csv")
    (inbox / "in.csv").symlink_to(drop / "shared.csv")
    os.mkfifo(inbox / "pipe.csv")
    assert "WEARWISE_ALLOWED_FOLDERS" in run_now(api, source)["error"]

    inbox.rename(drop / "moved")
    inbox.symlink_to(tmp_path)

    assert "WEARWISE_ALLOWED_FOLDERS" in run_now(api, source)["error"]
    assert values_of(api, unique) == [2.25]


def test_secrets_come_back_in_no_answer_and_no_log_even_if_the_other_side_echoes_them(api, guarded_sqlite, site):
    secrets = ["pass-in-url", "T0KEN-in-path", "token-in-query", "token-in-header", "pass-in-field", SECRET[6:]]
    echoed = " ".join(secrets[:5])
    answers = iter(
        [
            (200, {}, f"{echoed},wear\n1,2\n".encode()),
            (200, {}, f"asset_id,time,wear\na,2025-01-01T00:00:00Z,1\na,{secrets[3]},{secrets[2]}\n".encode()),
            (302, {"Location": f"/{secrets[2]}"}, b""),
            (401, {}, echoed.encode()),
            (400, {}, json.dumps({"error": echoed}).encode()),
        ]
    )
    echo = site(lambda _request: next(answers, (500, {}, echoed.encode())))
    url = echo.url.replace("//", f"//reader:{secrets[0]}@") + f"/{secrets[1]}?key={secrets[2]}"
    endpoint = {"url": url, "headers": {"Authorization": f"Bearer {secrets[3]}"}, "password": secrets[4]}

    source = http_source(api, **endpoint)
    query = api.ok("POST", "/v1/sources", endpoint | {"kind": "prometheus", "query": "up", "enabled": False})
    runs = [*(run_now(api, source) for _ in range(3)), run_now(api, query)]
    webhook = api.ok("POST", "/v1/webhooks", endpoint | {"secret": SECRET})
    api.ok("POST", f"/v1/webhooks/{webhook['id']}/pings")
    eventually(lambda: api.items("/v1/webhooks")[0]["error"])
    lists = [api.items(path) for path in ("/v1/sources", "/v1/webhooks", f"/v1/webhooks/{webhook['id']}/deliveries")]
    refusals = [
        api.post("/v1/webhooks", json=endpoint | bad).text
        for bad in ({"url": "x" + url}, {"secret": SECRET + "!"}, {"headers": {"A": secrets[3] + "\n"}}, {"events": 1})
    ]

    assert "Prometheus says: ***" in runs[-1]["error"]
    assert echo.requests[0].headers["authorization"] == f"Bearer {secrets[3]}"
    assert (webhook["url"], webhook["headers"]) == (f"{echo.url}/***", {"Authorization": "***"})
    everything = json.dumps([source, query, runs, webhook, lists, refusals]) + guarded_sqlite.output()
    assert [secret for secret in secrets if secret.lower() in everything.lower()] == []
    assert "url: ***" in api.refused("PUT", f"/v1/sources/{source['id']}", source["definition"])


def test_the_most_talkative_log_holds_no_address(site, caplog):
    with caplog.at_level(logging.DEBUG):
        web.post(allowing(ALLOWED_HOST), Endpoint(url=f"{site().url}/?key=token-in-query"), b"{}", {}, 5)
    assert "token-in-query" not in caplog.text


def test_a_secret_that_is_quoted_in_part_is_hidden_too():
    endpoint = Endpoint(url="http://cmms.example/readings", headers={"X-Key": "0123456789ABCDEF"})
    assert endpoint.scrub("readings: '0123456789ab...' is no number") == "readings: '***...' is no number"
