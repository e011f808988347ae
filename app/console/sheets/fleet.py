"""Fleet results: the schedule as a Gantt chart, and the wear that follows from it."""

from itertools import cycle, groupby
from typing import Any

from app.console.formats import interval, number, percent, words
from app.console.sheet import DASHES, RED, SERIES_COLOURS, Chart, Fact, Sheet, bars, chart, limit, line, plain, table
from app.solvers.fleet.experiment import FleetCalibration, FleetEstimate, FleetOutcome, FleetSimulation
from app.solvers.fleet.result import FleetEvaluation, FleetMachinePath, FleetResult

MACHINES_SHOWN, PATHS_SHOWN = 50, 10
_PATTERNS = ("", "/", ".", "\\", "-", "|", "+")
_TASK_COLOURS = ("#9ccbe8", "#f3cf80", "#8fd3bf", "#e3b6d0", "#c5ccd3")


def optimization(result: FleetResult, _problem: dict[str, Any]) -> Sheet:
    plan = result.best or result.nearest
    if plan is None:
        return Sheet()
    simple = [Fact("The simple rule costs", number(result.heuristic_cost), "most worn machine first")]
    return evaluation(plan, {}) + Sheet(simple if result.heuristic_cost is not None else [])


def evaluation(plan: FleetEvaluation, _problem: dict[str, Any]) -> Sheet:
    facts = [
        Fact("Cost", number(plan.cost), f"{number(plan.costs.lost_tasks)} of it for lost tasks"),
        Fact("Tasks lost", str(plan.lost_tasks), f"{sum(sum(each.served) for each in plan.task_types):,} served"),
        Fact("Maintenance", f"{plan.preventive_count} planned", f"{plan.corrective_count} after a failure"),
    ]
    machines = plan.machines
    if len(machines) > MACHINES_SHOWN:
        machines = sorted(machines, key=lambda each: each.maintenances[0].period if each.maintenances else float("inf"))
    broken = ([each.machine_id, str(each.period), each.message] for each in plan.violations)
    charts = [_gantt(plan, machines[:MACHINES_SHOWN]), _wear(plan)]
    return Sheet(facts, charts, [table("Broken rules", ("Machine", "Period", "Rule"), broken)])


def simulation(result: FleetSimulation, _problem: dict[str, Any]) -> Sheet:
    facts = [Fact("Repetitions", f"{result.repetitions:,}")]
    if result.saving:
        facts.append(
            Fact("Exact saves", number(result.saving.mean), f"95% interval {interval(result.saving.interval)}")
        )
    return Sheet(facts) + _compared({words(each.method): each for each in result.outcomes})


def calibration(result: FleetCalibration, problem: dict[str, Any]) -> Sheet:
    steps = [row.iteration for row in result.iterations]
    thresholds = line("Threshold", steps, (row.planning_threshold for row in result.iterations), mode="lines+markers")
    reliability = [
        line("Reliability", steps, (row.reliability for row in result.iterations), mode="lines+markers"),
        limit("Target", 0, len(steps) - 1, problem["reliability_target"]),
    ]
    whole = {"dtick": 1}
    charts = [
        chart("Planning threshold", "Iteration (count)", "Threshold (level)", [thresholds], xaxis=whole),
        chart(
            "Reliability", "Iteration (count)", "No failure (%)", reliability, xaxis=whole, yaxis={"tickformat": ".0%"}
        ),
    ]
    facts = [
        Fact("Planning threshold", number(result.planning_threshold), "settled" if result.settled else "not settled")
    ]
    checked = _compared({"After": result.check.after, "Before": result.check.before}) if result.check else Sheet()
    return Sheet(facts, charts) + checked


def _compared(outcomes: dict[str, FleetOutcome]) -> Sheet:
    def told(estimate: FleetEstimate) -> str:
        return f"{number(estimate.mean, 3)} ({interval(estimate.interval)})"

    costs = {name: each.cost.mean for name, each in sorted(outcomes.items(), key=lambda pair: pair[1].cost.mean)}
    rows = (
        [name, *map(told, (each.cost, each.lost_tasks, each.preventive_count, each.corrective_count))]
        for name, each in outcomes.items()
    )
    return Sheet(
        charts=[bars("Cost in closed loop", "Mean cost (money)", costs, [number(c) for c in costs.values()])]
        if costs
        else [],
        tables=[table("Means, with 95% intervals", ("", "Cost", "Lost tasks", "Preventive", "Corrective"), rows)],
    )


def _gantt(plan: FleetEvaluation, machines: list[FleetMachinePath]) -> Chart:
    styles = dict(zip((each.id for each in plan.task_types), zip(cycle(_TASK_COLOURS), cycle(_PATTERNS)), strict=False))
    traces: dict[str, dict[str, Any]] = {
        name: {
            "type": "bar",
            "orientation": "h",
            "name": plain(name),
            "marker": {
                "color": colour,
                "pattern": {"shape": pattern, "fillmode": "overlay"},
                "line": {"color": "white", "width": 1},
            },
            "hoverinfo": "name+y",
            "x": [],
            "y": [],
            "base": [],
        }
        for name, (colour, pattern) in (styles | {"maintenance": (RED, "x")}).items()
    }
    for machine in machines:
        start = 0.5
        for activity, run in groupby(plan.schedule[machine.id]):
            length = len(list(run))
            if trace := traces.get(activity):
                for name, value in (("x", length), ("y", plain(machine.id)), ("base", start)):
                    trace[name].append(value)
            start += length
    order = {"type": "category", "categoryarray": [plain(each.id) for each in machines], "autorange": "reversed"}
    note = "A gap is an idle period."
    if len(machines) < len(plan.machines):
        note += f" Shown: the {len(machines)} of {len(plan.machines):,} machines that go to the shop first."
    return chart(
        "Schedule",
        "Time (periods)",
        "Machine",
        list(traces.values()),
        note,
        wide=True,
        yaxis=order | {"ticksuffix": " ", "dtick": 1},
        barmode="overlay",
        height=max(300, 120 + 22 * len(machines)),
    )


def _wear(plan: FleetEvaluation) -> Chart:
    shown = sorted(plan.machines, key=lambda each: -each.failure_risk)[:PATHS_SHOWN]
    traces = [
        line(f"{each.id} (risk {percent(each.failure_risk)})", range(len(each.levels)), each.levels, colour, dash)
        for each, colour, dash in zip(shown, cycle(SERIES_COLOURS), cycle(DASHES))
    ]
    traces.append(limit("Failure threshold", 0, len(plan.crews_busy), plan.failure_threshold))
    note = f"Shown: the {len(shown)} machines most at risk." if len(shown) < len(plan.machines) else ""
    return chart("Wear", "Time (periods)", "Mean wear (level)", traces, note, wide=True)
