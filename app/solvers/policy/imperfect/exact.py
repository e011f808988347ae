"""The whole front: rule out what cannot be on it, then combine the components one at a time."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.policy.imperfect import local, relaxation
from app.solvers.policy.imperfect.dominance import Box, Contest, Loss, best_case
from app.solvers.policy.imperfect.menu import Archive, Proof
from app.solvers.policy.imperfect.model import Traits
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

# The most combinations that a pass may look at, over all components; `auto` makes the first two passes only.
_PASSES = (500_000, 16_000_000, 130_000_000)
_PRICED_PASS = 1_000_000
_COMBINATIONS_AT_ONCE = 250_000
_MOST_COMBINATIONS_A_COMPONENT = 12_000_000
# Comparing in pairs takes quadratic time, which is worth more for rules, since they also set the boxes.
_RULES_IN_PAIRS, _COMBINATIONS_IN_PAIRS = 10_000, 2500
_NOTHING = Box.around(Traits.of_nothing())


def search(archive: Archive, run: Run) -> Iterator[Proof]:
    """Fills the archive, and gives what is proved after each step."""
    archive.add(local.extremes(archive))
    yield Proof()
    passes = _passes(archive, _PASSES if archive.problem.method == "exact" else _PASSES[:2], run)
    yield archive.proof(next(passes))
    if archive.problem.min_availability and len(archive.cost):
        yield from relaxation.proofs(archive, lambda priced: next(_passes(priced, [_PRICED_PASS], run)))
    yield from map(archive.proof, passes)


def _passes(archive: Archive, efforts: Sequence[int], run: Run) -> Iterator[Loss]:
    rules: list[Integers] = [np.arange(menu.traits.size) for menu in archive.menus]
    local.improve(archive, rules, points=4, sweeps=3, run=run)
    for effort in efforts:
        rules = _narrowed(archive, rules, run)
        allowance = min(effort // len(rules), _MOST_COMBINATIONS_A_COMPONENT)
        loss = _combine(archive, rules, allowance, run) if all(map(len, rules)) else Loss()
        if loss != Loss():
            local.improve(archive, rules, points=allowance // max(map(len, rules)) // 8, sweeps=3, run=run)
        yield loss


def _narrowed(archive: Archive, rules: Sequence[Integers], run: Run) -> list[Integers]:
    """Each component's rules that may be part of a point that the archive lacks.

    Fewer rules make the boxes smaller, which rules out more. If a list ends up empty, the archive lacks nothing.
    """
    rules = list(rules)
    while True:
        count = sum(map(len, rules))
        whole, after = _boxes(archive, rules)
        most_made = _most_made(archive, rules)
        before = _NOTHING
        for place, menu in enumerate(archive.menus):
            stop_if_due(run)
            rest = before.join(after[place]).part_of(whole)
            ways = menu.traits.take(rules[place])
            is_hopeful = archive.allows(ways.join(rest.ideal)) & ~archive.beats(
                *best_case(archive.problem, ways, rest, most_made)
            )
            rules[place] = rules[place][is_hopeful]
            if not is_hopeful.any():
                return rules
            rules[place] = rules[place][Contest(archive.problem, ways.take(is_hopeful), rest).unbeaten(_RULES_IN_PAIRS)]
            before = before.join(Box.around(menu.traits.take(rules[place])))
        if sum(map(len, rules)) > 0.97 * count:
            return rules


def _boxes(archive: Archive, rules: Sequence[Integers]) -> tuple[Box, list[Box]]:
    """For the points that the archive lacks: the whole machine's box, and that of the components after each."""
    own = [Box.around(menu.traits.take(kept)) for menu, kept in zip(archive.menus, rules, strict=True)]
    whole, *after = reversed(list(accumulate(reversed(own), Box.join, initial=_NOTHING)))
    return _shaved(archive, whole, _most_made(archive, rules)), after


def _most_made(archive: Archive, rules: Sequence[Integers]) -> float:
    """No policy of these rules makes more. The logarithm of the speed lies below its tangent, which is a sum."""
    problem = archive.problem
    parts = [menu.traits.take(kept) for menu, kept in zip(archive.menus, rules, strict=True)]
    speed = problem.speed - (archive.traits_of(archive.choices[-1:]).slowdown.sum())
    gains = sum(np.max(np.log(part.availability) - part.slowdown / speed) for part in parts)
    at_most = min(np.log(speed / problem.speed) + (problem.speed - speed) / speed + gains + 1e-12, 0)
    return max(problem.period * problem.speed * float(np.exp(at_most)), 1e-300)


def _shaved(archive: Archive, box: Box, most_made: float) -> Box:
    """The box without the worst stretch of each trait, as far as the archive beats all that lies there."""
    for trait in ("quality", "slowdown", "availability"):
        low, high = getattr(box.low, trait)[0], getattr(box.high, trait)[0]
        if trait == "slowdown":
            cuts = np.linspace(high, low, 200)
            stretches = Box(box.low._replace(slowdown=cuts), box.high)
        else:
            cuts = np.linspace(low, high, 200)
            stretches = Box(box.low, box.high._replace(**{trait: cuts}))
        is_beaten = archive.beats(*best_case(archive.problem, Traits.of_nothing(), stretches, most_made))
        if len(hopeless := cuts[is_beaten | ~archive.allows(stretches.ideal)]):
            cut = {trait: hopeless[-1:]}
            box = (
                Box(box.low, box.high._replace(**cut))
                if trait == "slowdown"
                else Box(box.low._replace(**cut), box.high)
            )
    return box


def _combine(archive: Archive, rules: Sequence[Integers], allowance: int, run: Run) -> Loss:
    problem = archive.problem
    whole, after = _boxes(archive, rules)
    ways, choices, loss = Traits.of_nothing(), np.empty((1, 0), dtype=np.int32), Loss()
    for menu, own, following in zip(archive.menus, rules, after, strict=True):
        rest = following.part_of(whole)
        options = menu.traits.take(own)
        if ways.size * options.size > allowance:
            most_options = max(allowance // ways.size, int(allowance**0.5 / 4))
            with_options = Box.around(options).join(following).part_of(whole)
            kept, lost_ways = Contest(problem, ways, with_options).thinned(allowance // min(most_options, len(own)))
            ways, choices = ways.take(kept), choices[kept]
            kept, lost_options = Contest(problem, options, Box.around(ways).join(rest)).thinned(most_options)
            options, own, loss = options.take(kept), own[kept], loss + lost_ways + lost_options
        way, option = _unbeaten_pairs(archive, ways, options, rest, run)
        if not len(way):
            return loss
        ways = ways.take(way).join(options.take(option))
        choices = np.column_stack([choices[way], own[option].astype(np.int32)])
    archive.add(choices)
    return loss


def _unbeaten_pairs(archive: Archive, ways: Traits, options: Traits, rest: Box, run: Run) -> tuple[Integers, Integers]:
    def unbeaten(pairs: Integers) -> Integers:
        stop_if_due(run)
        way, option = np.divmod(pairs, options.size)
        joined = ways.take(way).join(options.take(option))
        if np.array_equal(rest.low, rest.high):
            return pairs[archive.front_among(joined.join(rest.low))]
        allowed = np.flatnonzero(archive.allows(joined.join(rest.ideal)))
        if not len(allowed):
            return allowed
        return pairs[allowed[Contest(archive.problem, joined.take(allowed), rest).unbeaten(_COMBINATIONS_IN_PAIRS)]]

    count = ways.size * options.size
    starts = range(0, count, _COMBINATIONS_AT_ONCE)
    parts = [unbeaten(np.arange(start, min(start + _COMBINATIONS_AT_ONCE, count))) for start in starts]
    pairs = np.concatenate(parts)
    return np.divmod(unbeaten(pairs) if len(parts) > 1 else pairs, options.size)
