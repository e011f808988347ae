"""Applies thresholds, given or optimised, to the parts' present risks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from app.solvers.policy.opportunistic.evaluate import evaluate_policy
from app.solvers.policy.opportunistic.live_problem import (
    OpportunisticPlan,
    OpportunisticSystemProblem,
    OpportunisticUnitDecision,
    OpportunisticUnitState,
)
from app.solvers.policy.opportunistic.lives import LEAST_RISK
from app.solvers.policy.opportunistic.optimize import optimize_opportunistic
from app.solvers.policy.opportunistic.problem import OpportunisticPolicy
from app.solvers.policy.opportunistic.result import OpportunisticEvaluation, OpportunisticResult
from app.solvers.policy.opportunistic.study import Study
from app.solvers.policy.opportunistic.wording import summary
from app.solvers.run import Run
from app.wire import Notice


@dataclass(frozen=True)
class Inspection:
    problem: OpportunisticSystemProblem
    units: list[OpportunisticUnitState]
    # None where given thresholds cannot be priced; they can be applied all the same.
    study: Study[OpportunisticSystemProblem] | None


def plan_inspection(inspection: Inspection, run: Run) -> OpportunisticPlan:
    policy = inspection.problem.policy
    if policy is None:
        assert inspection.study is not None
        result = optimize_opportunistic(inspection.study, run)
        found = result.best or result.safest
        assert found is not None
        policy = found.policy
    else:
        result = _price_given(inspection.study, policy, run)
    return OpportunisticPlan(**dict(result), policy=policy, units=decide(inspection.units, policy))


def decide(units: Sequence[OpportunisticUnitState], policy: OpportunisticPolicy) -> list[OpportunisticUnitDecision]:
    def is_above(unit: OpportunisticUnitState, threshold: float) -> bool:
        # A part that has just gone in has not met an inspection yet.
        return unit.age > 0 and max(unit.risk, LEAST_RISK) > threshold

    stops = any(unit.failed or is_above(unit, policy.replace_above) for unit in units)

    def decision(unit: OpportunisticUnitState) -> Literal["repair", "replace", "join", "keep"]:
        if unit.failed:
            return "repair"
        if is_above(unit, policy.replace_above):
            return "replace"
        return "join" if stops and is_above(unit, policy.join_above) else "keep"

    ordered = sorted(units, key=lambda unit: (not unit.failed, -unit.risk))
    return [OpportunisticUnitDecision(**dict(unit), decision=decision(unit)) for unit in ordered]


def _price_given(
    study: Study[OpportunisticSystemProblem] | None, policy: OpportunisticPolicy, run: Run
) -> OpportunisticResult:
    if study is None:
        return OpportunisticResult(
            status="feasible", method="given", stop_reason="completed", best=None, assumptions=None
        )
    priced = evaluate_policy(study, policy, run)
    warnings, cap = list(priced.warnings), study.request.max_failure_rate
    if cap is not None and priced.failure_rate > cap:
        message = (
            f"The given policy has {priced.failure_rate:.3g} failures a unit of time, over max_failure_rate. "
            "Leave `policy` out to have thresholds chosen that meet it."
        )
        warnings.append(Notice(code="failure_cap_exceeded", message=message))
    return OpportunisticResult(
        status="feasible",
        method="given",
        stop_reason=run.stop_reason() or "completed",
        message=summary(priced, None),
        warnings=warnings,
        best=OpportunisticEvaluation(**priced.model_dump(exclude={"assumptions", "warnings"})),
        assumptions=study.assumptions,
    )
