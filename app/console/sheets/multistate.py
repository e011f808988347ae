"""Multi-state repair policies: the front, and availability through the mission."""

from typing import Any

from app.console.formats import listed, number, percent
from app.console.sheet import BLUE, ORANGE, Chart, Fact, Sheet, Table, chart, line, star, table
from app.solvers.policy.multistate.result import MultistateEvaluation, MultistateResult

_SHARE = {"tickformat": ".1%"}


def optimization(result: MultistateResult, _problem: dict[str, Any]) -> Sheet:
    plan = result.best or result.closest or result.do_nothing
    front = line(
        "Front", (p.cost for p in result.front), (p.min_availability for p in result.front), mode="lines+markers"
    )
    front["line"]["shape"] = "hv"
    traces = [front, star("Chosen" if result.best else "Closest", plan.cost, plan.min_availability)]
    charts = [
        chart("Availability for cost", "Repair cost (money)", "Lowest availability (%)", traces, yaxis=_SHARE),
        _availability({"This policy": plan, "No repairs": result.do_nothing}),
    ]
    return Sheet(
        _facts(plan, f"{percent(result.do_nothing.min_availability)} with no repairs"), charts, [_policy(plan)]
    )


def evaluation(result: MultistateEvaluation, _problem: dict[str, Any]) -> Sheet:
    return Sheet(_facts(result, ""), [_availability({"This policy": result})], [_policy(result)])


def _facts(plan: MultistateEvaluation, against: str) -> list[Fact]:
    return [
        Fact("Lowest availability", percent(plan.min_availability), against),
        Fact("Mean availability", percent(plan.mean_availability), "over the mission"),
        Fact("Repair cost", number(plan.cost), "expected, over the mission"),
    ]


def _availability(policies: dict[str, MultistateEvaluation]) -> Chart:
    traces = [
        line(name, plan.availability_curve.times, plan.availability_curve.availability, colour, dash)
        for (name, plan), colour, dash in zip(policies.items(), (BLUE, ORANGE), ("solid", "dot"), strict=False)
    ]
    return chart("Through the mission", "Time (the mission's unit)", "Availability (%)", traces, yaxis=_SHARE)


def _policy(plan: MultistateEvaluation) -> Table:
    rows = ([name, listed(plan.policy.get(name, [])), number(cost)] for name, cost in plan.component_costs.items())
    return table("The policy", ("Component", "Repairs", "Expected cost"), rows)
