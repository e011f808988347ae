"""Simulated pumps, sent through the API, for checks that need a service with something in it."""

from datetime import UTC, datetime, timedelta

import numpy as np

THRESHOLD = 10
BEGAN = datetime(2020, 1, 1, tzinfo=UTC)
KNOWN_WEAR = {
    "kind": "gamma",
    "signal": "wear",
    "failure_threshold": THRESHOLD,
    "parameters": {"shape": 0.08, "scale": 0.25},
}


def send_pumps(api, name, levels=(10.5, 9.0, 3.0, 1.0), past_lives=0):
    """Pumps of the class `name`, read daily: some lives run to failure, then one up to each of these levels."""
    random = np.random.default_rng(0)
    ids = [f"{name}-{number}" for number in range(len(levels))]
    readings, events = [], []
    for asset_id, level in zip(ids, levels, strict=True):
        began = BEGAN
        for life in range(past_lives + 1):
            wear = np.cumsum(np.append(0, random.gamma(2.0, 0.25, 200)))
            wear = wear[: np.searchsorted(wear, THRESHOLD if life < past_lives else level) + 1]
            times = [began + timedelta(days=day) for day in range(wear.size)]
            events.append({"asset_id": asset_id, "kind": "installed", "time": began.isoformat()})
            readings += [
                {"asset_id": asset_id, "signal": "wear", "value": round(value, 4), "time": time.isoformat()}
                for value, time in zip(wear.tolist(), times, strict=True)
            ]
            if life < past_lives:
                events.append({"asset_id": asset_id, "kind": "failed", "time": times[-1].isoformat()})
                began = times[-1] + timedelta(days=1)
    api.ok("POST", "/v1/events", {"events": events, "asset_class": name})
    api.ok("POST", "/v1/readings", {"readings": readings})
    return ids


def put_system(api, name, asset_ids, model_id):
    """A scope system that is reviewed only when asked."""
    group = {
        "id": "pumps",
        "required": len(asset_ids) - 1,
        "production_cost": 400,
        "preventive_cost": 300,
        "corrective_cost": 900,
        "model_id": model_id,
        "units": [{"id": asset_id} for asset_id in asset_ids],
    }
    problem = {
        "groups": [group],
        "setup_cost": 500,
        "safety_level": 0.95,
        "load_wear_exponent": 1,
        "load_cost_exponent": 1,
        "cycle_length": 24,
        "min_cycles": 6,
    }
    api.ok("PUT", f"/v1/systems/{name}", {"kind": "scope", "problem": problem})
    api.ok("PUT", f"/v1/systems/{name}/schedule", {"on_new_data": False})


def install(api, name, **pumps):
    """Pumps, a model of their wear and their system, all under `name`; gives the model's id and the pumps'."""
    asset_ids = send_pumps(api, name, **pumps)
    model_id = api.solve("/v1/rul/models", KNOWN_WEAR)["id"]
    put_system(api, name, asset_ids, model_id)
    return model_id, asset_ids
