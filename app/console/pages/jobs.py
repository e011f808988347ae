"""Jobs: the list, and one job with its progress or its result."""

import orjson
from fastapi import Request, Response

from app.api.routing import Service
from app.console.rendering import link, render
from app.console.routing import go_to, pages
from app.console.sheets.results import result_sheet
from app.jobs.record import JobSummary
from app.services import jobs, overview, rul, systems
from app.wire import Id

router = pages()


@router.get("/jobs")
def list_jobs(request: Request, context: Service, cursor: str | None = None) -> Response:
    return render(request, "jobs", jobs=jobs.find(context, jobs.JobQuery(limit=50, cursor=cursor)))


@router.get("/jobs/{job_id:id}/progress")
def job_progress(context: Service, job_id: Id) -> JobSummary:
    return jobs.get(context, job_id).summary


@router.post("/jobs/{job_id:id}/cancel")
def cancel_job(context: Service, job_id: Id) -> Response:
    jobs.cancel(context, job_id)
    return go_to(link("jobs", job_id))


@router.get("/jobs/{job_id:id}")
def show_job(request: Request, context: Service, job_id: Id) -> Response:
    job = jobs.get(context, job_id)
    kind, result = job.summary.kind, orjson.loads(job.result or "null")
    sheet, review, onward = None, None, None
    if result is not None and kind == systems.REVIEW.name:
        review, result = result, result["plan"]
        kind, onward = f"{review['kind']}.optimization", ("Open the system", link("systems", review["system_id"]))
    elif result is not None and kind == rul.TRAINING.name and result["asset_class"]:
        onward = "See the forecasts", link("assets", asset_class=result["asset_class"])
    if result is not None:
        # A training request may hold a million readings, and the card says all that there is to say of it.
        sheet = result_sheet(kind, result, {} if kind == rul.TRAINING.name else overview.request_of(context, job_id))
    return render(request, "job", job=job.summary, result=result, review=review, sheet=sheet, onward=onward)
