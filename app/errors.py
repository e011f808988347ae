"""The ways a request can be refused. Each message names the field or row, the cause and the remedy."""

from pydantic import ValidationError


class Refused(Exception):
    """The caller can put this right; `status` is the HTTP status that says how."""

    status = 400


class Unauthenticated(Refused):
    status = 401


class Forbidden(Refused):
    status = 403


class NotFound(Refused):
    status = 404


class Conflict(Refused):
    status = 409


class TooLarge(Refused):
    status = 413


class Invalid(Refused, ValueError):
    """Also a ValueError, so that a check can run inside a pydantic validator."""

    status = 422


class Busy(Refused):
    status = 429


def field_path(location: tuple[int | str, ...]) -> str:
    """('groups', 0, 'id') becomes 'groups[0].id'."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in location)
    return "".join(steps).removeprefix(".")


def describe(error: ValidationError) -> str:
    """The first fault of a model that was built in code from the user's data."""
    fault = error.errors()[0]
    cause = fault["msg"].removeprefix("Value error, ")
    return f"{field_path(fault['loc'])}: {cause}" if fault["loc"] else cause


def some(names: list[str], most: int = 5) -> str:
    """A few quoted names for a message, however many there are."""
    shown = ", ".join(f"'{name}'" for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
