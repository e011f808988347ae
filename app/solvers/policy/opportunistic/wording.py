"""Results in plain words."""

from app.solvers.policy.opportunistic.result import (
    OpportunisticBaselines,
    OpportunisticEvaluation,
    OpportunisticOutcome,
)
from app.wire import Notice
from app.wording import counted, figure


def summary(found: OpportunisticEvaluation, baselines: OpportunisticBaselines | None) -> str:
    policy, (low, high) = found.policy, found.cost_rate_interval
    rule = f"Replace a part above a risk of {policy.replace_above:g}" if policy.replace_above < 1 else "Run to failure"
    if policy.join_above < policy.replace_above:
        rule += f", and at any stop replace those above {policy.join_above:g}"
    text = f"{rule}: {figure(found.cost_rate)} a unit of time ({figure(low)} to {figure(high)})."
    if baselines is None:
        return text
    return (
        f"{text} Running to failure costs {figure(baselines.run_to_failure.cost_rate)}, the best fixed age "
        f"{figure(baselines.fixed_age.cost_rate)}, a single threshold {figure(baselines.single_threshold.cost_rate)} "
        f"and perfect foresight {figure(baselines.perfect_foresight.cost_rate)}."
    )


def doubts(found: OpportunisticEvaluation, cap: float | None, baselines: OpportunisticBaselines | None) -> list[Notice]:
    notices = []
    if cap is not None and found.failure_rate <= cap < found.failure_rate_interval[1]:
        message = "The failure rate meets max_failure_rate, but the upper end of its interval does not."
        notices.append(Notice(code="failure_cap_uncertain", message=message))
    if cap is None and baselines and baselines.fixed_age.cost_rate < 0.995 * found.cost_rate_interval[0]:
        message = "A fixed age is cheaper than any thresholds: the predictions say less than age does. Use that age."
        notices.append(Notice(code="fixed_age_is_cheaper", message=message))
    return notices


def shortfall(safest: OpportunisticEvaluation) -> str:
    return (
        f"No policy was found that meets max_failure_rate. The nearest has {safest.failure_rate:.3g} failures a unit "
        f"of time, at a cost of {figure(safest.cost_rate)}. Raise the limit, inspect more often or predict better."
    )


def replay_summary(found: OpportunisticEvaluation, baselines: OpportunisticBaselines, lives: int) -> str:
    def cost(outcome: OpportunisticOutcome) -> str:
        return figure(outcome.cost_rate * found.counts.time)

    failures = counted(found.counts.failures, "failure")
    return (
        f"Over {lives} lives the policy would have cost {cost(found)}, with {failures}. "
        f"For the same running time, running to failure costs {cost(baselines.run_to_failure)}, the best fixed age "
        f"{cost(baselines.fixed_age)} and perfect foresight {cost(baselines.perfect_foresight)}."
    )
