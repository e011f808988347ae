"""Upload a file: see how it was understood, correct that, then import it."""

from collections import defaultdict
from typing import IO, Any

from fastapi import Request, Response
from pydantic import ValidationError
from starlette.datastructures import QueryParams

from app.api.routing import Service
from app.api.uploads import Upload
from app.console.rendering import render
from app.console.routing import pages
from app.errors import Refused, describe
from app.ingest.batch import ImportReport
from app.ingest.options import EventImportOptions, Unclear
from app.services import imports, overview
from app.services.context import Context

router = pages("ingest")

# For each kind of file, what a column can be.
ROLES = {
    "readings": {
        "asset": "Asset",
        "time": "Time",
        "age": "Age",
        "value": "Values",
        "signal": "Signal names",
        "quality": "Quality",
        "ignored": "Leave out",
    },
    "events": {"asset": "Asset", "part": "Part", "time": "Time", "age": "Age", "kind": "Kind", "ignored": "Leave out"},
}
_LISTS = ("good_quality", "missing_values", "failed_words", "replaced_words", "installed_words")


@router.get("/upload")
def upload_page(request: Request, context: Service) -> Response:
    return render(request, "upload", classes=overview.signals_by_class(context))


@router.post("/upload/import")
def read_file(request: Request, context: Service, file: Upload) -> Response:
    """The part of the page that shows the outcome. A file that cannot be read is an outcome too, not an error."""
    form = request.query_params
    holds = "events" if form.get("holds") == "events" else "readings"
    options = _options(form, holds)
    report, layout, refusal, needs = None, None, None, None
    try:
        report = _import(context, file, holds, options)
        layout = report.understood
    except Unclear as unclear:
        layout, refusal, needs = unclear.understood, str(unclear), unclear.parameter
    except Refused as refused:
        refusal = str(refused)
    except ValidationError as error:
        refusal = describe(error)
    return render(
        request,
        "upload_outcome",
        report=report,
        layout=layout,
        refusal=refusal,
        needs=needs,
        holds=holds,
        roles=ROLES[holds],
        options=options,
        corrected={name.removeprefix("role."): role for name, role in form.items() if name.startswith("role.")},
    )


def _import(context: Context, file: IO[bytes], holds: str, options: dict[str, Any]) -> ImportReport:
    if holds == "events":
        return imports.import_events(context, file, EventImportOptions.model_validate(options))
    return imports.import_file(context, file, imports.UploadOptions.model_validate(options))


def _options(form: QueryParams, holds: str) -> dict[str, Any]:
    """The import's parameters. `role.NAME` is a column that the user corrected; `kept` are the other value columns."""
    fields = (EventImportOptions if holds == "events" else imports.UploadOptions).model_fields
    options: dict[str, Any] = {name: value for name, value in form.items() if value and name in fields}
    options |= {name: [word.strip() for word in options[name].split(",")] for name in _LISTS if name in options}
    options["dry_run"] = form.get("store") != "true"
    columns = defaultdict(list)
    for name, role in form.items():
        if name.startswith("role.") and role in ROLES[holds]:
            columns[role].append(name.removeprefix("role."))
    options["ignore_columns"] = columns.pop("ignored", [])
    if values := columns.pop("value", []):
        is_long = "signal" in columns or form.get("layout") == "long"
        options |= {"value_column": values[-1]} if is_long else {"signals": [*form.getlist("kept"), *values]}
    return options | {f"{role}_column": ",".join(names) for role, names in columns.items()}
