"""Rates with their intervals, from the tallies of independent batches or of single units."""

import numpy as np
from scipy import special

from app.solvers.arrays import Array
from app.solvers.policy.opportunistic.problem import OpportunisticPolicy
from app.solvers.policy.opportunistic.result import (
    OpportunisticCostTerms,
    OpportunisticCounts,
    OpportunisticEvaluation,
    OpportunisticOutcome,
)
from app.solvers.policy.opportunistic.simulate import Tally, Tariff, total

# Failures can be too rare to show in the scatter: where none is seen, up to three were still to be expected.
UNSEEN_FAILURES = 3


def outcome_of(ledger: Array, tariff: Tariff, may_fail_unseen: bool = True) -> OpportunisticOutcome:
    """`ledger` has the columns of `Tally`, and independent rows."""
    rows, whole, costs = Tally(*ledger.T), total(ledger), tariff.costs
    unseen = UNSEEN_FAILURES * max(costs.failure_cost - costs.preventive_cost, 0.0) if may_fail_unseen else 0.0
    return OpportunisticOutcome(
        cost_rate=tariff.cost_rate(whole),
        cost_rate_interval=_ratio_interval(np.sum(tariff.cost_terms(rows), axis=0), tariff.time(rows), unseen),
        failure_rate=tariff.failure_rate(whole),
    )


def evaluation_of(ledger: Array, tariff: Tariff, policy: OpportunisticPolicy) -> OpportunisticEvaluation:
    rows, whole = Tally(*ledger.T), total(ledger)
    time, replaced = tariff.time(whole), whole.failures + whole.preventive
    failure, preventive, setup = (cost / time for cost in tariff.cost_terms(whole))
    return OpportunisticEvaluation(
        **dict(outcome_of(ledger, tariff, may_fail_unseen=whole.preventive > 0)),
        policy=policy,
        cost_terms=OpportunisticCostTerms(failure=failure, preventive=preventive, setup=setup),
        failure_rate_interval=_ratio_interval(rows.failures, tariff.time(rows), UNSEEN_FAILURES),
        failure_share=whole.failures / replaced,
        mean_service_life=time * tariff.components / replaced,
        counts=OpportunisticCounts(
            time=time,
            failures=round(whole.failures),
            preventive_replacements=round(whole.preventive),
            joined=round(whole.joined),
            stops=round(whole.stops),
            setups=round(whole.setups),
        ),
    )


def reach(outcome: OpportunisticOutcome) -> float:
    """How far the interval reaches above the cost, as a share of it."""
    return outcome.cost_rate_interval[1] / outcome.cost_rate - 1 if outcome.cost_rate else 0.0


def saving(cost_rate: float, other: float) -> float | None:
    return 1 - cost_rate / other if other else None


def _ratio_interval(amounts: Array, times: Array, unseen: float) -> tuple[float, float]:
    """Student's 95% interval of sum(amounts) / sum(times), by the delta method, raised by an `unseen` amount."""
    count, time = np.size(times), np.sum(times)
    rate = np.sum(amounts) / time
    half = special.stdtrit(count - 1, 0.975) * np.std(amounts - rate * times, ddof=1) * count**0.5 / time
    return float(max(rate - half, 0.0)), float(rate + half + unseen / time)
