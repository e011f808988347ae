"""An asset's readings and remaining life."""

from collections.abc import Sequence
from itertools import pairwise

from app.console.formats import health, moment, number, percent
from app.console.sheet import BLUE, GREY, RED, Chart, Fact, Sheet, band, chart, limit, line, points
from app.services.asset_view import AssetView, Outlook
from app.services.forecasts import Forecast
from app.solvers.rul.data import Trace

_FEW_ENOUGH_TO_MARK = 60


def asset_sheet(view: AssetView, past: Sequence[Forecast], *, is_current: bool) -> Sheet:
    unit = "hours" if view.shown is not None and view.shown.by_clock else "units of age"
    trace = view.shown.trace if view.shown else Trace.new()
    outlook = view.outlook
    looks_ahead = is_current and outlook is not None and not outlook.forecast.failed
    note = "A sample, evenly spread over the life." if view.is_thinned else ""
    charts = [_signal(trace, name, unit, outlook, looks_ahead, note) for name in trace.signals]
    if outlook is None or not is_current:
        return Sheet(charts=charts)
    if looks_ahead:
        charts[1:1] = [_risk(outlook, unit), *_past(past, unit)]
    return Sheet(_facts(outlook.forecast, unit), charts)


def _facts(forecast: Forecast, unit: str) -> list[Fact]:
    state = health(forecast.risk, forecast.failed)
    low, median, high = (_span(forecast, forecast.quantiles[level]) for level in ("0.05", "0.5", "0.95"))
    return [
        Fact("Health", f"{state.shape} {state.word}"),
        Fact("Remaining life", f"{median} {unit}", f"9 times in 10, {low} to {high}"),
        Fact("Risk of failure", percent(forecast.risk), f"within {number(forecast.risk_span, 3)} {unit}"),
        Fact(
            "Age",
            f"{number(forecast.age)} {unit}",
            f"read {moment(forecast.last_read_at)}" * bool(forecast.last_read_at),
        ),
    ]


def _span(forecast: Forecast, span: float) -> str:
    return number(span, 3) + "+" * (forecast.horizon is not None and span >= forecast.horizon)


def _signal(trace: Trace, name: str, unit: str, outlook: Outlook | None, looks_ahead: bool, note: str) -> Chart:
    ages, values = trace.observed(name)
    mode = "lines+markers" if ages.size <= _FEW_ENOUGH_TO_MARK else "lines"
    traces, end = [line("Readings", ages, values, "#1c2733", mode=mode)], trace.end_age
    leads = outlook is not None and name == (outlook.model.signal or next(iter(trace.signals)))
    if outlook is not None and leads:
        threshold = outlook.model.failure_threshold
        if looks_ahead:
            forecast, ahead = outlook.forecast, outlook.forecast.age + outlook.spans
            end = float(ahead[-1])
            if outlook.levels is not None:
                low, median, high = outlook.levels
                traces += [band("90% band", ahead, low, high), line("Forecast", ahead, median, BLUE, "dot")]
            early, likely, late = (forecast.age + forecast.quantiles[level] for level in ("0.05", "0.5", "0.95"))
            height = float(values[-1]) if threshold is None else threshold
            reach = {"array": [late - likely], "arrayminus": [likely - early], "thickness": 3, "width": 7}
            traces.append(points("Failure, 90% range", [likely], [height], RED, "x", 11) | {"error_x": reach})
        if threshold is not None:
            traces.append(limit("Failure threshold", float(ages[0]), end, threshold))
    return chart(name, f"Age ({unit})", f"{name} (as read)", traces, note, wide=leads or len(trace.signals) == 1)


def _risk(outlook: Outlook, unit: str) -> Chart:
    traces = [line("Chance of having failed", outlook.spans, outlook.risks)]
    axis = {"tickformat": ".0%", "range": [0, 1.02]}
    return chart("Risk from here on", f"Further age ({unit})", "Chance of having failed (%)", traces, yaxis=axis)


def _past(newest_first: Sequence[Forecast], unit: str) -> list[Chart]:
    """The forecasts of this life: those since the age last fell."""
    count = next((n for n, (new, old) in enumerate(pairwise(newest_first), 1) if old.age > new.age), len(newest_first))
    own = newest_first[:count][::-1]
    ages = [each.age for each in own]
    if len(set(ages)) < 2:
        return []
    traces = [
        band("90% band", ages, (each.quantiles["0.05"] for each in own), (each.quantiles["0.95"] for each in own)),
        line("Median", ages, (each.median for each in own), GREY, mode="lines+markers"),
    ]
    return [chart("Earlier forecasts", f"Age ({unit})", f"Remaining life ({unit})", traces)]
