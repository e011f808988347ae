"""Reviews of a scope system: maintain now what the cheapest scope holds."""

from datetime import datetime
from typing import Literal

from app.db.database import Connection
from app.services.recommendations import Advice
from app.services.reviews.kind import Findings, NextReview, Situation, SystemFields, SystemKind
from app.services.scope import resolve
from app.solvers.scope.exact import optimize_scope
from app.solvers.scope.group import has_failed, unit_cost
from app.solvers.scope.problem import ScopeProblem, ScopeResult


class ScopeSystem(SystemFields):
    """A plant whose reviews choose what to maintain now."""

    kind: Literal["scope"]
    """The kind of decision."""
    problem: ScopeProblem
    """The plant. A unit with no `level` takes its state from the asset of the same id."""


def _load(connection: Connection, _system_id: str, problem: ScopeProblem, read_at: datetime) -> Situation:
    resolved = resolve(connection, problem)
    return Situation(resolved.plant, resolved.lives, read_at)


def _conclude(situation: Situation, plan: ScopeResult) -> Findings | None:
    problem: ScopeProblem = situation.problem
    best, idle = plan.best, plan.do_nothing
    if best is None:
        return None
    outcome = (
        f"With {len(best.maintain)} unit(s) maintained, the plant runs {best.cycles} cycles at "
        f"{problem.safety_level:.0%} safety for {best.cost_per_cycle:,.2f} a cycle; left alone it runs {idle.cycles}."
    )
    advice = []
    for group in problem.groups:
        for unit in group.units:
            if unit.id in best.maintain:
                failed = has_failed(group, unit)
                advice.append(
                    Advice(
                        asset_id=unit.id,
                        action="corrective" if failed else "preventive",
                        priority=(1 if failed else 2) + (idle.cycles > 0),
                        due_at=situation.read_at,
                        reason=f"{unit.id} {'has failed' if failed else 'is worn'}. {outcome}",
                        cost=unit_cost(group, unit),
                        model_id=group.model_id,
                    )
                )
    next_review = NextReview(
        in_cycles=best.cycles,
        in_age=problem.cycle_length and best.cycles * problem.cycle_length,
        message=f"Look again within {best.cycles} cycles, after which the plant falls under its safety level.",
    )
    return Findings(advice, next_review)


def _unit_ids(problem: ScopeProblem) -> list[str]:
    return [unit.id for group in problem.groups for unit in group.units]


SYSTEM_KINDS = (SystemKind("scope", ScopeSystem, ScopeResult, _unit_ids, _load, optimize_scope, _conclude),)
