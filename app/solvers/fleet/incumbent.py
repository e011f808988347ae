"""The best plan and bound so far, and the result that they make."""

import math
import time
from fractions import Fraction

from app.solvers.arrays import Integers
from app.solvers.fleet.evaluate import Score, evaluate_plan, score
from app.solvers.fleet.problem import FleetProblem
from app.solvers.fleet.result import FleetEvaluation, FleetResult
from app.solvers.fleet.tables import Tables
from app.solvers.run import Run
from app.solvers.search import Status, StopReason, relative_gap
from app.wire import Notice
from app.wording import counted

# Costs that differ by less than this share are the same but for rounding.
COST_TOLERANCE = 1e-9
# Writing out the plan of a large fleet is slow, so it gets at most about this share of the time.
REPORTING_SHARE = 0.03


class Incumbent:
    """Only the evaluator's word makes a plan the best."""

    def __init__(self, problem: FleetProblem, tables: Tables, heuristic_plan: Integers, run: Run) -> None:
        self._problem, self._tables, self._run = problem, tables, run
        self._cost_unit = _common_unit(tables)
        self._next_report, self._has_news = 0.0, True
        self.plan, self.score = heuristic_plan, score(tables, heuristic_plan)
        self._heuristic_cost = None if self.score.broken_rules else self.score.cost
        self.bound = None if problem.method == "heuristic" else 0.0

    @property
    def cost(self) -> float:
        """Infinite while no plan is valid."""
        return math.inf if self.score.broken_rules else self.score.cost

    @property
    def is_optimal(self) -> bool:
        return self.cost * (1 - COST_TOLERANCE) <= (self.bound or 0.0) and not self.score.broken_rules

    @property
    def is_good_enough(self) -> bool:
        return self.is_optimal or self.cost * (1 - self._problem.target_gap) <= (self.bound or 0.0)

    @property
    def next_better_cost(self) -> float:
        """Any cheaper plan costs this at most."""
        return self.cost - float(self._cost_unit)

    def offer(self, plan: Integers, *, wins_ties: bool = False) -> bool:
        offered = score(self._tables, plan)
        to_beat = self.score.cost * (1 + COST_TOLERANCE if wins_ties else 1 - COST_TOLERANCE)
        is_better = offered < Score(self.score.broken_rules, to_beat) or (wins_ties and offered == self.score)
        if is_better:
            self.plan, self.score, self._has_news = plan.copy(), offered, True
        return is_better

    def raise_bound(self, bound: float) -> None:
        """Where every cost is a multiple of one unit, so is the optimum, and the bound is rounded up to one."""
        if self._cost_unit and bound > 0:
            bound = float(math.ceil(bound / self._cost_unit * (1 - COST_TOLERANCE) - 1e-6) * self._cost_unit)
        if bound > (self.bound or 0.0):
            self.bound, self._has_news = bound, True

    def accept_proof(self) -> None:
        """No plan is better than this one: if it is not valid, none is."""
        self.bound = self.cost

    def report(self) -> None:
        started, news = time.monotonic(), None
        if self._has_news and started >= self._next_report:
            news, self._has_news = self.result("cancelled"), False
            self._next_report = started + (time.monotonic() - started) / REPORTING_SHARE
        self._run.report(1 - self._run.seconds_left() / self._problem.time_limit, news)

    def result(self, stop_reason: StopReason, *warnings: Notice) -> FleetResult:
        evaluation = evaluate_plan(self._problem, self._tables, self.plan)
        is_valid = not evaluation.violations
        status: Status = "optimal" if self.is_optimal else "feasible" if is_valid else "infeasible"
        bound = evaluation.cost if self.is_optimal else self.bound if is_valid else None
        return FleetResult(
            status=status,
            method="heuristic" if self._problem.method == "heuristic" else "exact",
            stop_reason="completed" if self.is_optimal or self.bound == math.inf else stop_reason,
            bound=bound,
            gap=None if bound is None else relative_gap(evaluation.cost, bound),
            message=self._summary(evaluation, bound) if is_valid else self._apology(evaluation),
            warnings=[*warnings, *(evaluation.warnings if is_valid else ())],
            best=evaluation if is_valid else None,
            nearest=None if is_valid else evaluation,
            heuristic_cost=self._heuristic_cost,
        )

    def _summary(self, best: FleetEvaluation, bound: float | None) -> str:
        message = (
            f"The schedule costs {best.cost:,.10g}, with {best.preventive_count} preventive and "
            f"{counted(best.corrective_count, 'corrective maintenance')} and {counted(best.lost_tasks, 'task')} lost."
        )
        if bound is not None:
            among = " within the thresholds that the cap on risk gives" if self._problem.max_failure_risk else ""
            message += f" None{among} costs less" + ("." if self.is_optimal else f" than {bound:,.6g}.")
        if self._heuristic_cost is not None and self._heuristic_cost > best.cost:
            message += f" The heuristic's costs {self._heuristic_cost:,.10g}."
        return message

    def _apology(self, nearest: FleetEvaluation) -> str:
        verdict = f"No schedule {'' if self.bound == math.inf else 'was found that '}keeps every pin"
        remedy = "Use method exact, or loosen" if self._problem.method == "heuristic" else "Loosen"
        return (
            f"{verdict}. The nearest breaks {counted(nearest.violation_count, 'rule')}, first: "
            f"{nearest.violations[0].message} {remedy} the pins or the crews."
        )


def _common_unit(tables: Tables) -> Fraction:
    """The largest number that every cost, as written in decimals, is a multiple of; 0 if wear has a price."""
    if tables.end_wear_cost:
        return Fraction()
    costs = [tables.preventive.cost, tables.corrective.cost, tables.early_penalty, *tables.lost_costs.tolist()]
    fractions = [Fraction(repr(cost)) for cost in costs]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    unit = Fraction(math.gcd(*(int(fraction * denominator) for fraction in fractions)), denominator)
    return unit if unit > COST_TOLERANCE * max(costs) else Fraction()
