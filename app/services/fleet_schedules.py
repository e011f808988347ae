"""The schedules that fleet jobs have stored, and their CSV."""

from collections.abc import Iterator
from datetime import timedelta
from itertools import islice
from typing import Any, Literal

import orjson

from app.db import jobs, systems
from app.db.database import Connection
from app.errors import Conflict, NotFound
from app.ingest.csv_out import csv_lines
from app.services.context import Context
from app.services.jobs import found_job
from app.solvers.fleet.result import FleetEvaluation

LINES_A_CHUNK = 2000

Layout = Literal["long", "wide"]


def of_job(context: Context, job_id: str, layout: Layout) -> Iterator[str]:
    with context.database.read() as connection:
        found_job(jobs.summary(connection, job_id), job_id)
        evaluation = stored_evaluation(connection, job_id)
    if evaluation is None:
        raise Conflict(f"Job '{job_id}' holds no schedule: it is no fleet job, or has found no valid one so far.")
    return _chunks(FleetEvaluation.model_validate(evaluation), layout)


def of_system(context: Context, system_id: str, layout: Layout) -> Iterator[str]:
    with context.database.read() as connection:
        system = systems.get(connection, system_id)
        if system is None:
            raise NotFound(f"There is no system '{system_id}'; GET /v1/systems lists them.")
        evaluation = stored_evaluation(connection, system.review_job_id)
    if evaluation is None:
        raise Conflict(f"System '{system_id}' has no schedule; a review of a system of kind fleet makes one.")
    return _chunks(FleetEvaluation.model_validate(evaluation), layout)


def stored_evaluation(connection: Connection, job_id: str | None) -> dict[str, Any] | None:
    """The evaluation in a job's result: the result itself, an optimisation's best, or that of a review's plan."""
    row = None if job_id is None else jobs.get(connection, job_id)
    found = orjson.loads(row.result) if row is not None and row.result else {}
    for name in ("plan", "best"):
        found = found.get(name, found) or {}
    return found if "schedule" in found and "machines" in found else None


def _chunks(evaluation: FleetEvaluation, layout: Layout) -> Iterator[str]:
    if layout == "wide":
        header = ["machine_id", *(f"period_{period + 1}" for period in range(len(evaluation.crews_busy)))]
        lines = csv_lines(header, ([name, *activities] for name, activities in evaluation.schedule.items()))
    else:
        header = ["machine_id", "period", "starts_at", "activity", "work_begun", "level_before", "level_after"]
        lines = csv_lines(header, _long_rows(evaluation))
    while chunk := "".join(islice(lines, LINES_A_CHUNK)):
        yield chunk


def _long_rows(evaluation: FleetEvaluation) -> Iterator[list[object]]:
    start, length = evaluation.starts_at, timedelta(hours=evaluation.period_hours)
    times = [start and start + period * length for period in range(len(evaluation.crews_busy))]
    for machine in evaluation.machines:
        begun = {work.period: work.action for work in machine.maintenances}
        for period, activity in enumerate(evaluation.schedule[machine.id], start=1):
            before, after = machine.levels[period - 1 : period + 1]
            yield [machine.id, period, times[period - 1], activity, begun.get(period), before, after]
