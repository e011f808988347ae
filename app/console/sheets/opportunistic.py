"""Threshold and age policies: the cost surface, and the rules that they are better than."""

from typing import Any

from app.console.formats import interval, number, percent, words
from app.console.sheet import Chart, Fact, Sheet, bars, chart, line, star, table
from app.solvers.policy.age_replacement import AgeReplacementEvaluation, AgeReplacementResult
from app.solvers.policy.opportunistic.result import OpportunisticEvaluation, OpportunisticResult

_COST_RATE = "Cost (money a unit of age)"


def optimization(result: OpportunisticResult, _problem: dict[str, Any]) -> Sheet:
    plan = result.best or result.safest
    if plan is None:
        return Sheet()
    charts = [_surface(result, plan)] if result.surface else []
    if result.baselines:
        others = {words(name): baseline.cost_rate for name, baseline in result.baselines}
        charts.append(_costs("Against other rules", {"These thresholds": plan.cost_rate} | others))
    sweep = (
        [percent(row.setup_share), number(row.policy.replace_above, 3), number(row.cost_rate), percent(row.saving)]
        for row in result.setup_sweep
    )
    header = ("Set-up's share", "Replace above", "Cost rate", "Saving")
    return Sheet(_facts(plan), charts, [table("If the set-up weighed more or less", header, sweep)])


def evaluation(result: OpportunisticEvaluation, _problem: dict[str, Any]) -> Sheet:
    terms = {words(name): cost for name, cost in result.cost_terms}
    return Sheet(_facts(result), [_costs("Where the cost comes from", {"Total": result.cost_rate} | terms)])


def age_optimization(result: AgeReplacementResult, _problem: dict[str, Any]) -> Sheet:
    costs = {"Best policy": result.best.cost_rate, "Run to failure": result.run_to_failure.cost_rate}
    return Sheet(_age_facts(result.best), [_costs("Against running to failure", costs)])


def age_evaluation(result: AgeReplacementEvaluation, _problem: dict[str, Any]) -> Sheet:
    shares = {"Replaced working": 1 - result.failure_probability, "Failed": result.failure_probability}
    values, labels = {name: 100 * share for name, share in shares.items()}, [percent(s) for s in shares.values()]
    return Sheet(_age_facts(result), [bars("How parts end", "Share of parts (%)", values, labels)])


def _facts(plan: OpportunisticEvaluation) -> list[Fact]:
    return [
        Fact("Cost a unit of age", number(plan.cost_rate), f"95% interval {interval(plan.cost_rate_interval)}"),
        Fact("Replace above", number(plan.policy.replace_above, 3), "risk of failing before the next inspection"),
        Fact("Join a stop above", number(plan.policy.join_above, 3), "the same risk"),
        Fact("Parts that fail", percent(plan.failure_share), f"mean service life {number(plan.mean_service_life, 3)}"),
    ]


def _age_facts(plan: AgeReplacementEvaluation) -> list[Fact]:
    return [
        Fact("Replace at age", "Never" if plan.replacement_age is None else number(plan.replacement_age)),
        Fact("Cost a unit of age", number(plan.cost_rate)),
        Fact("Parts that fail", percent(plan.failure_probability)),
    ]


def _costs(title: str, costs: dict[str, float]) -> Chart:
    return bars(title, _COST_RATE, costs, [number(cost) for cost in costs.values()])


def _surface(result: OpportunisticResult, plan: OpportunisticEvaluation) -> Chart:
    logarithmic, upper_title = {"type": "log", "exponentformat": "power", "dtick": 1}, "Replace above (risk)"
    grid = [point for point in result.surface if point.replace_above > 0]
    upper, costs = [point.replace_above for point in grid], [point.cost_rate for point in grid]
    if all(point.join_above == point.replace_above for point in grid):
        traces = [line("Cost", upper, costs), star("Chosen", plan.policy.replace_above, plan.cost_rate)]
        return chart("Cost by threshold", upper_title, _COST_RATE, traces, xaxis=logarithmic)
    # A logarithmic axis has no zero, so "always join" is drawn below the least other value.
    least = min(point.join_above for point in grid if point.join_above > 0) / 10
    floor = min(costs)
    surface = {
        "type": "contour",
        "x": upper,
        "y": [point.join_above or least for point in grid],
        "z": costs,
        "connectgaps": False,
        "colorscale": [[0, "#f2f8fc"], [1, "#3f86b5"]],
        "contours": {"start": floor * 1.02, "end": floor * 1.5, "size": floor * 0.06, "showlabels": True, "labelformat": ".3r"},
        "colorbar": {"title": {"text": _COST_RATE, "side": "right"}, "thickness": 12},
        "name": "Cost",
    }
    chosen = star("Chosen", plan.policy.replace_above, max(plan.policy.join_above, least)) | {"showlegend": True}
    return chart("Cost surface", upper_title, "Join a stop above (risk)", [surface, chosen], xaxis=logarithmic, yaxis=logarithmic | {"dtick": 2})
