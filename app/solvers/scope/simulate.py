"""Runs the plant in closed loop under the optimiser and under the rules that it should beat."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.solvers.arrays import Array, Mask
from app.solvers.run import Run
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.exact import longest_plan, search_exactly
from app.solvers.scope.experiment import PolicyName, ScopePolicyOutcome, ScopeSimulation, ScopeSimulationRequest
from app.solvers.scope.group import GroupModel, group_models
from app.solvers.scope.long_run import LongRun
from app.solvers.scope.objective import CostPerCycle, Objective
from app.solvers.scope.operation import Operation, Policy, Tally
from app.solvers.scope.search import Search
from app.solvers.student import reach_of_mean
from app.wire import Notice
from app.wording import counted

_THRESHOLDS = np.linspace(1, 0.02, 50).round(2)
_TUNING_RUNS, _MOST_TUNING_CYCLES, _TUNING_SHARE = 32, 1000, 0.3
_TUNING, _TRIAL = 0, 1
# With fewer renewals a unit than this, the wear that a run starts and ends with weighs on its cost.
_ENOUGH_RENEWALS = 2


def simulate(request: ScopeSimulationRequest, run: Run) -> ScopeSimulation:
    run = run.within(request.time_limit)
    groups = group_models(request)
    operation = Operation(groups, request.setup_cost, request.unplanned_stop_cost)
    threshold = _best_threshold(request, operation, run) if "wear_threshold" in request.policies else 1.0
    policies = [_policy(name, request, groups, threshold, run.part(0, 0)) for name in request.policies]
    lives = [operation.cycles(policy, request.runs, (request.seed, _TRIAL)) for policy in policies]
    means, cycles = _means(lives, request.cycles, run)
    costs = [mean.cost for mean in means]
    cheapest = min(costs, key=np.mean, default=np.zeros(1))
    outcomes = [
        ScopePolicyOutcome(
            policy=name,
            wear_threshold=threshold if name == "wear_threshold" else None,
            cost_per_cycle=mean.cost.mean(),
            cost_per_cycle_interval=_interval(mean.cost),
            extra_cost_interval=_interval(mean.cost - cheapest),
            **{term: values.mean() for term, values in mean._asdict().items()},
        )
        for name, mean in zip(request.policies, means, strict=False)
    ]
    return ScopeSimulation(
        policies=sorted(outcomes, key=lambda outcome: outcome.cost_per_cycle),
        cycles=cycles,
        runs=request.runs,
        stop_reason="completed" if cycles == request.cycles else run.stop_reason() or "time_limit",
        warnings=_warnings(outcomes, cycles, len(request.unit_ids())),
    )


def _means(lives: list[Iterator[Tally]], most: int, run: Run) -> tuple[list[Tally], int]:
    """Steps the policies together, so that a run cut short still compares like with like."""
    totals, cycles = np.zeros(1), 0
    while cycles < most:
        tallies = [next(life) for life in lives]
        if run.stop_reason():
            break
        totals, cycles = totals + np.array(tallies), cycles + 1
        run.report(cycles / most)
    return [Tally(*total) for total in totals / cycles] if cycles else [], cycles


def _best_threshold(request: ScopeSimulationRequest, operation: Operation, run: Run) -> float:
    run, cycles = run.within(request.time_limit * _TUNING_SHARE).part(0, 0), min(request.cycles, _MOST_TUNING_CYCLES)
    tried = []
    for threshold in _THRESHOLDS.tolist():
        life = operation.cycles(_at_threshold(threshold), _TUNING_RUNS, (request.seed, _TUNING))
        means, done = _means([life], cycles, run)
        if done < cycles:
            break
        tried.append((float(means[0].cost.mean()), threshold))
    return min(tried, key=lambda each: each[0], default=(0.0, 1.0))[1]


def _policy(
    name: PolicyName, request: ScopeSimulationRequest, groups: list[GroupModel], threshold: float, run: Run
) -> Policy:
    if name in ("failed_only", "wear_threshold"):
        return _at_threshold(threshold if name == "wear_threshold" else 1.0)
    pricer = Pricer.of(request.without_limits(request.min_cycles), groups)
    if name == "cost_per_cycle":
        return _optimizing(pricer, CostPerCycle(), run)
    return _optimizing(pricer, LongRun.of(groups, request.setup_cost, request.unplanned_stop_cost, run), run)


def _at_threshold(threshold: float) -> Policy:
    return lambda wear: wear >= threshold


def _optimizing(pricer: Pricer, objective: Objective, run: Run) -> Policy:
    group_ends = np.cumsum([group.size for group in pricer.groups])[:-1]

    def decide(wear: Array) -> Mask:
        if run.stop_reason():
            return wear >= 1
        groups = [
            replace(group, level=shares * group.threshold, failed=shares >= 1, deviation=np.zeros(group.size))
            for group, shares in zip(pricer.groups, np.split(wear, group_ends), strict=True)
        ]
        search = Search.begin(replace(pricer, groups=groups), objective.starting_from(groups), run)
        search_exactly(search, run)
        plan = search.best or longest_plan(search, run)
        return np.concatenate(search.board.scope(plan)) if plan else wear >= 1

    return lambda wear: np.array([decide(row) for row in wear])


def _interval(values: Array) -> tuple[float, float]:
    reach = reach_of_mean(values)
    return values.mean() - reach, values.mean() + reach


def _warnings(outcomes: list[ScopePolicyOutcome], cycles: int, units: int) -> list[Notice]:
    renewals = max((outcome.preventive + outcome.corrective for outcome in outcomes), default=0.0) * cycles / units
    if renewals >= _ENOUGH_RENEWALS:
        return []
    message = (
        f"In {counted(cycles, 'cycle')} a unit was renewed {renewals:.1f} times, so a policy that leaves the plant "
        "worn looks cheaper than it is. Give more cycles, and the time_limit for them."
    )
    return [Notice(code="short_simulation", message=message)]
