"""Runs the chosen search, and says what its best policy is worth."""

from collections.abc import Callable

import numpy as np

from app.solvers.policy import pareto
from app.solvers.policy.multistate import exact, genetic
from app.solvers.policy.multistate.evaluate import point, price, sensitivity
from app.solvers.policy.multistate.ledger import TOLERANCE, Ledger
from app.solvers.policy.multistate.model import Model, Policy
from app.solvers.policy.multistate.problem import MultistateProblem, MultistateVariations
from app.solvers.policy.multistate.result import MultistateEvaluation, MultistateResult, MultistateSensitivity
from app.solvers.policy.stopping import Stopped
from app.solvers.run import Run
from app.solvers.search import StopReason, relative_gap
from app.wire import Notice


def optimize_multistate(problem: MultistateProblem, run: Run) -> MultistateResult:
    run = run.within(problem.time_limit)
    ledger = Ledger(problem, Model.of(problem))
    answer = _Answer(ledger)
    reason = _search(ledger, run, lambda step: run.report(step / (step + 3), answer.result("cancelled")))
    result = answer.result(reason)
    if problem.sensitivity is None or result.best is None:
        return result
    run.report(0.9, result)
    try:
        varied = _sensitivity(ledger, problem.sensitivity, run)
    except Stopped as stopped:
        message = "The job was stopped before the sensitivity was worked out; raise time_limit, or evaluate the policy."
        warnings = [*result.warnings, Notice(code="sensitivity_skipped", message=message)]
        return result.model_copy(update={"warnings": warnings, "stop_reason": stopped.reason})
    return result.model_copy(update={"best": result.best.model_copy(update={"sensitivity": varied})})


def _search(ledger: Ledger, run: Run, after_step: Callable[[int], None] = lambda _step: None) -> StopReason:
    is_genetic = ledger.problem.method == "genetic"
    try:
        for step, _ in enumerate((genetic if is_genetic else exact).search(ledger, run), 1):
            after_step(step)
    except Stopped as stopped:
        return stopped.reason
    return "converged" if is_genetic else "completed" if ledger.is_proved else "size_limit"


def _sensitivity(ledger: Ledger, variations: MultistateVariations, run: Run) -> MultistateSensitivity:
    """The best policy under each variation, and a search of its own for each demand in an equal share of the time."""
    varied = sensitivity(ledger.model, ledger.leader(), variations, run)
    demands = []
    for index, case in enumerate(varied.demands):
        own = Ledger(ledger.problem.model_copy(update={"max_front_points": 8}), ledger.model.for_demand(case.demand))
        own.score([ledger.leader()], Run())
        _search(own, run.within(run.seconds_left() / (len(varied.demands) - index)))
        best = point(own.model, own.leader(), own.scores[own.leader()]) if own.is_feasible else None
        demands.append(case.model_copy(update={"best": best}))
    return varied.model_copy(update={"demands": demands})


class _Answer:
    """Turns a ledger into a result, as often as asked."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._priced: dict[Policy, MultistateEvaluation] = {}

    def result(self, reason: StopReason) -> MultistateResult:
        ledger = self._ledger
        leader, do_nothing = self._price(ledger.leader()), self._price(ledger.no_repairs)
        value = leader.cost if ledger.seeks_cost else leader.min_availability
        bound = value if ledger.is_proved else ledger.cost_bound if ledger.seeks_cost else ledger.availability_bound
        has_bound = ledger.is_proved or ledger.problem.method != "genetic"
        front = self._front()
        return MultistateResult(
            status="infeasible" if not ledger.is_feasible else "optimal" if ledger.is_proved else "feasible",
            method="exact" if ledger.problem.method == "auto" else ledger.problem.method,
            stop_reason=reason,
            bound=bound if has_bound and ledger.is_feasible else None,
            gap=relative_gap(value, bound) if has_bound and ledger.is_feasible and (value or not bound) else None,
            message=self._summary(leader, do_nothing) if ledger.is_feasible else self._shortfall(leader, bound),
            warnings=leader.warnings,
            best=leader if ledger.is_feasible else None,
            closest=None if ledger.is_feasible else leader,
            do_nothing=do_nothing,
            front=[point(ledger.model, policy, ledger.scores[policy]) for policy in front],
            front_gap=self._front_gap(front),
        )

    def _price(self, policy: Policy) -> MultistateEvaluation:
        if policy not in self._priced:
            self._priced[policy] = price(self._ledger.assessor, policy, self._ledger.scores[policy], Run())
        return self._priced[policy]

    def _front(self) -> list[Policy]:
        ledger = self._ledger
        front, most = ledger.front(), ledger.problem.max_front_points
        if len(front) <= most:
            return front
        cost, availability, _ = np.array([ledger.scores[policy] for policy in front]).T
        shown = np.union1d(pareto.spread(cost, availability, most - 1), front.index(ledger.leader()))
        return [front[place] for place in shown]

    def _front_gap(self, front: list[Policy]) -> float | None:
        """The most that could be had for just less than the next point's cost, over what each point gives."""
        if not self._ledger.reaches:
            return None
        cost, availability, _ = np.array([self._ledger.scores[policy] for policy in front]).T
        budgets = np.append(cost[1:] * (1 - TOLERANCE), np.inf)
        gap = float(np.max(np.min([reach(budgets) for reach in self._ledger.reaches], axis=0) - availability))
        return gap if gap > TOLERANCE else 0.0

    def _summary(self, best: MultistateEvaluation, do_nothing: MultistateEvaluation) -> str:
        return (
            f"The best policy {'there is' if self._ledger.is_proved else 'found'} keeps availability at "
            f"{best.min_availability:.6g} or more for an expected cost of {best.cost:,.6g}. "
            f"With no repairs it falls to {do_nothing.min_availability:.6g}."
        )

    def _shortfall(self, closest: MultistateEvaluation, bound: float) -> str:
        ledger, problem = self._ledger, self._ledger.problem
        if ledger.seeks_cost:
            verdict = "No policy" if bound > ledger.limits.cost else "No policy that was found"
            return (
                f"{verdict} meets min_availability {problem.min_availability} within the budget of "
                f"{problem.budget:,.8g}; the cheapest that meets it costs {closest.cost:,.8g}."
            )
        verdict = "No policy" if bound < ledger.limits.availability else "No policy that was found"
        return (
            f"{verdict} meets min_availability {problem.min_availability}; the most available reaches "
            f"{closest.min_availability:.8g} at a cost of {closest.cost:,.6g}."
        )
