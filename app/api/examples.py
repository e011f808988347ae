"""For Swagger UI: a body and path for each route, which succeed on the demo plant."""

from typing import Any

from app.services.demo import bodies
from app.services.demo.plant import PUMPS

PATH_VALUES = {
    "asset_id": "pump-2",
    "asset_class": PUMPS.asset_class,
    "system_id": "demo-cooling",
    "model_id": bodies.model_id(PUMPS),
    "job_id": "demo-fleet.optimization",
    "source_id": bodies.SOURCE_ID,
    "webhook_id": bodies.WEBHOOK_ID,
    "delivery_id": bodies.DELIVERY_ID,
}

_LIFETIMES = [{"age": 3100}, {"age": 4200}, {"age": 4700}, {"age": 2500, "failed": False, "count": 4}]
_HISTORY = {"id": "spare-pump", "ages": [0, 500, 1000], "signals": {PUMPS.signal: [300, 385, 490]}}

# By operation, then by the name that the example is offered under. Decisions are in `bodies.DECISIONS`.
BODIES: dict[str, dict[str, Any]] = {
    "put_asset": {"A pump": {"asset_class": PUMPS.asset_class, "name": "Cooling pump (simulated)", "site": "Hall A"}},
    "add_readings": {
        "By age, creating the asset": {
            "asset_class": "demo-valve",
            "readings": [{"asset_id": "valve-1", "signal": "leak_ml_min", "value": 1.4, "age": 1200}],
        }
    },
    "add_events": {
        "An installation": {
            "asset_class": "demo-valve",
            "events": [{"asset_id": "valve-1", "kind": "installed", "time": "2025-03-01T06:00:00Z"}],
        }
    },
    "train_model": {
        "Wear to a threshold, from stored readings": bodies.training(PUMPS),
        "The best kind for many signals": {"kind": "auto", "asset_class": "demo-bearing", "activate": False},
        "From lifetimes": {"kind": "weibull", "lifetimes": _LIFETIMES},
        "From the maker's figures": {"kind": "weibull", "parameters": {"shape": 2.5, "scale": 4000}},
    },
    "predict_remaining_life": {
        "Stored assets": {"model_id": bodies.model_id(PUMPS), "asset_ids": ["pump-2", "pump-3"], "within": [168, 720]},
        "A history sent along": {"model_id": bodies.model_id(PUMPS), "histories": [_HISTORY]},
    },
    "put_review_schedule": {"On new data and each Monday": {"on_new_data": True, "cron": "0 6 * * 1"}},
    "switch_source": {"Pause": {"enabled": False}},
    "switch_webhook": {"Pause": {"enabled": False}},
    "put_active_model": {"The demo's model": {"model_id": bodies.model_id(PUMPS)}},
    "put_system": {body["name"]: body for body in bodies.SYSTEMS.values()},
    "change_recommendation": {"Accept": {"status": "accepted", "external_ref": "WO-1042"}, "Done": {"status": "done"}},
    "create_key": {"For a CMMS": {"name": "cmms", "role": "plan"}},
    "create_source": {"A drop folder": bodies.SOURCE},
    "put_source": {"A drop folder": bodies.SOURCE},
    "create_webhook": {"Paused": bodies.WEBHOOK},
    "put_webhook": {"Paused": bodies.WEBHOOK},
}

# Files, with the query that suits each.
FILES: dict[str, tuple[str, dict[str, str]]] = {
    "import_readings": (
        "asset_id,time,leak_ml_min\nvalve-2,2025-03-01 06:00,0.2\nvalve-2,2025-04-01 06:00,0.9\n",
        {"asset_class": "demo-valve"},
    ),
    "import_events": ("asset_id,time,kind\nvalve-2,2025-03-01 06:00,installed\n", {"asset_class": "demo-valve"}),
    "import_lifetimes": ("hours,event,count\n3100,Failed,1\n4200,Failed,1\n2500,Suspended,4\n", {}),
}
