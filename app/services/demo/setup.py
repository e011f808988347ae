"""Stores the demo plant, and puts each kind of decision to it."""

from contextlib import suppress
from pathlib import Path

from pydantic import TypeAdapter

from app.errors import Conflict, NotFound
from app.ingest.sources.kinds import FolderSource
from app.services import (
    assets,
    deliveries,
    events,
    forecasts,
    imports,
    jobs,
    overview,
    rul,
    rul_models,
    sources,
    systems,
    webhooks,
)
from app.services.context import Context
from app.services.demo import bodies
from app.services.demo.plant import BEARINGS, FAMILIES, Family, simulate
from app.settings import Settings
from app.solvers.rul.problem import Training
from app.wire import now

_INBOX = Path(__file__).parent / "inbox"
# Its job is queued last, and the model outlasts the job: either shows that the demo is whole.
_LAST_MODEL_ID = "demo-bearing-auto-model"


def settings_for(settings: Settings) -> Settings:
    """Lets the demo's source and its paused webhook be, unless the operator has said what is allowed."""
    own = {"allowed_folders": str(_INBOX), "allowed_hosts": bodies.WEBHOOK_HOST}
    return settings.model_copy(update={name: getattr(settings, name) or value for name, value in own.items()})


def install(context: Context) -> None:
    """Store whatever of the demo is missing, so that a first start that was cut off is finished by the next."""
    for find in (jobs.get, rul_models.get):
        with suppress(NotFound):
            find(context, _LAST_MODEL_ID)
            return
    classes = overview.signals_by_class(context)
    if classes and not any(family.asset_class in classes for family in FAMILIES):
        raise Conflict("--demo would mix simulated data with yours; give it a --data-dir of its own.")
    for family in FAMILIES:
        _store_family(context, family, has_readings=bool(classes.get(family.asset_class)))
    forecasts.refresh(context)
    _connect(context)
    for system_id, body in bodies.SYSTEMS.items():
        systems.put(context, system_id, TypeAdapter(systems.AnySystem).validate_python(body))

    # One review gives the first page something to show; the rest runs while the user looks around.
    first, *others = (systems.ReviewRequest(system_id=system_id) for system_id in bodies.SYSTEMS)
    jobs.run_here(context, systems.REVIEW, first)
    for review in others:
        jobs.submit(context, systems.REVIEW, review, f"{review.system_id}-review")
    for name, body in bodies.DECISIONS.items():
        if name.endswith(".optimization"):
            kind = context.jobs.kinds[name]
            jobs.submit(context, kind, kind.request.model_validate(body), f"demo-{name}")
    learned = Training(kind="auto", asset_class=BEARINGS.asset_class, activate=False)
    jobs.submit(context, rul.TRAINING, learned, _LAST_MODEL_ID)


def _store_family(context: Context, family: Family, *, has_readings: bool) -> None:
    if not has_readings:
        name = f"{family.description} (simulated)"
        for asset_id in family.wear:
            with suppress(NotFound):
                assets.delete(context, asset_id)
            assets.put(context, asset_id, assets.AssetFields(asset_class=family.asset_class, name=name))
        past = simulate(family, now().replace(minute=0, second=0, microsecond=0))
        events.add(context, events.Events(events=past.events))
        imports.add(context, imports.Readings(readings=past.readings))
    try:
        rul_models.get(context, bodies.model_id(family))
    except NotFound:
        jobs.run_here(context, rul.TRAINING, Training(**bodies.training(family)), bodies.model_id(family))


def _connect(context: Context) -> None:
    """Each is left out where the operator has allowed other folders or hosts."""
    if context.settings.allowed_folders == str(_INBOX):
        sources.put(context, bodies.SOURCE_ID, FolderSource(**bodies.SOURCE))
    if context.settings.allowed_hosts == bodies.WEBHOOK_HOST:
        webhooks.put(context, bodies.WEBHOOK_ID, webhooks.WebhookFields(**bodies.WEBHOOK))
        deliveries.ping(context, bodies.WEBHOOK_ID, bodies.DELIVERY_ID)
