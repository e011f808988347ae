"""Numbers, times and states as an operator reads them."""

import math
from datetime import datetime, timedelta
from typing import NamedTuple

from app.wire import now

NOTHING = "\N{EN DASH}"
AT_RISK, WATCH = 0.2, 0.02


class Health(NamedTuple):
    """Each state has its own word and shape as well as its colour."""

    style: str
    shape: str
    word: str


def health(risk: float | None, failed: bool = False) -> Health:
    if failed:
        return Health("failed", "\N{HEAVY MULTIPLICATION X}", "Failed")
    if risk is None:
        return Health("unknown", "?", "No forecast")
    if risk >= AT_RISK:
        return Health("risk", "\N{BLACK UP-POINTING TRIANGLE}", "At risk")
    if risk >= WATCH:
        return Health("watch", "\N{BLACK DIAMOND}", "Watch")
    return Health("sound", "\N{BLACK CIRCLE}", "Sound")


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, though a whole part is never rounded away."""
    if value is None:
        return NOTHING
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float | None) -> str:
    """Never 0% or 100% for what is only nearly so."""
    if share is None:
        return NOTHING
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{share:.1%}".replace(".0%", "%")


def interval(ends: tuple[float, float] | list[float]) -> str:
    return f"{number(ends[0])} to {number(ends[1])}"


def moment(time: datetime | None) -> str:
    return NOTHING if time is None else f"{time:%Y-%m-%d %H:%M} UTC"


def due(time: datetime) -> str:
    ahead = time - now()
    if ahead <= -timedelta(days=1):
        return f"Due since {time:%Y-%m-%d}"
    return "Due now" if ahead <= timedelta(0) else f"Due {moment(time)}"


def words(name: str) -> str:
    """`scope.optimization` reads as `Scope optimization`."""
    return name.replace("_", " ").replace(".", " ").capitalize().replace("Rul ", "Model ")


def listed(names: list[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "") or "nothing"
