"""What a policy would have cost on real lives, with risks and thresholds that never saw the life in hand."""

from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array
from app.solvers.policy.opportunistic.baselines import baseline, best_fixed_age, best_foresight
from app.solvers.policy.opportunistic.estimates import evaluation_of, outcome_of
from app.solvers.policy.opportunistic.lives import Lives
from app.solvers.policy.opportunistic.problem import RUN_TO_FAILURE, OpportunisticPolicy
from app.solvers.policy.opportunistic.records import Archive, Record, records_of
from app.solvers.policy.opportunistic.replay_problem import OpportunisticReplay, OpportunisticReplayedLife
from app.solvers.policy.opportunistic.result import OpportunisticBaselines, OpportunisticEvaluation
from app.solvers.policy.opportunistic.simulate import Simulation, Tally, Tariff
from app.solvers.policy.opportunistic.tuning import Tuned, tune
from app.solvers.policy.opportunistic.wording import replay_summary
from app.solvers.run import Run
from app.wire import Notice

_LIVES_DEALT = 20_000
_AGES_TRIED = 64
_ENOUGH_FAILURES = 20
_PREDICTING_SHARE = 0.8


@dataclass(frozen=True)
class _Thresholds:
    # One for each record, from other units than its own.
    held_out: list[Tuned]
    from_all: Tuned


def replay(archive: Archive, run: Run) -> OpportunisticReplay:
    request = archive.request
    tariff, random = Tariff(request, request.components, archive.interval), np.random.default_rng(request.seed)
    records = records_of(archive, run.part(0, _PREDICTING_SHARE))
    thresholds = _choose(records, request.folds, tariff, random, run.part(_PREDICTING_SHARE, 1))
    lives = Lives.of_sequences([record.risks for record in records])
    simulation = Simulation(lives, request.components, random, _LIVES_DEALT)

    policies = [request.policy or tuned.best for tuned in thresholds.held_out]
    ledger = simulation.ledger(policies)
    found = evaluation_of(ledger, tariff, request.policy or thresholds.from_all.best)
    baselines = _baselines(simulation, thresholds, tariff, found, run)
    run.raise_if_cancelled()
    foresight = baselines.perfect_foresight.cost_rate
    return OpportunisticReplay(
        **dict(found),
        inspection_interval=archive.interval,
        total_cost=found.cost_rate * found.counts.time,
        above_perfect_foresight=found.cost_rate / foresight - 1 if foresight else None,
        baselines=baselines,
        lives=_replayed_lives(records, policies, ledger, archive.interval),
        message=replay_summary(found, baselines, len(records)),
        warnings=[*archive.warnings, *_doubts(len(records), len(archive.traces))],
    )


def _choose(records: list[Record], folds: int, tariff: Tariff, random: np.random.Generator, run: Run) -> _Thresholds:
    """All the lives of one asset share a fold."""
    units = sorted({record.id for record in records})
    folds = min(folds, len(units))
    fold_of = dict(zip(units, (random.permutation(len(units)) % folds).tolist(), strict=True))
    tuned = []
    # One more than there are folds leaves nothing out.
    for fold in range(folds + 1):
        tuned.append(tune([record.risks for record in records if fold_of[record.id] != fold], tariff, random, run))
        run.raise_if_cancelled()
        run.report(fold / folds)
    return _Thresholds([tuned[fold_of[record.id]] for record in records], tuned[-1])


def _baselines(
    simulation: Simulation, thresholds: _Thresholds, tariff: Tariff, found: OpportunisticEvaluation, run: Run
) -> OpportunisticBaselines:
    lives = simulation.lives
    foreseen, aged = simulation.seeing(lives.foreseen()), simulation.seeing(lives.aged())
    age = _best_age(aged, tariff, run)
    never = outcome_of(simulation.ledger(RUN_TO_FAILURE), tariff, may_fail_unseen=False)
    by_age = outcome_of(aged.ledger(_at_age(age)), tariff) if age else never
    single = outcome_of(simulation.ledger([tuned.single for tuned in thresholds.held_out]), tariff)
    foresight = outcome_of(foreseen.ledger(best_foresight(foreseen, tariff, run)), tariff, may_fail_unseen=False)
    return OpportunisticBaselines(
        run_to_failure=baseline(never, found),
        fixed_age=baseline(by_age, found, replacement_age=age and age * tariff.inspection_interval),
        single_threshold=baseline(single, found, replace_above=thresholds.from_all.single.replace_above),
        perfect_foresight=baseline(foresight, found),
    )


def _best_age(aged: Simulation, tariff: Tariff, run: Run) -> int | None:
    """The best age lies just before some failure. It is simulated, since parts that never fail stay in step."""
    lengths = aged.lives.lengths
    survival = 1 - np.cumsum(np.bincount(lengths)) / lengths.size
    before_failures = np.quantile(lengths - 1, np.linspace(0, 1, _AGES_TRIED), method="lower").tolist()

    def cost_rate(age: int) -> float:
        run.raise_if_cancelled()
        return tariff.cost_rate(aged.tally(_at_age(age) if age else RUN_TO_FAILURE))

    return min([0, best_fixed_age(survival, tariff) or 0, *before_failures], key=cost_rate) or None


def _at_age(age: int) -> OpportunisticPolicy:
    """The policy that replaces `Lives.aged` at this inspection."""
    threshold = 1 - 1 / (age + 0.5)
    return OpportunisticPolicy(replace_above=threshold, join_above=threshold)


def _replayed_lives(
    records: list[Record], policies: list[OpportunisticPolicy], ledger: Array, interval: float
) -> list[OpportunisticReplayedLife]:
    return [
        OpportunisticReplayedLife(
            id=record.id,
            failed_at=record.failed_at,
            replaced_at=tally.inspections * interval,
            failure_share=tally.failures,
            policy=policy,
        )
        for record, policy, tally in zip(records, policies, map(Tally._make, ledger.tolist()), strict=True)
    ]


def _doubts(scored: int, given: int) -> list[Notice]:
    notices = []
    if scored < given:
        message = (
            f"{given - scored} of {given} lives did not end in failure and are not scored, since their end is "
            "unknown. If those were the longer ones, every cost here is too high."
        )
        notices.append(Notice(code="unfailed_lives_left_out", message=message))
    if scored < _ENOUGH_FAILURES:
        message = f"With {scored} lives, one failure more or less moves the cost a lot. Go by the interval."
        notices.append(Notice(code="few_failures", message=message))
    return notices
