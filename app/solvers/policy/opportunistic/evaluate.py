"""Prices policies on fresh draws, in independent batches, whatever search proposed them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from app.solvers.arrays import Array
from app.solvers.policy.opportunistic.estimates import evaluation_of, outcome_of, reach
from app.solvers.policy.opportunistic.problem import (
    OpportunisticEvaluationRequest,
    OpportunisticPlant,
    OpportunisticPolicy,
)
from app.solvers.policy.opportunistic.result import OpportunisticEvaluation, OpportunisticEvaluationResult
from app.solvers.policy.opportunistic.simulate import Tally
from app.solvers.policy.opportunistic.study import Study
from app.solvers.run import Run
from app.wire import Notice

FRESH_STREAM = 0
_BATCH_LIVES, _BATCH_INSPECTIONS = 4096, 1_000_000
# An interval needs a few batches even when time is up, and more before its own width can be trusted.
_FEWEST_BATCHES, _USUAL_BATCHES = 3, 12
# At the default precision; a finer one may take more, by the square of the ratio.
_MOST_BATCHES, _DEFAULT_PRECISION = 120, 0.002


@dataclass(frozen=True)
class Pricing:
    """For each policy, a row a batch with the columns of `Tally`."""

    ledgers: dict[OpportunisticPolicy, Array]
    # Of the policy that was given the true lives, if any.
    foreseen: Array


def evaluate(study: Study[OpportunisticEvaluationRequest], run: Run) -> OpportunisticEvaluationResult:
    return evaluate_policy(study, study.request.policy, run)


def evaluate_policy(
    study: Study[OpportunisticPlant], policy: OpportunisticPolicy, run: Run
) -> OpportunisticEvaluationResult:
    pricing = price(study, [policy], run.within(study.request.time_limit))
    found = evaluation_of(pricing.ledgers[policy], study.tariff, policy)
    warnings = [*study.warnings, *precision_warnings(found, study.request)]
    return OpportunisticEvaluationResult(**dict(found), assumptions=study.assumptions, warnings=warnings)


def price(
    study: Study[OpportunisticPlant],
    policies: Sequence[OpportunisticPolicy],
    run: Run,
    *,
    foresight: OpportunisticPolicy | None = None,
    attempt: int = 0,
) -> Pricing:
    """Adds batches until the first policy's cost is as precise as was asked for. All policies meet the same lives."""
    precision = study.request.precision
    most = _MOST_BATCHES * max(_DEFAULT_PRECISION / precision, 1) ** 2
    tallies: dict[OpportunisticPolicy, list[Tally]] = {policy: [] for policy in policies}
    foreseen = []
    for batches in count(1):
        batch = study.simulation([FRESH_STREAM, attempt, batches], _BATCH_LIVES, _BATCH_INSPECTIONS)
        for policy, found in tallies.items():
            found.append(batch.tally(policy))
        if foresight is not None:
            foreseen.append(batch.seeing(batch.lives.foreseen()).tally(foresight))
        if batches < _FEWEST_BATCHES:
            continue
        reached = reach(outcome_of(np.array(tallies[policies[0]]), study.tariff))
        if run.stop_reason() or batches >= most or (batches >= _USUAL_BATCHES and reached <= precision):
            break
        run.report(max(batches / most, min(batches / _USUAL_BATCHES, (precision / max(reached, precision)) ** 2)))
    return Pricing({policy: np.array(found) for policy, found in tallies.items()}, np.array(foreseen))


def precision_warnings(found: OpportunisticEvaluation, request: OpportunisticPlant) -> list[Notice]:
    if reach(found) <= request.precision:
        return []
    message = (
        f"The simulation ended with the cost known to {reach(found):.2%}, not the {request.precision:.2%} asked for. "
        "A smaller `precision` with a longer `time_limit` lets it run on."
    )
    return [Notice(code="precision_not_reached", message=message)]
