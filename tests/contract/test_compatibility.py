"""The finder of breaking changes, on made-up changes to a small contract."""

import copy
import json

import pytest

from scripts.compatibility import breaking_changes
from tests.server import ROOT

GONE = object()


def content(name):
    return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}}


def shape():
    fields = {
        "size": {"type": "integer", "minimum": 1, "maximum": 9, "default": 1},
        "kind": {"type": "string", "enum": ["a", "b"]},
        "note": {"anyOf": [{"type": "string"}, {"type": "null"}]},
        "costs": {"type": "object", "additionalProperties": {"type": "number"}},
    }
    return {"type": "object", "properties": fields, "required": ["kind"], "additionalProperties": False}


ROUTE = {
    "operationId": "ask",
    "x-role": "plan",
    "parameters": [{"name": "limit", "in": "query", "schema": {"type": "integer"}}],
    "requestBody": content("Asked"),
    "responses": {"200": content("Given")},
}
SCHEMAS = {"Asked": shape(), "Given": shape()}
SCHEMAS["Asked"]["properties"]["parts"] = {"type": "array", "items": {"$ref": "#/components/schemas/Asked"}}
OLD = {"paths": {"/ask": {"post": ROUTE}}, "components": {"schemas": SCHEMAS}}


def changes_after(place, value):
    new = copy.deepcopy(OLD)
    *steps, last = place.split(".")
    holder = {"paths": new["paths"], "route": new["paths"]["/ask"]["post"], **new["components"]["schemas"]}
    for step in steps:
        holder = holder[step]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return breaking_changes(OLD, new)


@pytest.mark.parametrize(
    ("place", "value", "told"),
    [
        ("paths./ask", GONE, "the route is gone"),
        ("route.operationId", "other", "operationId"),
        ("route.x-role", "admin", "role admin"),
        ("route.parameters", [], "query.limit is gone"),
        ("route.parameters", [*ROUTE["parameters"], {"name": "x", "in": "query", "required": True}], "now required"),
        ("route.requestBody.required", True, "needs a body"),
        ("route.requestBody.content", {}, "no longer application/json"),
        ("route.responses.200", GONE, "answer 200 is gone"),
        ("route.responses.202", {}, "answer 202 is new"),
        ("Asked.properties.note", GONE, "body.note is gone"),
        ("Asked.properties.note", {"type": "string"}, "can no longer be null"),
        ("Asked.properties.note", {"anyOf": [{"type": "string", "pattern": "a"}, {"type": "null"}]}, "pattern"),
        ("Asked.required", ["kind", "size"], "body.size is now required"),
        ("Asked.properties.kind.enum", ["a"], "can no longer be ['b']"),
        ("Asked.properties.size.maximum", 8, "maximum"),
        ("Asked.properties.size.exclusiveMinimum", 1, "exclusiveMinimum"),
        ("Asked.properties.size.default", 2, "another default"),
        ("Asked.properties.size.enum", [1], "now limited"),
        ("Asked.properties.parts.maxItems", 5, "maxItems"),
        ("Asked.properties.costs.additionalProperties.type", "integer", "costs[] can no longer be number"),
        ("Given.properties.size", GONE, "answer 200.size is gone"),
        ("Given.properties.size.type", "number", "may now be number"),
        ("Given.properties.size.maximum", GONE, "maximum"),
        ("Given.properties.kind", {"anyOf": [shape()["properties"]["kind"], {"type": "null"}]}, "may now be null"),
        ("Given.properties.kind.enum", ["a", "renamed"], "can no longer be ['b']"),
        ("Given.properties.costs.additionalProperties", True, "may now be anything"),
        ("Given.required", [], "kind may now be missing"),
    ],
)
def test_a_breaking_change_is_found(place, value, told):
    assert told in " ".join(changes_after(place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths./more", {"get": ROUTE}),
        ("route.x-role", "read"),
        ("route.parameters", [*ROUTE["parameters"], {"name": "x", "in": "query"}]),
        ("route.responses.5XX", {}),
        ("Asked.description", "Other words."),
        ("Asked.properties.colour", {"type": "string"}),
        ("Asked.properties.kind.enum", ["a", "b", "c"]),
        ("Asked.properties.size", {"type": "number", "exclusiveMinimum": 0, "default": 1}),
        ("Asked.required", []),
        ("Given.properties.colour", {"type": "string"}),
        ("Given.properties.kind.enum", ["a", "b", "c"]),
        ("Given.properties.note", {"type": "string"}),
        ("Given.required", ["kind", "size"]),
    ],
)
def test_a_harmless_change_passes(place, value):
    assert changes_after(place, value) == []


def test_a_change_deep_in_the_real_contract_is_found_and_no_change_is_not():
    old, new = (json.loads((ROOT / "openapi" / "openapi.json").read_text(encoding="utf-8")) for _ in range(2))
    assert breaking_changes(old, new) == []
    del new["components"]["schemas"]["Notice"]["properties"]["code"]
    assert "POST /v1/scope/optimizations: answer 200.result.warnings[].code is gone" in breaking_changes(old, new)
