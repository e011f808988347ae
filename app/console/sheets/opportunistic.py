"""Threshold and age policies: the cost surface, and the rules that they are better than."""

import math
from typing import Any

from app.console.formats import interval, number, percent, words
from app.console.sheet import BLUE, RED, Chart, Fact, Sheet, bars, chart, line, points, star, table
from app.solvers.policy.age_replacement import AgeReplacementEvaluation, AgeReplacementResult
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplay
from app.solvers.policy.opportunistic.result import OpportunisticBaselines, OpportunisticEvaluation, OpportunisticResult

_COST_RATE = "Cost (money a unit of age)"


def optimization(result: OpportunisticResult, _problem: dict[str, Any]) -> Sheet:
    plan = result.best or result.safest
    if plan is None:
        return Sheet()
    charts = [_surface(result, plan)] if result.surface else []
    if result.baselines:
        charts.append(_against(plan, result.baselines))
    sweep = (
        [percent(row.setup_share), number(row.policy.replace_above, 3), number(row.cost_rate), percent(row.saving)]
        for row in result.setup_sweep
    )
    header = ("Set-up's share", "Replace above", "Cost rate", "Saving")
    return Sheet(_facts(plan), charts, [table("If the set-up weighed more or less", header, sweep)])


def evaluation(result: OpportunisticEvaluation, _problem: dict[str, Any]) -> Sheet:
    terms = {words(name): cost for name, cost in result.cost_terms}
    return Sheet(_facts(result), [_costs("Where the cost comes from", {"Total": result.cost_rate} | terms)])


def replay(result: OpportunisticReplay, _problem: dict[str, Any]) -> Sheet:
    traces = [
        points(name, (life.failed_at for life in lives), (life.replaced_at for life in lives), colour, symbol)
        for name, fails, colour, symbol in (("Replaced in time", False, BLUE, "circle"), ("Failed", True, RED, "x"))
        if (lives := [life for life in result.lives if (life.failure_share > 0.5) == fails])
    ]
    each_life = chart("Each life", "Failed at (units of age)", "Would have ended at (units of age)", traces)
    return Sheet(_facts(result), [_against(result, result.baselines), each_life])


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


def _against(plan: OpportunisticEvaluation, baselines: OpportunisticBaselines) -> Chart:
    others = {words(name): baseline.cost_rate for name, baseline in baselines}
    return _costs("Against other rules", {"These thresholds": plan.cost_rate} | others)


def _costs(title: str, costs: dict[str, float]) -> Chart:
    return bars(title, _COST_RATE, costs, [number(cost) for cost in costs.values()])


def _surface(result: OpportunisticResult, plan: OpportunisticEvaluation) -> Chart:
    grid = [point for point in result.surface if point.replace_above > 0]
    upper, costs = [point.replace_above for point in grid], [point.cost_rate for point in grid]
    upper_title, upper_axis = "Replace above (risk)", _decades_below(plan.policy.replace_above, upper, 3)
    lower = [point.join_above for point in grid if 0 < point.join_above < point.replace_above]
    if not lower:
        traces = [line("Cost", upper, costs), star("Chosen", plan.policy.replace_above, plan.cost_rate)]
        return chart("Cost by threshold", upper_title, _COST_RATE, traces, xaxis=upper_axis)
    # A logarithmic axis has no zero, so "always join" is drawn below the least other value.
    least, cheapest = min(lower) / 10, min(costs)
    levels = {"start": 1.02 * cheapest, "end": 1.5 * cheapest, "size": 0.06 * cheapest}
    surface = {
        "type": "contour",
        "name": "Cost",
        "x": upper,
        "y": [point.join_above or least for point in grid],
        "z": costs,
        "connectgaps": False,
        "colorscale": [[0, "#f2f8fc"], [1, "#6fa8cc"]],
        "contours": levels | {"showlabels": True, "labelformat": ".3r"},
        "colorbar": {"title": {"text": _COST_RATE, "side": "right"}, "thickness": 12, "tickformat": ".3r"},
    }
    joins = max(plan.policy.join_above, least)
    traces = [surface, star("Chosen", plan.policy.replace_above, joins) | {"showlegend": True}]
    lower_axis = _decades_below(joins, [least], 6)
    return chart("Cost surface", upper_title, "Join a stop above (risk)", traces, xaxis=upper_axis, yaxis=lower_axis)


def _decades_below(chosen: float, values: list[float], decades: int) -> dict[str, Any]:
    """A logarithmic axis of risk that ends at 1, and leaves out the far tail that the grid reaches into."""
    start = min(math.log10(max(chosen / 10**decades, min(values))), -1)
    return {"type": "log", "exponentformat": "power", "range": [start - 0.1, 0.1], "dtick": math.ceil(-start / 6)}
