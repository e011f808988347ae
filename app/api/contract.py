"""The OpenAPI document: FastAPI's own, with what the routes' shared guards add."""

from typing import Any

from fastapi import FastAPI

from app.api.errors import MEDIA_TYPE, ProblemDetails
from app.api.routing import ROLE

SWAGGER_UI = {
    "persistAuthorization": True,
    "tryItOutEnabled": True,
    "displayRequestDuration": True,
    "defaultModelsExpandDepth": 0,
    # By default the page would send the document to a validator on the internet.
    "validatorUrl": None,
}

_IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "Any text of yours. Sent again with the same body, it gives the first answer again.",
    "schema": {"type": "string", "minLength": 1, "maxLength": 255},
}


def describe(api: FastAPI) -> None:
    generate = api.openapi

    def contract() -> dict[str, Any]:
        if api.openapi_schema is None:
            _complete(generate())
        return generate()

    api.openapi = contract  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    schemas = document["components"]["schemas"]
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    details = ProblemDetails.model_json_schema(ref_template="#/components/schemas/{model}")
    schemas.update(details.pop("$defs"), ProblemDetails=details)
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDetails"}}}
    for path in document["paths"].values():
        for method, operation in path.items():
            operation["responses"].pop("422", None)
            if ROLE not in operation:
                continue
            operation["security"] = [{"key": []}]
            operation["responses"]["4XX"] = {"description": "Refused; `detail` says why.", "content": content}
            operation["responses"]["5XX"] = {"description": "The database is away, busy or full.", "content": content}
            if method == "post":
                operation.setdefault("parameters", []).append(_IDEMPOTENCY_KEY)
