"""The search by bounds: first for the whole front, then for a better policy than the best until none can exist.

A policy's lowest availability is no higher than its lowest at a few key times, so the search looks at those alone
and its bounds stay true. Each policy that it proposes is scored over the whole mission, and where that shows a
lower point, its time becomes a key time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from app.solvers.arrays import Integers
from app.solvers.policy import pareto
from app.solvers.policy.multistate import local
from app.solvers.policy.multistate.bounds import Target
from app.solvers.policy.multistate.enumeration import Findings
from app.solvers.policy.multistate.ledger import TOLERANCE, Ledger
from app.solvers.policy.multistate.menu import menus_of
from app.solvers.policy.multistate.model import Policy
from app.solvers.policy.multistate.plans import Plans
from app.solvers.policy.multistate.series import Round, search_round
from app.solvers.run import Run

# The work of each round, in numbers passed over; `auto` makes only the first two of the proof's.
_FRONT_WORK = 6e7
_PROOF_WORK = (1e8, 6e8, 3e9, 2.5e10, 2e11)
_SEARCH_LATTICE_SIZE = 50_000
_CANDIDATES_A_ROUND = 6
# How often the search starts afresh at one level of work; a size is key times by states by transitions.
_MOST_ROUNDS, _ROUNDS_WITHOUT_PROOF, _SIZE_FOR_ONE_ROUND = 12, 2, 20_000
_ANY_POLICY = Target(math.inf, 0)


def search(ledger: Ledger, run: Run) -> Iterator[None]:
    """Fills the ledger, and pauses after each round."""
    state = _Search(ledger, run)
    yield from state.rounds(_FRONT_WORK, whole_front=True)
    for work in _PROOF_WORK if ledger.problem.method == "exact" else _PROOF_WORK[:2]:
        yield from state.rounds(work, whole_front=False)


class _Search:
    def __init__(self, ledger: Ledger, run: Run) -> None:
        self._ledger, self._run = ledger, run
        self._lattices = ledger.model.lattices("high", _SEARCH_LATTICE_SIZE)
        self._guides = ledger.model.lattices("near", _SEARCH_LATTICE_SIZE)
        self._times = np.array([ledger.scores[ledger.no_repairs].time])
        self._groups: list[local.Group] = []
        self._known: list[Findings] = []

    def rounds(self, work: float, *, whole_front: bool) -> Iterator[None]:
        """Goes on while rounds bring new key times or shortlists: long for a small system, briefly for a large one."""
        patience = 1.0
        while patience > 0 and (whole_front or not self._ledger.is_proved):
            if not self._groups:
                self._prepare()
            leader = self._ledger.leader()
            target = _ANY_POLICY if whole_front else self._ledger.target()
            found = self._round(target, work)
            policies = self._score(found.front, self._proposals(found.front, whole_front))
            self._ledger.learn(found.reach, target)
            yield
            has_moved = self._ledger.leader() != leader
            has_shortlists = any(menu.ideal is not None for group in self._groups for menu in group.menus)
            if self._add_times(policies, found.is_complete) or (has_shortlists and has_moved):
                self._groups = []
            elif whole_front or not (found.is_complete and has_moved):
                return
            patience -= self._patience_spent(found)

    def _patience_spent(self, found: Round) -> float:
        if not found.is_complete:
            return 1 / _ROUNDS_WITHOUT_PROOF
        size = len(self._times) * sum(chain.states * len(chain.costs) for chain in self._ledger.model.chains)
        return max(1 / _MOST_ROUNDS, size / _SIZE_FOR_ONE_ROUND)

    def _prepare(self) -> None:
        model, front = self._ledger.model, self._ledger.front()
        favourites = [self._ledger.leader(), *front[:: -max(len(front) // 8, 1)]]
        menus = menus_of(model, self._times, favourites, self._run)
        parts = zip(self._lattices, self._guides, model.groups, strict=True)
        self._groups = [local.Group(lattice, guide, menus[members]) for lattice, guide, members in parts]
        self._known = [Findings(local.first_plans(group, self._run)) for group in self._groups]

    def _round(self, target: Target, work: float) -> Round:
        ledger = self._ledger
        [fared] = ledger.assessor.courses([ledger.leader()], self._run)
        rounds = local.rounds_within(work, self._groups)
        known = list(self._known)
        for place, members in enumerate(ledger.model.groups):
            if not known[place].is_complete:
                near = None if target == _ANY_POLICY else sum(course.cost for course in fared[members])
                plans = local.improved(self._groups[place], known[place].plans, rounds, near, self._run)
                known[place] = replace(known[place], plans=plans)
        found = search_round(self._groups, known, target, work, self._run)
        self._known = found.findings
        return found

    def _proposals(self, front: Plans, whole_front: bool) -> Integers:
        """The places on a round's front that are worth scoring over the whole mission."""
        ledger = self._ledger
        lowest = front.availability.min(axis=1)
        if ledger.problem.min_availability is None:
            best = np.flatnonzero(front.cost <= ledger.limits.cost)[::-1]
        else:
            best = np.append(np.flatnonzero(lowest >= ledger.limits.availability), np.arange(front.size)[-1:])
        spread = pareto.spread(front.cost, lowest, ledger.front_points) if whole_front else best[:0]
        return np.append(best[: min(_CANDIDATES_A_ROUND, ledger.front_points // 4 + 1)], spread)

    def _score(self, front: Plans, places: Integers) -> list[Policy]:
        """Scores these policies, and gives them in the same order."""
        menus = [menu for group in self._groups for menu in group.menus]
        policies = [
            tuple(menu.options[option] for menu, option in zip(menus, choice, strict=True))
            for choice in front.choices[places].tolist()
        ]
        self._ledger.score(policies, self._run)
        return policies

    def _add_times(self, policies: list[Policy], for_proof: bool) -> bool:
        """Adds times at which these policies are lower than at any key time: the first's, and the worst others'.

        A new time makes the search start afresh, which only a proof or a real difference is worth.
        """
        most, tolerance = (4, TOLERANCE / 2) if for_proof else (1, 1e-3)
        if not policies:
            return False
        assessor = self._ledger.assessor
        at_key_times = assessor.group_availability(assessor.courses(policies, self._run, self._times), self._run)
        _, lowest, times = np.array([self._ledger.scores[policy] for policy in policies]).T
        excess = at_key_times.prod(axis=0).min(axis=1) - lowest * (1 + tolerance)
        missed = [place for place in (0, *np.argsort(-excess)) if excess[place] > 0 and times[place] not in self._times]
        self._times = np.union1d(self._times, list(dict.fromkeys(times[missed]))[:most])
        return bool(missed)
