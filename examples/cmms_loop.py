"""The whole loop as a CMMS drives it, on three simulated pumps.

    mkdir -p /tmp/drop
    export WEARWISE_ADMIN_KEY=a-long-key-of-your-own
    WEARWISE_ALLOWED_HOSTS=127.0.0.1 WEARWISE_ALLOWED_FOLDERS=/tmp/drop wearwise serve --data-dir /tmp/trial &
    python examples/cmms_loop.py /tmp/drop

It needs only httpx and standardwebhooks, and deletes what it made, apart from the model and the recommendation.
"""

import argparse
import os
import queue
import threading
import uuid
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from typing import Any

import httpx
import standardwebhooks

Json = dict[str, Any]

FAILURE_THRESHOLD = 10
WEAR_NOW = {"pump-1": 2.1, "pump-2": 10.4, "pump-3": 1.3}
WAIT_SECONDS = 120


class Wearwise:
    def __init__(self, url: str, key: str) -> None:
        self._client = httpx.Client(base_url=f"{url}/v1", headers={"Authorization": f"Bearer {key}"}, timeout=90)

    def call(self, method: str, path: str, body: Json | None = None, **parameters: str) -> Any:
        answer = self._client.request(method, path, json=body, params=parameters, headers={"Prefer": "wait=60"})
        if answer.is_error:
            raise SystemExit(f"{method} {path}: {answer.json()['detail']}")
        return answer.json() if answer.content else None


class Receiver(HTTPServer):
    """Checks each delivery's signature and queues it. A real CMMS would store it before it answers."""

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Delivery)
        self.secret = ""
        self.seen: set[str] = set()
        self.news: queue.Queue[Json] = queue.Queue()


class Delivery(BaseHTTPRequestHandler):
    server: Receiver

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers["content-length"]))
        try:
            news = standardwebhooks.Webhook(self.server.secret).verify(body, dict(self.headers))
        except standardwebhooks.WebhookVerificationError:
            return self.send_error(401)
        # A delivery comes again if our answer to it was lost.
        if self.headers["webhook-id"] not in self.server.seen:
            self.server.seen.add(self.headers["webhook-id"])
            self.server.news.put(news)
        self.send_response(204)
        return self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass


def describe_plant(api: Wearwise, plant: str, undo: ExitStack) -> None:
    """Once: the assets, how they wear, and what the plant needs of them."""
    pumps = [f"{plant}-{pump}" for pump in WEAR_NOW]
    for pump in pumps:
        api.call("PUT", f"/assets/{pump}", {"asset_class": "simulated-pump"})
        undo.callback(api.call, "DELETE", f"/assets/{pump}")
    wear = {"signal": "wear", "failure_threshold": FAILURE_THRESHOLD, "parameters": {"shape": 0.1, "scale": 0.05}}
    model = api.call("POST", "/rul/models", {"kind": "gamma", **wear})["result"]
    costs = {"production_cost": 400, "preventive_cost": 300, "corrective_cost": 900}
    group = {"id": "pumps", "required": 3, "model_id": model["id"], "units": [{"id": pump} for pump in pumps], **costs}
    problem = {
        "groups": [group],
        "setup_cost": 50,
        "safety_level": 0.95,
        "load_wear_exponent": 1,
        "load_cost_exponent": 1,
        "cycle_length": 168,
    }
    api.call("PUT", f"/systems/{plant}", {"kind": "scope", "problem": problem})
    undo.callback(api.call, "DELETE", f"/systems/{plant}")
    api.call("PUT", f"/systems/{plant}/schedule", {"settle_seconds": 1})


def connect(api: Wearwise, plant: str, folder: Path, undo: ExitStack) -> Receiver:
    """Once: where readings come from, and where recommendations go."""
    source = {"kind": "folder", "path": str(folder), "pattern": f"{plant}*.csv", "schedule": {"every_seconds": 1}}
    api.call("PUT", f"/sources/{plant}", source)
    undo.callback(api.call, "DELETE", f"/sources/{plant}")
    receiver = undo.enter_context(Receiver())
    webhook = {"url": f"http://127.0.0.1:{receiver.server_port}/", "events": ["recommendation.raised"]}
    receiver.secret = api.call("PUT", f"/webhooks/{plant}", webhook)["secret"]
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    undo.callback(receiver.shutdown)
    undo.callback(api.call, "DELETE", f"/webhooks/{plant}")
    return receiver


def export_readings(plant: str, file: Path) -> None:
    """What the historian does: ten days of simulated wear."""
    today = datetime.now(UTC).replace(microsecond=0)
    rows = [
        f"{plant}-{pump},{(today - timedelta(days=days_ago)).isoformat()},{wear - 0.12 * days_ago:.2f}\n"
        for pump, wear in WEAR_NOW.items()
        for days_ago in range(10)
    ]
    file.write_text("asset_id,time,wear\n" + "".join(rows))


def work_order(recommendation: Json) -> Json:
    """The recommendation in Maximo's field names."""
    return {
        "externalrefid": recommendation["id"],
        "assetnum": recommendation["asset_id"],
        "description": recommendation["title"],
        "description_longdescription": recommendation["reason"],
        "worktype": {"corrective": "CM", "preventive": "PM"}[recommendation["action"]],
        "wopriority": recommendation["priority"],
        "targcompdate": recommendation["due_at"],
    }


def carry_out(api: Wearwise, recommendation: Json) -> None:
    number, path = "WO-1001", f"/recommendations/{recommendation['id']}"
    print(f"Work order {number}:")
    for field, value in work_order(recommendation).items():
        print(f"  {field}: {value}")
    api.call("PATCH", path, {"status": "accepted", "external_ref": number})
    api.call("PATCH", path, {"status": "done"})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="a folder that WEARWISE_ALLOWED_FOLDERS allows")
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    arguments = parser.parse_args()
    api = Wearwise(arguments.url, os.environ.get("WEARWISE_ADMIN_KEY") or parser.error("set WEARWISE_ADMIN_KEY"))
    plant, folder = f"trial-{uuid.uuid4().hex[:6]}", arguments.folder.resolve()

    with ExitStack() as undo:
        describe_plant(api, plant, undo)
        receiver = connect(api, plant, folder, undo)
        export_readings(plant, folder / f"{plant}.csv")
        undo.callback((folder / f"{plant}.csv").unlink)
        print(f"Dropped {plant}.csv; waiting for the review that follows.")

        while (recommendation := receiver.news.get(timeout=WAIT_SECONDS)["data"])["system_id"] != plant:
            pass
        carry_out(api, recommendation)

        # A CMMS that takes no webhooks learns the same by asking from the latest `updated_at` that it has seen.
        feed = api.call("GET", "/recommendations", system_id=plant, updated_since=recommendation["updated_at"])
        for each in feed["items"]:
            print(f"Feed: {each['title']} is {each['status']} ({each['external_ref']})")
        lives = api.call("GET", f"/assets/{recommendation['asset_id']}/lives")["items"]
        print(f"Lives of {recommendation['asset_id']}: {', '.join(life['outcome'] for life in lives)}")


if __name__ == "__main__":
    main()
