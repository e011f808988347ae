"""Finds the changes to an OpenAPI document that would break a client written against the older one.

A request's schema may come to allow more, and an answer's to allow less. An answer may also gain fields,
further values of an enumeration and further variants of a union: clients are told to expect those.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, get_args

from app.services.keys import Role

Json = dict[str, Any]

_LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
_PARTS = ("items", "additionalProperties", "propertyNames")


def breaking_changes(old: Json, new: Json) -> list[str]:
    requests, answers = _Comparison(old, new, is_request=True), _Comparison(old, new, is_request=False)
    found = []
    for path, operations in old["paths"].items():
        for method, before in operations.items():
            after = new["paths"].get(path, {}).get(method)
            changes = ["the route is gone"] if after is None else _of_operation(before, after, requests, answers)
            found += [f"{method.upper()} {path}: {change}" for change in changes]
    return found


def _of_operation(old: Json, new: Json, requests: "_Comparison", answers: "_Comparison") -> Iterator[str]:
    if old.get("operationId") != new.get("operationId"):
        yield "its operationId, which names it in generated clients, has changed"
    roles = (None, *get_args(Role))
    if roles.index(new.get("x-role")) > roles.index(old.get("x-role")):
        yield f"it now needs the role {new['x-role']}"
    yield from requests.changes(_parameters(old), _parameters(new), "parameters")
    old_body, new_body = old.get("requestBody", {}), new.get("requestBody", {})
    if new_body.get("required") and not old_body.get("required"):
        yield "it now needs a body"
    yield from requests.of_content(old_body, new_body, "body")
    for status, answer in old["responses"].items():
        if status in new["responses"]:
            yield from answers.of_content(answer, new["responses"][status], f"answer {status}")
        elif status.startswith("2"):
            yield f"answer {status} is gone"
    for status in new["responses"].keys() - old["responses"].keys():
        if status.startswith("2"):
            yield f"answer {status} is new"


def _parameters(operation: Json) -> Json:
    """As the schema of one object."""
    named = {f"{each['in']}.{each['name']}": each for each in operation.get("parameters", ())}
    return {
        "properties": {name: each.get("schema", {}) for name, each in named.items()},
        "required": [name for name, each in named.items() if each.get("required")],
    }


@dataclass
class _Comparison:
    old_document: Json
    new_document: Json
    is_request: bool
    # A schema can hold itself.
    _under_way: set[tuple[int, int]] = field(default_factory=set)

    def of_content(self, old: Json, new: Json, place: str) -> Iterator[str]:
        for media_type, before in old.get("content", {}).items():
            if (after := new.get("content", {}).get(media_type)) is None:
                yield f"{place} is no longer {media_type}"
            else:
                yield from self.changes(before.get("schema", {}), after.get("schema", {}), place)

    def changes(self, old: Json, new: Json, place: str) -> list[str]:
        found = []
        if self.is_request and "default" in old and old["default"] != new.get("default"):
            found.append(f"{place} has another default")
        olds, news = _variants(old, self.old_document), _variants(new, self.new_document)
        if not self.is_request and _types(olds):
            widened = _types(news) - _types(olds) - ({"integer"} if "number" in _types(olds) else set())
            if widened or not _types(news):
                found.append(f"{place} may now be {' or '.join(sorted(widened)) or 'anything'}")
        for before in olds:
            fits = [self._of_variant(before, after, place) for after in news if self._are_alike(before, after)]
            if fits:
                found += sorted(fits, key=len)[0]
            elif self.is_request or before.get("type") != "null":
                found.append(f"{place} can no longer be {before.get('type', 'anything')}")
        return found

    def _are_alike(self, old: Json, new: Json) -> bool:
        narrow, wide = (old, new) if self.is_request else (new, old)
        return wide.get("type") in (None, narrow.get("type"), "number" if narrow.get("type") == "integer" else None)

    def _of_variant(self, old: Json, new: Json, place: str) -> list[str]:
        if (pair := (id(old), id(new))) in self._under_way:
            return []
        self._under_way.add(pair)
        found = [*self._of_values(old, new, place), *self._of_parts(old, new, place)]
        self._under_way.remove(pair)
        return found

    def _of_values(self, old: Json, new: Json, place: str) -> Iterator[str]:
        if (allowed := _enumerated(new)) is not None:
            before = _enumerated(old)
            if before is None and self.is_request:
                yield f"{place} is now limited to {allowed}"
            elif lost := [value for value in before or () if value not in allowed]:
                yield f"{place} can no longer be {lost}"
        narrow, wide = (old, new) if self.is_request else (new, old)
        moved = [name for name in _LOWER_BOUNDS if name in wide and not _keeps_to(narrow, name, wide[name], 1)]
        moved += [name for name in _UPPER_BOUNDS if name in wide and not _keeps_to(narrow, name, wide[name], -1)]
        moved += [
            name for name in ("pattern", "format", "multipleOf") if name in wide and wide[name] != narrow.get(name)
        ]
        for name in moved:
            yield f"{place} has another {name}"

    def _of_parts(self, old: Json, new: Json, place: str) -> Iterator[str]:
        for name, before in old.get("properties", {}).items():
            if name in new.get("properties", {}):
                yield from self.changes(before, new["properties"][name], f"{place}.{name}")
            else:
                yield f"{place}.{name} is gone"
        narrow, wide = (old, new) if self.is_request else (new, old)
        for name in sorted({*wide.get("required", ())} - {*narrow.get("required", ())}):
            if self.is_request or name in new.get("properties", {}):
                yield f"{place}.{name} {'is now required' if self.is_request else 'may now be missing'}"
        if (
            self.is_request
            and new.get("additionalProperties") is False
            and old.get("additionalProperties") is not False
        ):
            yield f"{place} no longer takes other fields"
        for name in _PARTS:
            if isinstance(wide.get(name), dict) and narrow.get(name) is not False:
                before, after = (part if isinstance(part := each.get(name), dict) else {} for each in (old, new))
                yield from self.changes(before, after, f"{place}[]")
        for name in ("prefixItems", "patternProperties"):
            befores, afters = (
                list(part.values() if isinstance(part, dict) else part)
                for part in (old.get(name, []), new.get(name, []))
            )
            for before, after in zip(befores, afters, strict=False):
                yield from self.changes(before, after, f"{place}[]")


def _variants(schema: Json, document: Json) -> list[Json]:
    if "$ref" in schema:
        return _variants(document["components"]["schemas"][schema["$ref"].rpartition("/")[2]], document)
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [variant for choice in choices for variant in _variants(choice, document)] if choices else [schema]


def _types(variants: list[Json]) -> set[str]:
    """Empty if any value will do."""
    return {variant["type"] for variant in variants} if all("type" in variant for variant in variants) else set()


def _enumerated(schema: Json) -> list[Any] | None:
    return [schema["const"]] if "const" in schema else schema.get("enum")


def _keeps_to(schema: Json, name: str, bound: float, sign: int) -> bool:
    """Whether what `schema` allows lies within this bound; `sign` is 1 for a lower bound and -1 for an upper."""
    closed, open_ = ("minimum", "exclusiveMinimum") if sign > 0 else ("maximum", "exclusiveMaximum")

    def own(key: str) -> float:
        return sign * schema[key] if key in schema else -math.inf

    if name == closed:
        return max(own(closed), own(open_)) >= sign * bound
    return own(name) >= sign * bound or (name == open_ and own(closed) > sign * bound)
