"""What a search has learned so far: policies scored over the whole mission, and bounds on all the others."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from app.solvers.arrays import Array
from app.solvers.policy import pareto
from app.solvers.policy.multistate.bounds import Target
from app.solvers.policy.multistate.model import Assessor, Model, Policy, Score
from app.solvers.policy.multistate.problem import MultistateProblem
from app.solvers.run import Run

# Limits and proofs hold to this share, which is above the error of integration.
TOLERANCE = 1e-9
_NEGLIGIBLE_AVAILABILITY = 1e-13
_WORK_FOR_A_FRONT = 2.5e8
_OPTIONS_ON_A_FRONT = 20_000

Reach = Callable[[Array], Array]


class Ledger:
    def __init__(self, problem: MultistateProblem, model: Model) -> None:
        self.problem, self.model, self.assessor = problem, model, Assessor(model)
        self.scores: dict[Policy, Score] = {}
        self.no_repairs: Policy = ((),) * len(model.chains)
        # Bounds that hold for every policy, and those that hold only within a target.
        self.reaches: list[Reach] = []
        self.availability_bound, self.cost_bound = 1.0, 0.0
        self.score([self.no_repairs], Run())

    @property
    def front_points(self) -> int:
        affordable = min(_WORK_FOR_A_FRONT // self.assessor.work_a_policy, _OPTIONS_ON_A_FRONT // len(self.no_repairs))
        return min(self.problem.max_front_points, max(int(affordable), 8))

    def score(self, policies: Iterable[Policy], run: Run) -> None:
        fresh = [policy for policy in dict.fromkeys(policies) if policy not in self.scores]
        self.scores.update(zip(fresh, self.assessor.scores(fresh, run), strict=True))

    def front(self) -> list[Policy]:
        policies = list(self.scores)
        cost, availability, _ = np.array(list(self.scores.values())).T
        return [policies[place] for place in pareto.front(cost, availability, TOLERANCE / 10)]

    @property
    def limits(self) -> Target:
        budget = math.inf if self.problem.budget is None else self.problem.budget
        return Target(budget * (1 + TOLERANCE), (self.problem.min_availability or 0) * (1 - TOLERANCE))

    def cheapest_available_enough(self) -> Policy | None:
        return next((each for each in self.front() if self.scores[each].availability >= self.limits.availability), None)

    def leader(self) -> Policy:
        """The best policy, or if none meets the limits, the one that comes nearest."""
        if self.problem.min_availability is not None:
            return self.cheapest_available_enough() or self.front()[-1]
        return [policy for policy in self.front() if self.scores[policy].cost <= self.limits.cost][-1]

    @property
    def is_feasible(self) -> bool:
        leader = self.scores[self.leader()]
        return leader.cost <= self.limits.cost and leader.availability >= self.limits.availability

    @property
    def seeks_cost(self) -> bool:
        """Until a policy is available enough, the search is for availability at any cost."""
        return self.problem.min_availability is not None and self.cheapest_available_enough() is not None

    def target(self) -> Target:
        """What a policy must do to be better than the leader."""
        leader = self.scores[self.leader()]
        if self.seeks_cost:
            return Target(leader.cost * (1 - TOLERANCE), self.limits.availability)
        budget = self.limits.cost if self.problem.min_availability is None else math.inf
        return Target(budget, leader.availability * (1 + TOLERANCE) + _NEGLIGIBLE_AVAILABILITY)

    def learn(self, reach: Reach, target: Target) -> None:
        """Takes in a bound on the policies within a target; the leader is no worse than those outside it."""
        if target == (math.inf, 0):
            self.reaches.append(reach)
        own = self.target()
        if self.seeks_cost and target.cost >= own.cost and target.availability <= own.availability:
            self.cost_bound = max(self.cost_bound, _least_cost(reach, own))
        elif not self.seeks_cost:
            self.availability_bound = min(self.availability_bound, float(reach(np.array([own.cost]))[0]))

    @property
    def is_proved(self) -> bool:
        target = self.target()
        return self.cost_bound >= target.cost if self.seeks_cost else self.availability_bound < target.availability


def _least_cost(reach: Reach, target: Target) -> float:
    """A cost below which the target's availability is out of reach, by bisection; its own cost if it is there too."""
    low, high = 0.0, target.cost
    if reach(np.array([high]))[0] < target.availability:
        return high
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if reach(np.array([middle]))[0] < target.availability else (low, middle)
    return low
