"""One round of the search at given key times: each group's plans, and then the groups in series."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.policy import pareto
from app.solvers.policy.multistate.bounds import Relaxation, Target, prospects_of
from app.solvers.policy.multistate.enumeration import Enumeration, Findings
from app.solvers.policy.multistate.greedy import by_marginal_gain
from app.solvers.policy.multistate.local import Group
from app.solvers.policy.multistate.plans import Plans, unbeaten
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

# Work is counted in numbers passed over; sorting a pair of plans is worth about this many.
_WORK_A_PAIR = 25
_LEVELS_A_COMPONENT = 128
_WORK_FOR_TABLES = 1e8
_NUMBERS_AT_ONCE = 500_000
_MOST_TABLE_NUMBERS = 20_000_000


@dataclass(frozen=True)
class Round:
    """The front of the policies found, by their lowest availability at the key times."""

    front: Plans
    findings: list[Findings]
    is_complete: bool
    # For each budget, a lowest availability that no policy within the target exceeds.
    reach: Callable[[Array], Array]


def search_round(groups: Sequence[Group], known: Sequence[Findings], target: Target, work: float, run: Run) -> Round:
    """What is known must come from rounds whose targets were no narrower."""
    found = list(known)
    unfinished = [place for place, each in enumerate(known) if not each.is_complete]
    levels = _levels([groups[place] for place in unfinished], work)
    prospects = {
        place: prospects_of(groups[place], target.cost, own, run) for place, own in zip(unfinished, levels, strict=True)
    }
    relaxation = Relaxation([each.ceiling or prospects[place].ceiling for place, each in enumerate(known)])
    work_left = work
    for done, place in enumerate(unfinished):
        needed = relaxation.needed(target, np.arange(len(groups)) != place)
        enumeration = Enumeration(groups[place], prospects[place], known[place], needed, run)
        found[place] = enumeration.findings(max(work_left / (len(unfinished) - done), work / len(groups) / 4))
        work_left -= enumeration.work_done
        relaxation.update(place, found[place].ceiling or prospects[place].ceiling)

    group_plans = [each.plans for each in found]
    # Only the plans in hand can be joined, and their own bounds prune far more than the ceilings do.
    in_hand = Relaxation([plans.ceiling for plans in group_plans])
    front, is_whole = _in_series(group_plans, in_hand, target, work, run)
    if not is_whole:
        greedy = by_marginal_gain(group_plans, target)
        front = front.plus(greedy) if front.size else greedy
        front = front.take(pareto.front(front.cost, front.availability.min(axis=1)))
    if not (is_whole and all(each.is_complete for each in found)):
        return Round(front, found, False, relaxation.reach)
    lowest = front.availability.min(axis=1)
    return Round(front, found, True, lambda budgets: np.maximum(pareto.value_within(front.cost, lowest, budgets), 0))


def _levels(groups: Sequence[Group], work: float) -> list[int]:
    """Rounding loses up to a step of cost a component, so larger groups get finer steps, as far as work allows."""
    wanted = [_LEVELS_A_COMPONENT * len(group.menus) for group in groups]
    numbers = work_wanted = 1.0
    for group, levels in zip(groups, wanted, strict=True):
        for menu, step in zip(group.menus, group.lattice.steps, strict=True):
            table = group.times * step.successors.shape[1] * levels
            numbers, work_wanted = numbers + table, work_wanted + table * menu.size
    share = min((work + _WORK_FOR_TABLES) / work_wanted, _MOST_TABLE_NUMBERS / numbers, 1)
    return [max(int(levels * share), 8) for levels in wanted]


def _in_series(
    groups: Sequence[Plans], in_hand: Relaxation, target: Target, work: float, run: Run
) -> tuple[Plans, bool]:
    """The front of one plan from each group within the target, and whether no combination went untried."""
    times = groups[0].availability.shape[1]
    pairs = work / len(groups) / (_WORK_A_PAIR * times)
    joined, is_whole = Plans.of_nothing(times), True
    for place, plans in enumerate(groups):
        needed = in_hand.needed(target, np.arange(len(groups)) != place)
        plans = plans.take((plans.availability >= needed(plans.cost)).all(axis=1))
        if not plans.size or not joined.size:
            return joined.take(slice(0)), is_whole
        if joined.size * plans.size > pairs:
            plans = plans.take(
                unbeaten(plans.cost, plans.availability, int(max(pairs / joined.size, pairs**0.5 / 2)))[0]
            )
            joined = joined.take(unbeaten(joined.cost, joined.availability, max(int(pairs / plans.size), 30))[0])
            is_whole = False
        is_last = place == len(groups) - 1
        joined = _pairs(joined, plans, in_hand.needed(target, slice(place + 1, None)), is_last, run)
    return joined, is_whole


def _pairs(first: Plans, second: Plans, needed: Callable[[Array], Array], is_last: bool, run: Run) -> Plans:
    def unbeaten_among(cost: Array, availability: Array) -> Integers:
        return unbeaten(cost, availability.min(axis=1, keepdims=True) if is_last else availability, len(cost))[0]

    times = first.availability.shape[1]
    size = max(_NUMBERS_AT_ONCE // (second.size * times), 1)
    parts = []
    for start in range(0, first.size, size):
        stop_if_due(run)
        some = first.take(slice(start, start + size))
        cost = (some.cost[:, None] + second.cost).ravel()
        availability = (some.availability[:, None] * second.availability).reshape(-1, times)
        hopeful = np.flatnonzero((availability >= needed(cost)).all(axis=1))
        parts.append(start * second.size + hopeful[unbeaten_among(cost[hopeful], availability[hopeful])])
    left, right = np.divmod(np.concatenate(parts), second.size)
    cost, availability = first.cost[left] + second.cost[right], first.availability[left] * second.availability[right]
    kept = unbeaten_among(cost, availability)
    return Plans(np.hstack([first.choices[left[kept]], second.choices[right[kept]]]), cost[kept], availability[kept])
