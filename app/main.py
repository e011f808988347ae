"""The one place where things are wired together."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.api import (
    assets,
    audit,
    contract,
    errors,
    events,
    exports,
    fleet,
    health,
    imperfect,
    imports,
    jobs,
    keys,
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
from app.api.bodies import LimitBodies
from app.api.ids import KeepEscapes
from app.api.observing import Observe
from app.console import site
from app.db.database import open_database
from app.db.migrate import migrate
from app.jobs.engine import JobEngine
from app.services import fleet as fleet_jobs
from app.services import imperfect as imperfect_jobs
from app.services import multistate as multistate_jobs
from app.services import opportunistic as opportunistic_jobs
from app.services import retention, unattended
from app.services import rul as rul_jobs
from app.services import scope as scope_jobs
from app.services import systems as system_jobs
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
    events,
    imports,
    scope,
    opportunistic,
    multistate,
    imperfect,
    systems,
    audit,
    recommendations,
    jobs,
    keys,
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
CHORES = (*rul_jobs.CHORES, *unattended.CHORES, *retention.CHORES)


@contextmanager
def opened(settings: Settings) -> Iterator[Context]:
    """The database migrated, until the block ends. Jobs can be queued, but none runs here."""
    with closing(open_database(settings)) as database:
        migrate(database)
        solver_modules = sorted({kind.solve.__module__ for kind in JOB_KINDS})
        yield Context(settings, database, JobEngine(database, JOB_KINDS, settings, solver_modules))


@contextmanager
def running(settings: Settings) -> Iterator[Context]:
    """The database migrated and the job engine started, until the block ends."""
    with opened(settings) as context:
        try:
            context.jobs.start()
            for chore in CHORES if settings.workers else ():
                context.jobs.repeat(chore.name, chore.every_seconds, partial(chore.run, context))
            yield context
        finally:
            context.jobs.stop()


def create_api(context: Context | None = None) -> FastAPI:
    """Without a context it can only describe itself."""
    api = FastAPIOffline(
        title="Wearwise",
        version=__version__,
        summary="From condition readings to maintenance decisions.",
        redoc_url=None,
        swagger_ui_parameters=contract.SWAGGER_UI,
        generate_unique_id_function=lambda route: route.name,
        separate_input_output_schemas=False,
    )
    api.state.context = context
    for middleware in (LimitBodies, KeepEscapes, Observe):
        api.add_middleware(middleware)
    errors.install(api)
    for module in ROUTERS:
        api.include_router(module.router)
    site.install(api)
    contract.describe(api)
    return api
