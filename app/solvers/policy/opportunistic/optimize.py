"""Finds the cheapest thresholds, and prices them and their rivals on fresh draws."""

from dataclasses import dataclass, replace

from app.solvers.policy.opportunistic.baselines import baseline, best_fixed_age, best_foresight, exact_outcome
from app.solvers.policy.opportunistic.estimates import evaluation_of, outcome_of, saving
from app.solvers.policy.opportunistic.evaluate import FRESH_STREAM, Pricing, precision_warnings, price
from app.solvers.policy.opportunistic.pattern import Rungs, Search, cheapest, ladder
from app.solvers.policy.opportunistic.problem import OpportunisticPolicy, OpportunisticProblem
from app.solvers.policy.opportunistic.result import (
    OpportunisticBaselines,
    OpportunisticEvaluation,
    OpportunisticResult,
    OpportunisticSurfacePoint,
    OpportunisticSweepRow,
)
from app.solvers.policy.opportunistic.simulate import Tally, Tariff, total
from app.solvers.policy.opportunistic.study import Study
from app.solvers.policy.opportunistic.wording import doubts, shortfall, summary
from app.solvers.run import Run
from app.solvers.search import StopReason

_COARSE_LIVES, _COARSE_INSPECTIONS = 8192, 3_000_000
_FINE_LIVES, _FINE_LIVES_FOR_A_CAP, _MOST_FINE_LIVES, _FINE_INSPECTIONS = 49_152, 131_072, 262_144, 16_000_000
# The share of the cost that the luck of failures may move in the fine draws.
_FAILURE_NOISE = 0.004
_SEARCH_SHARE_OF_TIME = 0.7
_ATTEMPTS_AT_A_CAP = 3


@dataclass(frozen=True)
class _Choices:
    """The winners of every search, which are then priced together."""

    best: OpportunisticPolicy
    single: OpportunisticPolicy
    foresight: OpportunisticPolicy
    # By set-up share; the single threshold at share 0 is what their savings are measured from.
    swept: dict[float, OpportunisticPolicy]
    unshared: OpportunisticPolicy

    def to_price(self) -> list[OpportunisticPolicy]:
        return [self.best, self.single, self.unshared, *self.swept.values()]


def optimize_opportunistic(study: Study[OpportunisticProblem], run: Run) -> OpportunisticResult:
    problem, tariff = study.request, study.tariff
    searching, run = run.within(problem.time_limit * _SEARCH_SHARE_OF_TIME), run.within(problem.time_limit)
    coarse = study.simulation([FRESH_STREAM + 1], _COARSE_LIVES, _COARSE_INSPECTIONS)
    search = Search(ladder(coarse.lives), coarse, coarse, searching)
    grid = search.survey()
    first = search.policy(search.roughly(grid, cheapest(tariff, problem.max_failure_rate)))
    glance = price(study, [first], run.within(0), attempt=_ATTEMPTS_AT_A_CAP)
    # What a cancelled job keeps, should it be killed before it can answer.
    run.report(0.2, _result(study, evaluation_of(glance.ledgers[first], tariff, first), "cancelled"))

    if not searching.stop_reason():
        lives = _fine_lives(coarse.tally(first), tariff, problem.max_failure_rate)
        search = replace(search, fine=study.simulation([FRESH_STREAM + 2], lives, _FINE_INSPECTIONS))
    choices = _choose(study, search, grid)
    cut_short = searching.stop_reason()
    choices, pricing = _confirmed(study, search, grid, choices, run.part(0.7, 1))
    best = evaluation_of(pricing.ledgers[choices.best], tariff, choices.best)
    baselines = _baselines(study, choices, pricing, best)
    result = _result(study, best, run.stop_reason() or cut_short or "converged", baselines)
    return result.model_copy(
        update={"surface": _surface(search, grid, tariff), "setup_sweep": _sweep(study, choices, pricing)}
    )


def _fine_lives(rough: Tally, tariff: Tariff, cap: float | None) -> int:
    """More where failures are rare and dear, or capped: their count is then the noisiest part of the search."""
    cost = sum(tariff.cost_terms(rough))
    noise = (rough.failures + 1) ** 0.5 * tariff.costs.failure_cost / cost if cost else 0.0
    wanted = min((rough.failures + rough.preventive) * (noise / _FAILURE_NOISE) ** 2, _MOST_FINE_LIVES)
    return max(int(wanted), _FINE_LIVES if cap is None else _FINE_LIVES_FOR_A_CAP)


def _confirmed(
    study: Study[OpportunisticProblem], search: Search, grid: list[Rungs], choices: _Choices, run: Run
) -> tuple[_Choices, Pricing]:
    """Prices the choices. A winner that breaks the cap on fresh draws gives way to a safer one, priced anew."""
    tariff, cap = study.tariff, study.request.max_failure_rate
    pricing = price(study, choices.to_price(), run, foresight=choices.foresight)
    for attempt in range(1, _ATTEMPTS_AT_A_CAP):
        failure_rate = tariff.failure_rate(total(pricing.ledgers[choices.best]))
        if cap is None or failure_rate <= cap:
            break
        stricter = 0.95 * tariff.failure_rate(search.fine.tally(choices.best)) * cap / failure_rate
        if (safer := search.best(grid, cheapest(tariff, stricter))) == choices.best:
            break
        choices = replace(choices, best=safer)
        pricing = price(study, choices.to_price(), run, foresight=choices.foresight, attempt=attempt)
    return choices, pricing


def _choose(study: Study[OpportunisticProblem], search: Search, grid: list[Rungs]) -> _Choices:
    problem, tariff, cap = study.request, study.tariff, study.request.max_failure_rate
    foresight = best_foresight(search.coarse.seeing(search.coarse.lives.foreseen()), tariff, search.run)
    best, single = search.best(grid, cheapest(tariff, cap)), search.best_single(grid, cheapest(tariff, cap))
    swept = {}
    for done, share in enumerate(problem.setup_shares):
        search.run.report(0.4 + 0.3 * done / len(problem.setup_shares))
        swept[share] = search.best(grid, cheapest(_with_setup_share(tariff, share), cap))
    unshared = search.best_single(grid, cheapest(_with_setup_share(tariff, 0), cap)) if swept else single
    return _Choices(best, single, foresight, swept, unshared)


def _with_setup_share(tariff: Tariff, share: float) -> Tariff:
    planned = tariff.costs.setup_cost + tariff.costs.preventive_cost
    costs = tariff.costs.model_copy(update={"setup_cost": share * planned, "preventive_cost": (1 - share) * planned})
    return replace(tariff, costs=costs)


def _baselines(
    study: Study[OpportunisticProblem], choices: _Choices, pricing: Pricing, best: OpportunisticEvaluation
) -> OpportunisticBaselines:
    tariff, survival = study.tariff, study.population.survival
    age = best_fixed_age(survival, tariff)
    single = outcome_of(pricing.ledgers[choices.single], tariff)
    return OpportunisticBaselines(
        run_to_failure=baseline(exact_outcome(survival, tariff, None), best),
        fixed_age=baseline(
            exact_outcome(survival, tariff, age), best, replacement_age=age and age * tariff.inspection_interval
        ),
        single_threshold=baseline(single, best, replace_above=choices.single.replace_above),
        perfect_foresight=baseline(outcome_of(pricing.foreseen, tariff, may_fail_unseen=False), best),
    )


def _surface(search: Search, grid: list[Rungs], tariff: Tariff) -> list[OpportunisticSurfacePoint]:
    tallies = {policy: search.coarse.tally(policy) for policy in map(search.policy, sorted(grid))}
    return [
        OpportunisticSurfacePoint(
            **dict(policy), cost_rate=tariff.cost_rate(tally), failure_rate=tariff.failure_rate(tally)
        )
        for policy, tally in tallies.items()
    ]


def _sweep(study: Study[OpportunisticProblem], choices: _Choices, pricing: Pricing) -> list[OpportunisticSweepRow]:
    unshared = outcome_of(pricing.ledgers[choices.unshared], _with_setup_share(study.tariff, 0)).cost_rate
    rows = []
    for share, policy in choices.swept.items():
        outcome = outcome_of(pricing.ledgers[policy], _with_setup_share(study.tariff, share))
        rows.append(
            OpportunisticSweepRow(
                **dict(outcome), setup_share=share, policy=policy, saving=saving(outcome.cost_rate, unshared)
            )
        )
    return rows


def _result(
    study: Study[OpportunisticProblem],
    found: OpportunisticEvaluation,
    stop_reason: StopReason,
    baselines: OpportunisticBaselines | None = None,
) -> OpportunisticResult:
    cap = study.request.max_failure_rate
    feasible = cap is None or found.failure_rate <= cap
    return OpportunisticResult(
        status="feasible" if feasible else "infeasible",
        method="pattern",
        stop_reason=stop_reason,
        message=summary(found, baselines) if feasible else shortfall(found),
        warnings=[*study.warnings, *precision_warnings(found, study.request), *doubts(found, cap, baselines)],
        best=found if feasible else None,
        safest=None if feasible else found,
        baselines=baselines,
        assumptions=study.assumptions,
    )
