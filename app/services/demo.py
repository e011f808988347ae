"""A simulated plant to try the service on."""

from datetime import timedelta
from typing import Any

import numpy as np
import orjson
from pydantic import BaseModel

from app.errors import Conflict
from app.jobs.kinds import JobKind
from app.services import assets, events, imports, jobs, rul, systems
from app.services.context import Context
from app.services.reviews.scope import ScopeSystem
from app.settings import Settings
from app.solvers.rul.problem import Training
from app.wire import Paging, now

SYSTEM_ID = "demo-cooling"
_LEVELS = {"pump-1": 10.4, "pump-2": 8.6, "pump-3": 3.1, "pump-4": 7.9, "pump-5": 1.2}


def install(context: Context) -> None:
    """Store the plant and review it, unless that has been done."""
    if any(system.id == SYSTEM_ID for system in systems.find(context, Paging()).items):
        return
    if any(asset.id not in _LEVELS for asset in assets.find(context, assets.AssetQuery()).items):
        raise Conflict("--demo would mix simulated data with yours; give it a --data-dir of its own.")
    random = np.random.default_rng(0)
    for asset_id, level in _LEVELS.items():
        assets.put(context, asset_id, assets.AssetFields(asset_class="demo-pump", name=f"{asset_id} (simulated)"))
        levels = np.cumsum(np.append(0, random.gamma(2.0, 0.05, 400)))
        levels = levels[: np.searchsorted(levels, level) + 1]
        start = now() - timedelta(days=levels.size - 1)
        events.add(context, events.Events(events=[events.Event(asset_id=asset_id, kind="installed", time=start)]))
        rows = [
            {"asset_id": asset_id, "signal": "wear", "value": value, "time": start + timedelta(days=day)}
            for day, value in enumerate(levels)
        ]
        imports.add(context, imports.Readings.model_validate({"readings": rows}))
    model = _run(
        context,
        rul.TRAINING,
        Training(kind="gamma", asset_class="demo-pump", signal="wear", failure_threshold=10),
    )
    group = {
        "id": "pumps",
        "required": 3,
        "production_cost": 400,
        "preventive_cost": 300,
        "corrective_cost": 900,
    }
    problem = {
        "groups": [group | {"model_id": model["id"], "units": [{"id": name} for name in _LEVELS]}],
        "setup_cost": 500,
        "safety_level": 0.95,
        "load_wear_exponent": 1,
        "load_cost_exponent": 1,
        "cycle_length": 168,
        "min_cycles": 4,
    }
    systems.put(context, SYSTEM_ID, ScopeSystem.model_validate({"kind": "scope", "problem": problem}))
    _run(context, systems.REVIEW, systems.ReviewRequest(system_id=SYSTEM_ID))


def _run(context: Context, kind: JobKind, request: BaseModel) -> Any:
    return orjson.loads(jobs.run_here(context, kind, request).result or "null")


def settings_for(settings: Settings) -> Settings:
    """Lets the demo's paused webhook be, unless the operator has said what is allowed."""
    return settings.model_copy(update={"allowed_hosts": settings.allowed_hosts or "cmms.invalid"})
