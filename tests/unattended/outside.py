"""The world outside the service, on loopback: a web server that does as a test says, and a small plant."""

import threading
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx

ALLOWED_HOST, OTHER_HOST = "127.0.0.1", "127.0.0.2"
SECRET = "whsec_" + "dGhlIHRlc3RzJyBvd24gc2lnbmluZyBzZWNyZXQh"
DAILY = {"every_seconds": 86_400}


@dataclass(frozen=True)
class Received:
    url: httpx.URL
    headers: Message
    body: bytes


class Site:
    """`answer(request)` gives the status, the headers and the body. Its port is held, but closed until `open`."""

    def __init__(self, answer=lambda _request: (204, {}, b""), host=ALLOWED_HOST, tls=None):
        self.answer, self.requests, site = answer, [], self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                request = Received(httpx.URL(self.path), self.headers, body)
                site.requests.append(request)
                status, headers, content = site.answer(request)
                self.send_response(status)
                for name, value in ({"Content-Length": len(content)} | headers).items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(content)

            def do_POST(self):
                self.do_GET()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((host, 0), Handler, bind_and_activate=False)
        self._server.server_bind()
        self._is_open = False
        if tls is not None:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://{host}:{self._server.server_port}"

    def open(self):
        self._server.server_activate()
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        self._is_open = True
        return self

    def close(self):
        if self._is_open:
            self._server.shutdown()
        self._server.server_close()


def table(asset_id, days, line_end="\n"):
    """A file of one reading a day in January 2025, each of its day's number and a quarter."""
    rows = [f"{asset_id},2025-01-{day:02}T00:00:00Z,{day}.25" for day in days]
    return line_end.join(["asset_id,time,wear", *rows, ""])


def values_of(api, asset_id):
    return [reading["value"] for reading in api.items("/v1/readings", asset_id=asset_id)]


def run_now(api, source):
    return api.ok("POST", f"/v1/sources/{source['id']}/runs", headers={"Prefer": "wait=200"})


def send_wear(api, asset_id, age, value):
    reading = {"asset_id": asset_id, "signal": "wear", "age": age, "value": value}
    api.ok("POST", "/v1/readings", {"readings": [reading], "asset_class": "pump"})


def pump_system(api, name, pumps=2):
    """Stores a system of nearly new pumps, which fail at a wear of 10; gives their ids."""
    asset_ids = [f"{name}-{number}" for number in range(pumps)]
    readings = [{"asset_id": each, "signal": "wear", "age": 1, "value": 0.1} for each in asset_ids]
    api.ok("POST", "/v1/readings", {"readings": readings, "asset_class": "pump"})
    known = {"kind": "gamma", "signal": "wear", "failure_threshold": 10, "parameters": {"shape": 2, "scale": 0.05}}
    group = {
        "id": "pumps",
        "required": pumps,
        "production_cost": 100,
        "preventive_cost": 30,
        "corrective_cost": 75,
        "model_id": api.solve("/v1/rul/models", known)["id"],
        "units": [{"id": each} for each in asset_ids],
    }
    problem = {
        "groups": [group],
        "setup_cost": 40,
        "safety_level": 0.95,
        "load_wear_exponent": 1,
        "load_cost_exponent": 1,
        "cycle_length": 10,
    }
    api.ok("PUT", f"/v1/systems/{name}", {"kind": "scope", "problem": problem})
    return asset_ids


def raise_recommendations(api, name, count=1):
    for asset_id in pump_system(api, name, count):
        send_wear(api, asset_id, 100, 11)
    return api.solve(f"/v1/systems/{name}/reviews")["recommendations"]


def http_source(api, url, **fields):
    """Paused unless the test says otherwise, so that each run is one that the test asked for."""
    body = {"kind": "http", "url": url, "mapping": {"asset_class": "pump"}, "enabled": False}
    return api.ok("POST", "/v1/sources", body | fields)


def folder_source(api, folder, **fields):
    body = {"kind": "folder", "path": str(folder), "mapping": {"asset_class": "pump"}, "enabled": False}
    return api.ok("POST", "/v1/sources", body | fields)


def remove_sources_and_webhooks(api):
    """One left behind would go on calling a port that is no longer the test's."""
    for path in ("/v1/sources", "/v1/webhooks"):
        for each in api.items(path):
            api.ok("DELETE", f"{path}/{each['id']}")
