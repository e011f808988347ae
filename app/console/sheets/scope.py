"""Scope results: reliability and cost, against doing nothing."""

from typing import Any

from app.console.formats import interval, listed, number, percent, words
from app.console.sheet import BLUE, ORANGE, Chart, Fact, Sheet, bars, chart, limit, line, points, star, table
from app.solvers.scope.experiment import ScopeSimulation
from app.solvers.scope.result import ScopeEvaluation, ScopeResult
from app.wording import counted


def optimization(result: ScopeResult, problem: dict[str, Any]) -> Sheet:
    plan, idle = result.best or result.closest, result.do_nothing
    if plan is None:
        return Sheet(charts=[_reliability({"Do nothing": idle}, problem)])
    compared = {"Best scope" if result.best else "Closest scope": plan} | (
        {"Do nothing": idle} if plan.maintain else {}
    )
    alternatives = (
        [listed(each.maintain), str(each.cycles), number(each.maintenance_cost), number(each.cost_per_cycle, 6)]
        for each in result.alternatives
    )
    units = (
        [
            each.id,
            "Maintain" if each.maintain else "Leave",
            percent(each.failure_probability),
            str(each.cycles_otherwise),
            number(each.extra_cost_per_cycle) if each.within_limits_otherwise else "breaks a limit",
        ]
        for each in sorted(result.units, key=lambda each: (not each.maintain, -each.failure_probability))
    )
    tables = [
        table(
            "Each unit", ("Unit", "Decision", "Risk if left", "Cycles otherwise", "Extra cost a cycle otherwise"), units
        ),
        table("Next best scopes", ("Maintain", "Cycles", "Maintenance cost", "Cost a cycle"), alternatives),
    ]
    return Sheet(_facts(plan, idle), [_reliability(compared, problem), _cost(result, plan)], tables)


def evaluation(result: ScopeEvaluation, problem: dict[str, Any]) -> Sheet:
    costs = line("Production cost", range(1, result.cycles + 1), result.production_costs, mode="lines+markers")
    charts = [
        _reliability({"This scope": result}, problem),
        chart("Production cost", "Time from now (cycles)", "Cost a cycle (money)", [costs]),
    ]
    return Sheet(_facts(result, None), charts, [table("Broken limits", ["Limit"], ([v] for v in result.violations))])


def simulation(result: ScopeSimulation, _problem: dict[str, Any]) -> Sheet:
    costs = {words(each.policy): each.cost_per_cycle for each in result.policies}
    rows = (
        [words(each.policy), interval(each.cost_per_cycle_interval), percent(each.stops), percent(each.unplanned_stops)]
        for each in result.policies
    )
    return Sheet(
        [Fact("Simulated", f"{result.cycles:,} cycles", f"in each of {result.runs} runs")],
        [bars("Cost in closed loop", "Cost a cycle (money)", costs, [number(cost) for cost in costs.values()])],
        [table("Each policy", ("Policy", "Cost, 95% interval", "Cycles with a stop", "Cycles ending failed"), rows)],
    )


def _facts(plan: ScopeEvaluation, idle: ScopeEvaluation | None) -> list[Fact]:
    return [
        Fact("Maintain now", counted(len(plan.maintain), "unit"), listed(plan.maintain, 6)),
        Fact("Safe run", counted(plan.cycles, "cycle"), f"{idle.cycles} if nothing is done" if idle else ""),
        Fact("Cost a cycle", number(plan.cost_per_cycle), _against(idle)),
        Fact("Maintenance cost", number(plan.maintenance_cost), "set-up included"),
    ]


def _against(idle: ScopeEvaluation | None) -> str:
    if idle is None:
        return ""
    return f"{number(idle.cost_per_cycle)} if nothing is done" if idle.cycles else "doing nothing is not safe"


def _reliability(scopes: dict[str, ScopeEvaluation], problem: dict[str, Any]) -> Chart:
    traces = []
    for (name, scope), colour, dash in zip(scopes.items(), (BLUE, ORANGE), ("solid", "dot"), strict=False):
        curve = [*scope.reliability, scope.next_cycle_reliability]
        curve = scope.remaining_life.reliability if scope.remaining_life else curve
        traces.append(line(name, range(len(curve) + 1), [1, *curve], colour, dash, mode="lines+markers"))
    if "safety_level" in problem:
        traces.append(limit("Safety level", 0, max(trace["x"][-1] for trace in traces), problem["safety_level"]))
    axis = {"tickformat": ".0%"}
    return chart("Reliability", "Time from now (cycles)", "Chance that the plant works (%)", traces, yaxis=axis)


def _cost(result: ScopeResult, plan: ScopeEvaluation) -> Chart:
    rows, idle = result.by_run_length, result.do_nothing
    lengths, costs = [row.cycles for row in rows], [row.objective_value for row in rows]
    traces = [line("Best scope of each length", lengths, costs, mode="lines+markers")]
    if idle.cycles:
        traces.append(points("Do nothing", [idle.cycles], [idle.cost_per_cycle], ORANGE, "square", 12))
    if cost := result.objective_value or plan.cost_per_cycle:
        traces.append(star("Chosen", result.next_stop.in_cycles if result.next_stop else plan.cycles, cost))
    return chart("Cost", "Run until the next stop (cycles)", "Cost a cycle (money)", traces)
