"""Imperfect maintenance: the front of cost against profit, and the calendar."""

from typing import Any

from app.console.formats import number, percent, words
from app.console.sheet import ORANGE, Chart, Fact, Sheet, bars, chart, line, plain, points, star, table
from app.solvers.policy.imperfect.result import ImperfectEvaluation, ImperfectResult


def optimization(result: ImperfectResult, _problem: dict[str, Any]) -> Sheet:
    plan = result.best or result.closest
    if plan is None:
        return Sheet()
    traces = [line("Front", (p.cost for p in result.front), (p.profit for p in result.front), mode="lines+markers")]
    if result.comparison and (fixed := result.comparison.fixed_interval).cost is not None:
        traces.append(points("Your fixed intervals", [fixed.cost], [fixed.profit], ORANGE, "square", 12))
    if plan.cost is not None and plan.profit is not None:
        traces.append(star("Most profit less cost" if result.best else "Closest", plan.cost, plan.profit))
    front = chart("Profit for cost", "Cost over the period (money)", "Profit over the period (money)", traces)
    return Sheet(charts=[front]) + evaluation(plan, {})


def evaluation(plan: ImperfectEvaluation, _problem: dict[str, Any]) -> Sheet:
    if plan.costs is None:
        return Sheet()
    facts = [
        Fact("Profit less cost", number(plan.net_profit), "over the period"),
        Fact("Cost", number(plan.cost)),
        Fact("Availability", percent(plan.availability)),
    ]
    terms = {words(name): cost for name, cost in sorted(plan.costs, key=lambda term: -term[1])}
    costs = bars(
        "Where the cost comes from", "Cost over the period (money)", terms, [number(c) for c in terms.values()]
    )
    rules = (
        [name, number(rule.critical_age), number(rule.min_interval), number(plan.calendar[name].renewal_time)]
        for name, rule in plan.policy.items()
    )
    header = ("Component", "Service at effective age", "Shortest interval", "Renewed at")
    return Sheet(facts, [costs, _calendar(plan)], [table("The policy", header, rules)])


def _calendar(plan: ImperfectEvaluation) -> Chart:
    services = [(time, plain(name)) for name, own in plan.calendar.items() for time in own.service_times]
    renewals = [(own.renewal_time, plain(name)) for name, own in plan.calendar.items() if own.renewal_time]
    traces = [
        points("Service", (time for time, _ in services), (name for _, name in services), size=9),
        points("Renewal", (time for time, _ in renewals), (name for _, name in renewals), ORANGE, "square", 13),
    ]
    axes: dict[str, Any] = {"xaxis": {"rangemode": "tozero"}, "yaxis": {"type": "category"}}
    height = max(240, 140 + 24 * len(plan.calendar))
    return chart(
        "One cycle of each component",
        "Time since renewal (units of age)",
        "Component",
        traces,
        wide=True,
        height=height,
        **axes,
    )
