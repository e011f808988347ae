"""A model's card."""

from itertools import islice

import numpy as np

from app.console.formats import NOTHING, interval, number, percent, words
from app.console.sheet import GREY, Chart, Fact, Sheet, bars, chart, line, plain, points, table
from app.services.rul_models import StoredModel

_SIGNALS_SHOWN = 10


def model_sheet(model: StoredModel) -> Sheet:
    charts = [*_predicted_against_true(model), *_importance(model), *_survival(model)]
    parameters = (
        [words(name), number(value), interval(model.intervals[name]) if name in model.intervals else NOTHING]
        for name, value in model.parameters.items()
    )
    candidates = (
        [each.name + " (chosen)" * each.chosen, number(each.rmse), percent(each.coverage), each.reason or ""]
        for each in model.candidates
    )
    tables = [
        table("Parameters", ("Name", "Value", "95% interval"), parameters),
        table("What was tried", ("Model", "Error (RMSE)", "90% intervals held", "Why not"), candidates),
        table(
            "All measures", ("Name", "Value"), ([words(name), number(value)] for name, value in model.metrics.items())
        ),
    ]
    return Sheet(_facts(model.metrics), charts, tables)


def _facts(metrics: dict[str, float]) -> list[Fact]:
    facts = []
    if "rmse" in metrics:
        facts.append(Fact("Typical error", number(metrics["rmse"], 3), "units of age, on units it had not seen"))
    if "gain" in metrics:
        facts.append(Fact("Gain over age alone", percent(metrics["gain"]), "less error than a Weibull law"))
    if "coverage" in metrics:
        facts.append(Fact("90% intervals held", percent(metrics["coverage"]), "of the true remaining lives"))
    if "units" in metrics:
        failures = f"{number(metrics['failures'])} of them failed" if "failures" in metrics else ""
        facts.append(Fact("Trained on", f"{number(metrics['units'])} lives", failures))
    return facts


def _predicted_against_true(model: StoredModel) -> list[Chart]:
    if not model.held_out:
        return []
    sample = model.held_out
    marks = points("Prediction, with its 90% range", (p.actual for p in sample), (p.predicted for p in sample), size=5)
    marks["text"] = [plain(p.id) for p in sample]
    marks["error_y"] = {
        "array": [p.upper - p.predicted for p in sample],
        "arrayminus": [p.predicted - p.lower for p in sample],
        "color": "rgba(0, 114, 178, 0.18)",
        "thickness": 1,
        "width": 0,
    }
    longest = max(p.actual for p in sample)
    capped = min(longest, model.settings.horizon or longest)
    perfect = line("Perfect", [0, capped, longest], [0, capped, capped], GREY, "dash")
    return [
        chart(
            "Predicted against true life",
            "True remaining life (units of age)",
            "Predicted remaining life (units of age)",
            [marks, perfect],
            "Each point comes from a model that never saw that unit.",
        )
    ]


def _importance(model: StoredModel) -> list[Chart]:
    shares = dict(islice(model.signal_importance.items(), _SIGNALS_SHOWN))
    if len(shares) < 2:
        return []
    values = {name: 100 * share for name, share in shares.items()}
    return [bars("The signals that matter", "Share of the gain (%)", values, [percent(s) for s in shares.values()])]


def _survival(model: StoredModel) -> list[Chart]:
    if model.lifetime is None:
        return []
    shares = np.linspace(1, 0.005, 200)
    ages = model.lifetime.scale * np.abs(np.log(shares)) ** (1 / model.lifetime.shape)
    traces = [line("Still working", ages, shares)]
    return [chart("Life by age alone", "Age (units of age)", "Still working (%)", traces, yaxis={"tickformat": ".0%"})]
