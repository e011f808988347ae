"""For each run length, a multiple-choice knapsack: one option a group, and log reliabilities add."""

import itertools
from collections import defaultdict

import numpy as np
from scipy import optimize, sparse

from app.solvers.run import Run
from app.solvers.scope.evaluate import price
from app.solvers.scope.group import has_failed, outlook, unit_cost
from app.solvers.scope.problem import MAX_CYCLES, Group, ScopeProblem, ScopeResult, Unit


def optimize_scope(problem: ScopeProblem, run: Run) -> ScopeResult:
    run = run.within(problem.time_limit)
    do_nothing = price(problem, ())
    everything = price(problem, [unit.id for group in problem.groups for unit in group.units])
    longest = max(everything.cycles, do_nothing.cycles)
    options = [(index, group, ids) for index, group in enumerate(problem.groups) for ids in _options(group)]
    outlooks = [outlook(problem, group, ids, longest + 1) for _, group, ids in options]
    risks = -np.log(np.maximum([each.reliability for each in outlooks], 1e-9))
    production = np.cumsum([each.production_cost for each in outlooks], axis=1)
    costs = np.array([sum(unit_cost(group, u) for u in group.units if u.id in ids) for _, group, ids in options])
    one_a_group = sparse.csr_array((np.ones(len(options)), ([o[0] for o in options], np.arange(len(options)))))
    allowed_risk = -np.log(problem.safety_level)
    budget = np.inf if problem.budget is None else problem.budget - problem.setup_cost

    found = [do_nothing] if do_nothing.cycles >= problem.min_cycles else []
    for cycles in range(problem.min_cycles, longest + 1):
        if run.stop_reason():
            break
        limits = [
            optimize.LinearConstraint(one_a_group, 1, 1),
            optimize.LinearConstraint(risks[:, cycles - 1] / allowed_risk, ub=1),
            optimize.LinearConstraint(risks[:, cycles] / allowed_risk, lb=1 if cycles < MAX_CYCLES else 0),
            optimize.LinearConstraint(costs, ub=budget),
            optimize.LinearConstraint(np.array([bool(ids) for _, _, ids in options], dtype=float), lb=1),
        ]
        solution = optimize.milp(
            costs + production[:, cycles - 1],
            integrality=1,
            bounds=optimize.Bounds(0, 1),
            constraints=limits,
            options={"mip_rel_gap": 0},
        )
        if solution.x is not None:
            found.append(price(problem, [i for k in np.flatnonzero(solution.x > 0.5) for i in options[k][2]]))
        run.report(cycles / longest)
    found = sorted((e for e in found if e.cycles >= problem.min_cycles), key=lambda e: e.cost_per_cycle or 0)
    reason = run.stop_reason()
    return ScopeResult(
        status="infeasible"
        if not found
        else "feasible"
        if reason or problem.reliability_model == "cascade"
        else "optimal",
        method="exact",
        stop_reason=reason or "completed",
        best=found[0] if found else None,
        do_nothing=do_nothing,
        alternatives=found[1:6],
    )


def _options(group: Group) -> list[frozenset[str]]:
    """Among alike units, only the most worn are worth maintaining."""
    alike: dict[object, list[Unit]] = defaultdict(list)
    for unit in sorted(group.units, key=lambda unit: -(unit.level or 0)):
        traits = (unit.wear, unit.failure_threshold, unit_cost(group, unit), has_failed(group, unit))
        alike[unit.id if unit.failure_probabilities else traits].append(unit)
    choices = [[units[:count] for count in range(len(units) + 1)] for units in alike.values()]
    return [frozenset(unit.id for part in parts for unit in part) for parts in itertools.product(*choices)]
