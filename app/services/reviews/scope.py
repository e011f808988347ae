"""Reviews of a scope system: maintain now what the best scope holds."""

import uuid
from datetime import datetime, timedelta
from typing import Literal

from app.db.database import Connection
from app.errors import some
from app.services.recommendations import Advice, live_in
from app.services.reviews.kind import Findings, NextReview, Situation, SystemFields, SystemKind
from app.services.scope import resolve
from app.solvers.scope.optimize import optimize_scope
from app.solvers.scope.problem import Group, ScopeProblem, Unit
from app.solvers.scope.result import ScopeEvaluation, ScopeResult, ScopeUnitDecision
from app.wire import Notice

_FURTHEST_HOURS = 100 * 365 * 24


class ScopeSystem(SystemFields):
    """A plant whose reviews choose what to maintain now."""

    kind: Literal["scope"]
    """The kind of decision."""
    problem: ScopeProblem
    """The plant. A unit with no `level` takes its state from the asset of the same id."""


def _load(connection: Connection, system_id: str, problem: ScopeProblem, read_at: datetime) -> Situation:
    resolved = resolve(connection, problem)
    # A stop keeps its id while any of its work stands.
    stops = [each.group_id for each in live_in(connection, system_id) if each.group_id]
    return Situation(resolved.plant, resolved.lives, read_at, notes=stops[0] if stops else uuid.uuid4().hex)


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
        Advice(
            asset_id=unit.id,
            action="corrective" if group.has_failed(unit) else "preventive",
            priority=_priority(group.has_failed(unit), plan, decisions.get(unit.id)),
            due_at=situation.read_at,
            reason=_reason(problem, plan, group, unit, decisions.get(unit.id)),
            cost=group.cost_of(unit),
            group_id=situation.notes,
            model_id=group.model_id,
        )
        for group, unit in units
        if unit.id in chosen
    ]
    warnings = [*problem.doubts, *plan.warnings, *_warnings(plan, [each for each in failed if each not in chosen])]
    return Findings(advice, _next_review(situation, plan), warnings)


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


def _reason(
    problem: ScopeProblem, plan: ScopeResult, group: Group, unit: Unit, decision: ScopeUnitDecision | None
) -> str:
    scope = plan.best or plan.closest
    words = [_condition(group, unit)]
    if scope is None:
        return f"{words[0]} No scope lasts a cycle at the safety level, so this is only the least to do."
    if decision and plan.next_stop and not group.has_failed(unit):
        chance = _percent(decision.failure_probability)
        words.append(f"Left alone, its chance of failing within {plan.next_stop.in_cycles} cycle(s) is {chance}.")
    if unit.id in problem.must_maintain:
        words.append("The system lists it under must_maintain.")
    elif decision:
        words.append(_if_left(scope, decision))
    words.append(
        f"With all {len(scope.maintain)} unit(s) of this stop, the plant runs {scope.cycles} cycle(s) at "
        f"{problem.safety_level * 100:.10g}% safety for {_amount(scope.cost_per_cycle or 0)} a cycle; "
        f"with none, {plan.do_nothing.cycles} cycle(s)."
    )
    if scope.violations:
        words.append(f"The stop breaks a limit, since no scope keeps them all: {' '.join(scope.violations)}")
    return " ".join(words)


def _condition(group: Group, unit: Unit) -> str:
    state = "has failed" if group.has_failed(unit) else "still works"
    if unit.failure_probabilities or not unit.level:
        return f"{unit.id} {state}."
    doubt = f" (give or take {unit.level_deviation:.2g})" if unit.level_deviation else ""
    return (
        f"{unit.id} {state}: its wear is {unit.level:.4g}{doubt} against a threshold of {group.threshold_of(unit):g}."
    )


def _if_left(scope: ScopeEvaluation, decision: ScopeUnitDecision) -> str:
    extra, cycles = decision.extra_cost_per_cycle, decision.cycles_otherwise
    if extra is None:
        return "Without this work the plant does not last a cycle at the safety level."
    effects = [f"cut the run from {scope.cycles} to {cycles} cycle(s)"] if cycles < scope.cycles else []
    if extra > 0 or not effects:
        effects.append(f"{'add' if extra >= 0 else 'save'} {_amount(abs(extra))} a cycle")
    return f"Leaving it out would {' and '.join(effects)}."


def _percent(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _amount(money: float) -> str:
    return f"{money:,.2f}" if money >= 1 else f"{money:.2g}"


def _warnings(plan: ScopeResult, failed_but_left: list[str]) -> list[Notice]:
    found = []
    if plan.best is None:
        message = f"{plan.message} The recommendations are the nearest that can be done."
        found.append(Notice(code="limits_not_met", message=message))
    if failed_but_left:
        message = (
            f"The plan leaves the failed unit(s) {some(failed_but_left, most=20)} as they are; `plan.units` says what "
            "mending each would do. To have one mended regardless, list it under must_maintain."
        )
        found.append(Notice(code="failed_units_left", message=message))
    return found


def _next_review(situation: Situation, plan: ScopeResult) -> NextReview | None:
    if (stop := plan.next_stop) is None:
        return None
    age = situation.problem.cycle_length and stop.in_cycles * situation.problem.cycle_length
    in_hours = bool(situation.lives) and all(life.by_clock for life in situation.lives.values())
    message = f"Look again within {stop.in_cycles} cycle(s), when the next stop is due, or sooner if a unit fails."
    if stop.likely_maintain:
        message += f" That stop would likely hold {some(stop.likely_maintain, most=20)}."
    return NextReview(
        in_cycles=stop.in_cycles,
        in_age=age,
        due_at=situation.read_at + timedelta(hours=age) if age and in_hours and age < _FURTHEST_HOURS else None,
        message=message,
    )


SYSTEM_KINDS = (SystemKind("scope", ScopeSystem, ScopeResult, ScopeProblem.unit_ids, _load, optimize_scope, _conclude),)
