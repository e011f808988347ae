"""The one place where things are wired together."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api import (
    assets,
    contract,
    errors,
    events,
    exports,
    fleet,
    health,
    imperfect,
    imports,
    jobs,
    multistate,
    opportunistic,
    readings,
    recommendations,
    rul,
    schedules,
    scope,
    sources,
    systems,
    webhooks,
)
from app.api.ids import KeepEscapes
from app.console import site
from app.db.database import Database
from app.db.migrate import migrate
from app.jobs.engine import JobEngine
from app.services import fleet as fleet_jobs
from app.services import imperfect as imperfect_jobs
from app.services import multistate as multistate_jobs
from app.services import opportunistic as opportunistic_jobs
from app.services import rul as rul_jobs
from app.services import scope as scope_jobs
from app.services import systems as system_jobs
from app.services import unattended
from app.services.context import Context
from app.settings import Settings

# An id may hold a slash, so a route below an asset or system must come before the route for that id itself.
ROUTERS = (
    exports,
    rul,
    fleet,
    schedules,
    assets,
    readings,
    imports,
    events,
    scope,
    opportunistic,
    multistate,
    imperfect,
    systems,
    recommendations,
    jobs,
    sources,
    webhooks,
    health,
)
JOB_KINDS = (
    *rul_jobs.JOB_KINDS,
    *scope_jobs.JOB_KINDS,
    *opportunistic_jobs.JOB_KINDS,
    *multistate_jobs.JOB_KINDS,
    *imperfect_jobs.JOB_KINDS,
    *fleet_jobs.JOB_KINDS,
    *system_jobs.JOB_KINDS,
)
CHORES = (*rul_jobs.CHORES, *unattended.CHORES)


@contextmanager
def running(settings: Settings) -> Iterator[Context]:
    """The database migrated and the job engine started, until the block ends."""
    settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    database = Database(settings.database)
    migrate(database)
    solver_modules = sorted({kind.solve.__module__ for kind in JOB_KINDS})
    engine = JobEngine(database, JOB_KINDS, settings, solver_modules)
    context = Context(settings, database, engine)
    engine.start()
    for chore in CHORES if settings.workers else ():
        engine.repeat(chore.name, chore.every_seconds, partial(chore.run, context))
    try:
        yield context
    finally:
        engine.stop()
        database.close()


def create_api(context: Context | None = None) -> FastAPI:
    """Without a context it can only describe itself."""
    api = FastAPIOffline(
        title="Wearwise",
        version=__version__,
        summary="From condition readings to maintenance decisions.",
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    api.state.context = context
    api.add_middleware(KeepEscapes)
    errors.install(api)
    for module in ROUTERS:
        api.include_router(module.router)
    site.install(api)
    contract.describe(api)
    return api
