"""The rules that a policy is measured against."""

import numpy as np

from app.solvers.arrays import Array
from app.solvers.policy.opportunistic.estimates import saving
from app.solvers.policy.opportunistic.problem import RUN_TO_FAILURE, OpportunisticPolicy
from app.solvers.policy.opportunistic.result import OpportunisticBaseline, OpportunisticOutcome
from app.solvers.policy.opportunistic.simulate import Simulation, Tally, Tariff
from app.solvers.run import Run

_WINDOWS_TRIED = 48


def fixed_age_tallies(survival: Array, components: int) -> Tally:
    """The expected tally of one life if parts are replaced at inspection 1, 2, ...; the last entry is never.

    The parts are independent. If each fails at an inspection with probability f and is due with probability p,
    a set-up is paid with probability (1 - f)^n - (1 - f - p)^n.
    """
    inspections, preventive = np.cumsum(survival[:-1]), survival[1:]
    failures = 1 - preventive
    none_failed, none_replaced = (1 - failures / inspections) ** components, (1 - 1 / inspections) ** components
    stops, setups = np.array([1 - none_replaced, none_failed - none_replaced]) * inspections / components
    return Tally(inspections, failures, preventive, 0 * failures, stops, setups)


def best_fixed_age(survival: Array, tariff: Tariff) -> int | None:
    """In inspections; None if no age beats running to failure."""
    cost_rates = tariff.cost_rate(fixed_age_tallies(survival, tariff.components))
    best = int(cost_rates.argmin())
    return best + 1 if cost_rates[best] < cost_rates[-1] * (1 - 1e-6) else None


def exact_outcome(survival: Array, tariff: Tariff, age: int | None) -> OpportunisticOutcome:
    tally = Tally(*np.array(fixed_age_tallies(survival, tariff.components))[:, (age or 0) - 1].tolist())
    cost_rate = tariff.cost_rate(tally)
    return OpportunisticOutcome(
        cost_rate=cost_rate, cost_rate_interval=(cost_rate, cost_rate), failure_rate=tariff.failure_rate(tally)
    )


def best_foresight(foreseen: Simulation, tariff: Tariff, run: Run) -> OpportunisticPolicy:
    """For risks of 1 / (inspections left): replace with one left, and join with up to the best number left."""
    widest = foreseen.lives.lengths.max() if tariff.components > 1 else 1
    policies = [RUN_TO_FAILURE]
    for window in np.unique(np.geomspace(1, widest, _WINDOWS_TRIED).round()).tolist():
        policies.append(OpportunisticPolicy(replace_above=1 / 1.5, join_above=1 / (window + 0.5)))
        foreseen.tally(policies[-1])
        if run.stop_reason():
            break
    return min(policies, key=lambda policy: tariff.cost_rate(foreseen.tally(policy)))


def baseline(
    outcome: OpportunisticOutcome, beside: OpportunisticOutcome, **setting: float | None
) -> OpportunisticBaseline:
    return OpportunisticBaseline(**dict(outcome), saving=saving(beside.cost_rate, outcome.cost_rate), **setting)
