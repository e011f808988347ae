"""The OpenAPI document: FastAPI's own, in working order, with examples and what the shared guards add."""

from typing import Any

from fastapi import FastAPI

from app.api import examples
from app.api.errors import MEDIA_TYPE, ProblemDetails
from app.api.routing import ROLE
from app.api.submitting import JOB_KIND
from app.services.demo.bodies import DECISIONS

SWAGGER_UI = {
    "persistAuthorization": True,
    "tryItOutEnabled": True,
    "displayRequestDuration": True,
    "defaultModelsExpandDepth": 0,
    # By default the page would send the document to a validator on the internet.
    "validatorUrl": None,
}

_DESCRIPTION = """\
Press **Authorize** and paste a key, then work down the page. Every example runs as it stands on the demo plant
(`wearwise serve --demo`). The [console](/) draws each result.

- **Units** are your own. Keep to one unit of age (hours, cycles, kilometres) in a class, and one currency in a request.
- **Jobs**: training and decisions answer with a job: 200 if it ends within 10 s, else 202. Read it again under *Jobs*.
- **Errors** say which field, why, and what to do, in `detail`.
"""

# In working order.
_TAGS = {
    "Assets": "The things that wear.",
    "Readings": "Condition data, as JSON or as the files that your systems export.",
    "Life events": "Installations, failures and replacements, which cut readings into lives.",
    "Remaining life": "Train a model, then predict with it.",
    "Systems": "Store a decision problem once; each review solves it on the latest readings.",
    "Recommendations": "The work that reviews find, for a CMMS to fetch and close.",
    "Scope": "Which units to maintain at this stop.",
    "Fleet": "Tasks and maintenance for many machines, period by period.",
    "Opportunistic policy": "At what risk or age to replace a part, and which others to replace with it.",
    "Multi-state policy": "Which repairs to make from each state, for availability within a budget.",
    "Imperfect maintenance": "How often to service and renew, for cost against profit.",
    "Jobs": "Follow or cancel what is running.",
    "Sources": "Readings that are pulled on a schedule.",
    "Webhooks": "News that is pushed to your systems.",
    "Exports": "CSV for spreadsheets.",
    "Keys": "Who may call, and what they may do.",
    "Service": "Probes and metrics.",
}

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Any text of yours. Sent again with the same body, it gives the first answer again.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}
_PROBLEM = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}


def describe(api: FastAPI) -> None:
    generate = api.openapi

    def contract() -> dict[str, Any]:
        if api.openapi_schema is None:
            _complete(generate())
        return generate()

    api.openapi = contract  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    document["info"]["description"] = _DESCRIPTION
    document["tags"] = [{"name": name, "description": text} for name, text in _TAGS.items()]
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    details = ProblemDetails.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas.update(details.pop("$defs"), ProblemDetails=details)
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path in document["paths"].values():
        for method, operation in path.items():
            operation["summary"] = operation["summary"].capitalize()
            operation["responses"].pop("422", None)
            if ROLE in operation:
                _add_guards(method, operation)
                _add_examples(operation)


def _add_guards(method: str, operation: dict[str, Any]) -> None:
    operation["security"] = [{"key": []}]
    operation["description"] += f"\n\nNeeds a key with the role `{operation[ROLE]}` or above."
    operation["responses"]["4XX"] = {"description": "Refused; `detail` says why.", "content": _PROBLEM}
    operation["responses"]["5XX"] = {"description": "The database is away, busy or full.", "content": _PROBLEM}
    if method == "post":
        operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)


def _add_examples(operation: dict[str, Any]) -> None:
    name, body = operation["operationId"], operation.get("requestBody", {})
    text, query = examples.FILES.get(name, (None, {}))
    for parameter in operation.get("parameters", ()):
        values = examples.PATH_VALUES if parameter["in"] == "path" else query
        if parameter["name"] in values:
            parameter["example"] = values[parameter["name"]]
    if text is not None:
        body["content"] = {"text/csv": {"schema": {"type": "string"}, "example": text}, **body["content"]}
    decision = DECISIONS.get(operation.get(JOB_KIND, ""))
    if offered := {"On the demo plant": decision} if decision else examples.BODIES.get(name):
        body["content"]["application/json"]["examples"] = {title: {"value": value} for title, value in offered.items()}
