"""Reviews of a scope system: maintain now what the best scope holds."""

import uuid
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.db.database import Connection
from app.errors import some
from app.services.recommendations import Advice, live_in
from app.services.reviews.kind import Findings, NextReview, Situation, SystemFields, SystemKind
from app.services.scope import Gauge, resolve
from app.solvers.scope.optimize import optimize_scope
from app.solvers.scope.problem import ScopeGroup, ScopeProblem, ScopeUnit
from app.solvers.scope.result import ScopeEvaluation, ScopeResult, ScopeUnitDecision
from app.wire import Notice
from app.wording import counted, figure, percent

# Doubt about a level, as a share of its threshold.
_WORTH_A_MENTION = 0.01


class ScopeSystem(SystemFields):
    """A plant whose reviews choose what to maintain now."""

    kind: Literal["scope"]
    """The kind of decision."""
    problem: ScopeProblem
    """The plant. A unit with no `level` takes its state from the asset of the same id."""


@dataclass(frozen=True)
class _Notes:
    stop_id: str
    gauges: dict[str, Gauge]


def _load(connection: Connection, system_id: str, problem: ScopeProblem, read_at: datetime) -> Situation:
    resolved = resolve(connection, problem)
    # A stop keeps its id while any of its work stands.
    stops = [each.group_id for each in live_in(connection, system_id) if each.group_id]
    notes = _Notes(stops[0] if stops else uuid.uuid4().hex, resolved.gauges)
    return Situation(resolved.plant, resolved.lives, read_at, notes)


def _conclude(situation: Situation, plan: ScopeResult) -> Findings | None:
    problem: ScopeProblem = situation.problem
    scope = plan.best or plan.closest
    units = [(group, unit) for group in problem.groups for unit in group.units]
    failed = [unit.id for group, unit in units if group.has_failed(unit)]
    # With no scope that lasts a cycle, mending what has failed is still the least to do.
    chosen = set(scope.maintain) if scope else set(failed).difference(problem.must_not_maintain)
    if scope is None and (not chosen or plan.stop_reason != "completed"):
        return None
    decisions = {decision.id: decision for decision in plan.units}
    advice = [
        _advice(situation, plan, group, unit, decisions.get(unit.id)) for group, unit in units if unit.id in chosen
    ]
    warnings = [*problem.doubts, *plan.warnings, *_warnings(plan, [each for each in failed if each not in chosen])]
    return Findings(advice, _next_review(situation, plan), warnings)


def _advice(
    situation: Situation, plan: ScopeResult, group: ScopeGroup, unit: ScopeUnit, decision: ScopeUnitDecision | None
) -> Advice:
    notes: _Notes = situation.notes
    condition = _condition(plan, group, unit, notes.gauges.get(unit.id), decision)
    return Advice(
        asset_id=unit.id,
        action="corrective" if group.has_failed(unit) else "preventive",
        priority=_priority(group.has_failed(unit), plan, decision),
        due_at=situation.read_at,
        reason=f"{condition} {_consequences(situation.problem, plan, unit, decision)}",
        cost=group.cost_of(unit),
        group_id=notes.stop_id,
        model_id=group.model_id,
    )


def _priority(has_failed: bool, plan: ScopeResult, decision: ScopeUnitDecision | None) -> int:
    """Working units rank by what leaving them does: ends the run at once, shortens it, or only costs money."""
    is_unsafe_now = plan.do_nothing.cycles == 0
    if has_failed:
        return 1 if is_unsafe_now else 2
    if decision and decision.cycles_otherwise == 0:
        return 1
    scope = plan.best or plan.closest
    only_saves_money = decision is not None and scope is not None and decision.cycles_otherwise >= scope.cycles
    return (2 if is_unsafe_now else 3) + only_saves_money


def _consequences(problem: ScopeProblem, plan: ScopeResult, unit: ScopeUnit, decision: ScopeUnitDecision | None) -> str:
    if (scope := plan.best or plan.closest) is None:
        return "No scope lasts a cycle at the safety level, so this is only the least to do."
    words = []
    if unit.id in problem.must_maintain:
        words.append("The system lists it under must_maintain.")
    elif decision:
        words.append(_if_left(scope, decision))
    words.append(
        f"After this stop ({counted(len(scope.maintain), 'unit')}) the plant runs {counted(scope.cycles, 'cycle')} at "
        f"{problem.safety_level * 100:.10g}% safety, for {figure(scope.cost_per_cycle or 0)} a cycle; "
        f"without it, {counted(plan.do_nothing.cycles, 'cycle')}."
    )
    if scope.violations:
        words.append(f"No scope keeps every limit; this one breaks {' '.join(scope.violations)}")
    return " ".join(words)


def _condition(
    plan: ScopeResult, group: ScopeGroup, unit: ScopeUnit, gauge: Gauge | None, decision: ScopeUnitDecision | None
) -> str:
    threshold, facts = group.threshold_of(unit), []
    if gauge is None and unit.level and threshold and not unit.failure_probabilities:
        gauge = Gauge("its level", unit.level, threshold)
    if gauge:
        is_unsure = unit.level_deviation > _WORTH_A_MENTION * (threshold or 0)
        doubt = f" (give or take {unit.level_deviation:.2g})" if is_unsure else ""
        facts.append(f"{gauge.signal} is {gauge.value:.5g}{doubt} against a threshold of {gauge.threshold:g}")
    if decision and plan.next_stop and not group.has_failed(unit):
        within = counted(plan.next_stop.in_cycles, "cycle")
        facts.append(f"its chance of failing within {within} is {percent(decision.failure_probability)}")
    state = f"{unit.id} {'has failed' if group.has_failed(unit) else 'still works'}"
    return f"{state}: {', and '.join(facts)}." if facts else f"{state}."


def _if_left(scope: ScopeEvaluation, decision: ScopeUnitDecision) -> str:
    extra, cycles = decision.extra_cost_per_cycle, decision.cycles_otherwise
    if extra is None:
        return "Without this work the plant does not last a cycle at the safety level."
    effects = [f"cut the run to {counted(cycles, 'cycle')}"] if cycles < scope.cycles else []
    if extra > 0 or not effects:
        effects.append(f"{'add' if extra >= 0 else 'save'} {figure(abs(extra))} a cycle")
    return f"Leaving it out would {' and '.join(effects)}."


def _warnings(plan: ScopeResult, failed_but_left: list[str]) -> list[Notice]:
    found = []
    if plan.best is None:
        message = f"{plan.message} The recommendations are the nearest that can be done."
        found.append(Notice(code="limits_not_met", message=message))
    if failed_but_left:
        message = (
            f"The plan leaves {some(failed_but_left, most=20)} failed; `plan.units` says what "
            "mending each would do. To have one mended regardless, list it under must_maintain."
        )
        found.append(Notice(code="failed_units_left", message=message))
    return found


def _next_review(situation: Situation, plan: ScopeResult) -> NextReview | None:
    if (stop := plan.next_stop) is None:
        return None
    age = situation.problem.cycle_length and stop.in_cycles * situation.problem.cycle_length
    within = counted(stop.in_cycles, "cycle")
    message = f"Look again within {within}, when the next stop is due, or sooner if a unit fails."
    if stop.likely_maintain:
        message += f" That stop would likely hold {some(stop.likely_maintain, most=20)}."
    return NextReview(
        in_cycles=stop.in_cycles,
        in_age=age,
        due_at=situation.time_after(age),
        message=message,
    )


KIND = SystemKind("scope", ScopeSystem, ScopeProblem.unit_ids, _load, optimize_scope, _conclude)
