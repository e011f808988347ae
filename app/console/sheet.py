"""What a result is shown as: headline facts, charts and tables. Charts are Plotly's plain JSON."""

import html
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

# From Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#66707a",
)
SERIES_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, GREY)
DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_BAND = "rgba(0, 114, 178, 0.16)"
MOST_ROWS = 50

Trace = dict[str, Any]


class Fact(NamedTuple):
    label: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    figure: dict[str, Any]
    note: str = ""
    wide: bool = False


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    is_cut_short: bool


@dataclass(frozen=True)
class Sheet:
    facts: Sequence[Fact] = field(default_factory=list)
    charts: Sequence[Chart] = field(default_factory=list)
    tables: Sequence[Table] = field(default_factory=list)

    def __add__(self, other: "Sheet") -> "Sheet":
        return Sheet([*self.facts, *other.facts], [*self.charts, *other.charts], [*self.tables, *other.tables])


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    first = list(islice(rows, MOST_ROWS + 1))
    return Table(title, header, first[:MOST_ROWS], len(first) > MOST_ROWS)


def plain(text: str) -> str:
    """Plotly reads tags in a label, links too, and `%{...}` in a hover text; a user's words must stay words."""
    return html.escape(text, quote=False).replace("%{", "&#37;{")


def chart(
    title: str, x_title: str, y_title: str, traces: Sequence[Trace], note: str = "", wide: bool = False, **layout: Any
) -> Chart:
    axes = {
        name: {
            "title": {"text": plain(text), "font": {"size": 13}, "standoff": 12},
            "automargin": True,
            "zeroline": False,
            **layout.pop(name, {}),
        }
        for name, text in (("xaxis", x_title), ("yaxis", y_title))
    }
    return Chart(title, {"data": list(traces), "layout": axes | layout}, note, wide)


def line(name: str, x: Iterable[Any], y: Iterable[Any], colour: str = BLUE, dash: str = "solid", **more: Any) -> Trace:
    style = {"color": colour, "dash": dash, "width": 2}
    return {"name": plain(name), "x": _values(x), "y": _values(y), "mode": "lines", "line": style} | more


def points(
    name: str, x: Iterable[Any], y: Iterable[Any], colour: str = BLUE, symbol: str = "circle", size: int = 7
) -> Trace:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {"name": plain(name), "x": _values(x), "y": _values(y), "mode": "markers", "marker": marker}


def star(name: str, x: float, y: float) -> Trace:
    marked = points(name, [x], [y], RED, "star", 17)
    return marked | {"marker": marked["marker"] | {"line": {"color": "white", "width": 1}}}


def band(name: str, x: Iterable[float], low: Iterable[float], high: Iterable[float]) -> Trace:
    along = _values(x)
    outline = line(name, along + along[::-1], _values(low) + _values(high)[::-1])
    return outline | {"fill": "toself", "fillcolor": _BAND, "line": {"width": 0}, "hoverinfo": "skip"}


def limit(name: str, start: float, end: float, value: float) -> Trace:
    return line(name, [start, end], [value, value], RED, "dash")


def bars(title: str, axis_title: str, values: dict[str, float], labels: Sequence[str], note: str = "") -> Chart:
    """Lying bars, the first on top and stressed, each with its value written on it."""
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": list(values.values()),
        "y": [plain(name) for name in values],
        "text": list(labels),
        "marker": {"color": [BLUE] + ["#b6c2cd"] * (len(values) - 1)},
        "hoverinfo": "skip",
    }
    axis = {"autorange": "reversed", "type": "category", "ticksuffix": "  "}
    return chart(title, axis_title, "", [trace], note, yaxis=axis, showlegend=False)


def _values(values: Iterable[Any]) -> list[Any]:
    return values.tolist() if isinstance(values, np.ndarray) else list(values)
