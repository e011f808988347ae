"""Requests about the demo plant. The demo runs them, and Swagger UI offers them as its examples."""

from typing import Any

from app.services.demo.plant import BEARINGS, FANS, PRESSES, PUMPS, Family

Body = dict[str, Any]

SOURCE_ID, WEBHOOK_ID, DELIVERY_ID = "demo-inbox", "demo-cmms", "demo-ping"
# The top-level domain `invalid` is reserved, and never leads anywhere.
WEBHOOK_HOST = "cmms.invalid"


def model_id(family: Family) -> str:
    return f"{family.asset_class}-model"


def training(family: Family) -> Body:
    return {
        "kind": "gamma",
        "asset_class": family.asset_class,
        "signal": family.signal,
        "failure_threshold": family.failure_threshold,
    }


def _group(name: str, family: Family, required: int, production: float, preventive: float) -> Body:
    return {
        "id": name,
        "required": required,
        "model_id": model_id(family),
        "production_cost": production,
        "preventive_cost": preventive,
        "corrective_cost": 2.5 * preventive,
        "units": [{"id": asset_id} for asset_id in family.wear],
    }


def _compressor(name: str, ageing: float) -> Body:
    return {
        "id": name,
        "performance": [0, 4, 6],
        "degradations": [{"from": 2, "to": 1, "rate": [0.05, ageing]}, {"from": 1, "to": 0, "rate": 0.08}],
        "repairs": [
            {"id": "patch", "from": 0, "to": 1, "rate": 1.0, "cost": 400},
            {"id": "rebuild", "from": 0, "to": 2, "rate": 0.4, "cost": 1500},
            {"id": "service", "from": 1, "to": 2, "rate": 0.6, "cost": 250},
        ],
    }


def _press_part(name: str, shape: float, scale: float) -> Body:
    return {
        "id": name,
        "lifetime": {"shape": shape, "scale": scale},
        "effectiveness": 0.85,
        "preventive_duration": 1,
        "renewal_duration": 4,
        "corrective_duration": 6,
        "renewal_cost": 900,
        "monitoring_cost_rate": 0.5,
        "demand_failure_probability": 0.001,
        "speed_loss_rate": 0.003,
    }


COOLING: Body = {
    "groups": [_group("pumps", PUMPS, 3, 900, 900), _group("fans", FANS, 2, 500, 600)],
    "cycle_length": 168,
    "setup_cost": 500,
    "safety_level": 0.95,
    "load_wear_exponent": 1,
    "load_cost_exponent": 1,
}
CONVEYOR: Body = {
    "model_id": model_id(BEARINGS),
    "inspection_interval": 192,
    "failure_cost": 9000,
    "preventive_cost": 1400,
    "setup_cost": 700,
    "precision": 0.02,
}
PRESS_SHOP: Body = {
    "periods": 10,
    "model_id": model_id(PRESSES),
    "cycle_length": 24,
    "planning_threshold": 88,
    "machines": [{"id": asset_id} for asset_id in PRESSES.wear],
    "task_types": [
        {"id": "thin sheet", "load": 0.75, "lost_cost": 500, "demand": [2, 3, 2, 2, 3, 2, 3, 2, 2, 3]},
        {"id": "thick plate", "load": 1.5, "lost_cost": 800, "demand": [3, 2, 3, 3, 2, 3, 2, 3, 3, 2]},
    ],
    "preventive": {"cost": 300, "duration": 2},
    "corrective": {"cost": 1200, "duration": 4},
    "crews": 1,
}
COMPRESSORS: Body = {
    "groups": [
        {"id": "air", "required": 1, "components": [_compressor(f"compressor-{n}", 0.004 * n) for n in (1, 2, 3)]}
    ],
    "demand": 12,
    "mission_time": 12,
}
PRESS_LINE: Body = {
    "components": [_press_part("clutch", 2.2, 3000), _press_part("hydraulics", 2.8, 4500)],
    "period": 8760,
    "speed": 120,
    "margin": 1.5,
    "defect_rate": 0.05,
    "defect_cost": 4,
    "lost_time_cost_rate": 60,
    "preventive_cost_rate": 120,
    "corrective_cost_rate": 150,
    "age_step": 48,
    "max_critical_age": 2880,
}
_BEARING_AGE: Body = {"lifetime": {"model_id": model_id(BEARINGS)}, "preventive_cost": 2100, "failure_cost": 9000}
_THRESHOLDS = {"replace_above": 0.05, "join_above": 0.001}
_SHIFTS = ["thin sheet"] * 2 + ["maintenance"] * 2 + ["thick plate"] * 6

SYSTEMS: dict[str, Body] = {
    "demo-cooling": {"kind": "scope", "name": "Cooling water (simulated)", "problem": COOLING | {"min_cycles": 4}},
    "demo-conveyor": {
        "kind": "opportunistic",
        "name": "Conveyor bearings (simulated)",
        "problem": CONVEYOR | {"units": list(BEARINGS.wear)},
    },
    "demo-presses": {"kind": "fleet", "name": "Press shop (simulated)", "problem": PRESS_SHOP},
}

# By kind of job.
DECISIONS: dict[str, Body] = {
    "scope.evaluation": COOLING | {"maintain": ["pump-1", "pump-2"]},
    "scope.optimization": COOLING | {"min_cycles": 4},
    "scope.simulation": COOLING | {"unplanned_stop_cost": 20_000, "cycles": 30, "runs": 4},
    "opportunistic.evaluation": CONVEYOR | {"components": 6, "policy": _THRESHOLDS},
    "opportunistic.optimization": CONVEYOR | {"components": 6},
    "opportunistic.replay": {name: value for name, value in CONVEYOR.items() if name != "precision"},
    "age_replacement.evaluation": _BEARING_AGE | {"policy": {"replacement_age": 3000}},
    "age_replacement.optimization": _BEARING_AGE,
    "multistate.evaluation": COMPRESSORS | {"policy": {f"compressor-{n}": ["patch", "service"] for n in (1, 2, 3)}},
    "multistate.optimization": COMPRESSORS | {"budget": 700},
    "imperfect.evaluation": PRESS_LINE
    | {"policy": {part: {"critical_age": 960, "min_interval": 480} for part in ("clutch", "hydraulics")}},
    "imperfect.optimization": PRESS_LINE,
    "fleet.evaluation": PRESS_SHOP
    | {"schedule": {name: _SHIFTS if name == "press-2" else ["idle"] * 10 for name in PRESSES.wear}},
    "fleet.optimization": PRESS_SHOP,
    "fleet.simulation": PRESS_SHOP | {"repetitions": 10},
    "fleet.calibration": PRESS_SHOP | {"reliability_target": 0.95},
}

SOURCE: Body = {
    "kind": "folder",
    "name": "Oil samples (simulated)",
    "path": ".",
    "pattern": "*.csv",
    "schedule": {"every_seconds": 3600},
    "mapping": {"asset_class": "demo-gearbox"},
}
WEBHOOK: Body = {"url": f"https://{WEBHOOK_HOST}/wearwise", "name": "A paused example", "enabled": False}
