"""Chooses thresholds on a few real lives, so that they hold for the next ones too.

The cheapest threshold for a sample lies just under the faintest warning in it, and the next fainter warning is then
missed. So the sample is smoothed first: each life is copied many times, with its risks shifted on the normal scale
by the quantiles of a kernel, whose width follows from the lives' highest risks by Silverman's rule. The kernel is
logistic: only its tail matters here, and a normal one dies away too fast to stand for the lives not yet seen.

A model is also now and then wrong by more than any sample shows. Caution is cheap next to a failure, so of the
thresholds that cost no more than one standard error above the least, the lowest is taken.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.solvers.arrays import Array, Integers
from app.solvers.policy.opportunistic.lives import LEAST_RISK, Lives
from app.solvers.policy.opportunistic.pattern import Search, cheapest, ladder
from app.solvers.policy.opportunistic.problem import RUN_TO_FAILURE, OpportunisticPolicy
from app.solvers.policy.opportunistic.simulate import Simulation, Tariff
from app.solvers.run import Run

_MOST_COPIES, _MOST_LIVES, _MOST_INSPECTIONS = 64, 8192, 8_000_000
# On the normal scale. Beyond this a warning is simply certain, or absent.
_FARTHEST = 7.0


@dataclass(frozen=True)
class Tuned:
    best: OpportunisticPolicy
    single: OpportunisticPolicy


def tune(sequences: Sequence[Array], tariff: Tariff, random: np.random.Generator, run: Run) -> Tuned:
    lives = _smoothed(sequences, random)
    simulation = Simulation(lives, tariff.components, random)
    search = Search(ladder(lives), simulation, simulation, run)
    grid, score = search.survey(), cheapest(tariff)
    lengths = np.array([risks.size + 1 for risks in sequences])
    found = search.best(grid, score), search.best_single(grid, score)
    return Tuned(*(_cautious(policy, search, tariff, lengths) for policy in found))


def _cautious(policy: OpportunisticPolicy, search: Search, tariff: Tariff, lengths: Integers) -> OpportunisticPolicy:
    """Spends no more on caution than one further failure would cost, and less the more failures the sample shows."""
    tally = search.fine.tally(policy)
    copies, cost = len(search.fine.lives) / lengths.size, sum(tariff.cost_terms(tally))
    if policy == RUN_TO_FAILURE or not cost:
        return policy
    standard_error = lengths.std() / lengths.mean() / lengths.size**0.5
    one_failure = max(tariff.costs.failure_cost - tariff.costs.preventive_cost, 0) * copies / cost
    limit = tariff.cost_rate(tally) * (1 + min(standard_error, one_failure / (1 + tally.failures / copies)))
    lower = [
        OpportunisticPolicy(replace_above=threshold, join_above=min(threshold, policy.join_above))
        for threshold in search.thresholds
        if threshold <= policy.replace_above
    ]
    return lower[bisect_left(lower, True, key=lambda each: tariff.cost_rate(search.fine.tally(each)) <= limit)]


def _smoothed(sequences: Sequence[Array], random: np.random.Generator) -> Lives:
    scaled = [np.minimum(special.ndtri(np.clip(risks, LEAST_RISK, 1)), _FARTHEST) for risks in sequences]
    width = _kernel_width(np.array([risks.max(initial=-_FARTHEST) for risks in scaled]))
    inspections = sum(risks.size + 1 for risks in scaled)
    copies = max(min(_MOST_COPIES, _MOST_LIVES // len(scaled), _MOST_INSPECTIONS // inspections), 1)
    shifts = np.repeat(width * special.logit((np.arange(copies) + 0.5) / copies), len(scaled))
    order = random.permutation(shifts.size).tolist()
    return Lives.of_sequences([special.ndtr(scaled[index % len(scaled)] + shifts[index]) for index in order])


def _kernel_width(peaks: Array) -> float:
    lower, upper = np.quantile(peaks, [0.25, 0.75])
    spread = min(peaks.std(), (upper - lower) / 1.34) or peaks.std()
    return float(0.9 * spread * peaks.size**-0.2)
