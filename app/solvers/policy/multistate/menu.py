"""The options worth a look for each component, judged at a few key times of the mission."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.policy import pareto
from app.solvers.policy.multistate.chain import Chain, Option, courses
from app.solvers.policy.multistate.integration import Equations, integrate
from app.solvers.policy.multistate.model import Model, Policy
from app.solvers.run import Run

# Over all unlike components, the most options times states that are all tried.
_MOST_UNKNOWNS = 400_000
_SHORTLIST_UNKNOWNS = 60_000


@dataclass(frozen=True)
class Menu:
    """Options that no other on the list beats on cost and, at every key time, on the chance of each performance."""

    options: list[Option]
    costs: Array
    probabilities: Array  # state, option, time
    # Where the options are too many to list: probabilities, by state and time, that none of them betters.
    ideal: Array | None

    @property
    def size(self) -> int:
        return len(self.options)

    def for_bounds(self) -> tuple[Array, Array]:
        """Costs and probabilities such that every option there is, listed or not, is matched by one."""
        return (self.costs, self.probabilities) if self.ideal is None else (np.zeros(1), self.ideal[:, None])


def menus_of(model: Model, times: Array, favourites: Sequence[Policy], run: Run) -> list[Menu]:
    """One a component. One that has too many options gets a shortlist, drawn up around these policies."""
    chains = sorted(dict.fromkeys(model.chains), key=_unknowns)
    totals = itertools.accumulate(map(_unknowns, chains))
    crowded = [chain for chain, total in zip(chains, totals, strict=True) if total > _MOST_UNKNOWNS]
    listed = {chain: _all_options(chain) for chain in chains[: len(chains) - len(crowded)]}
    for chain in crowded:
        own = (
            option for policy in favourites for each, option in zip(model.chains, policy, strict=True) if each is chain
        )
        listed[chain] = _shortlist(chain, own, max(_SHORTLIST_UNKNOWNS // len(crowded) // chain.states, 12))

    solved = iter(courses([(chain, option) for chain, options in listed.items() for option in options], times, run))
    menus = {}
    for chain, options in listed.items():
        own_courses = list(itertools.islice(solved, len(options)))
        costs = np.array([course.cost for course in own_courses])
        probabilities = np.stack([course.probabilities for course in own_courses], axis=1)
        at_least = np.cumsum(probabilities[::-1], axis=0)[::-1][_rises(chain, model.system.demand)]
        # Rounding lets the option of fewest repairs win where more would make no difference.
        losses = -np.round(at_least, 13).transpose(1, 0, 2).reshape(len(options), -1)
        kept = pareto.undominated(np.column_stack([costs, losses]))
        ideal = _ideal(chain, times, run) if chain in crowded else None
        menus[chain] = Menu([options[place] for place in kept], costs[kept], probabilities[:, kept], ideal)
    return [menus[chain] for chain in model.chains]


def _unknowns(chain: Chain) -> int:
    return chain.states * math.prod(len(repairs) + 1 for repairs in chain.repairs_by_state())


def _rises(chain: Chain, demand: float) -> Integers:
    """The states that are of more use than the one below."""
    return np.flatnonzero(np.diff(np.minimum(chain.performance, demand))) + 1


def _all_options(chain: Chain) -> list[Option]:
    picks = itertools.product(*([None, *repairs] for repairs in chain.repairs_by_state()))
    return sorted((tuple(sorted(repair for repair in pick if repair is not None)) for pick in picks), key=len)


def _shortlist(chain: Chain, favourites: Iterable[Option], most: int) -> list[Option]:
    """The favourites, rules that repair all states up to or from some state, and then what is one change from these."""
    by_state = chain.repairs_by_state()
    repairs = slice(chain.degradations, None)
    gains, paces = (chain.targets - chain.sources)[repairs], np.abs(chain.paces[repairs]).sum(axis=1)
    merits = (gains * paces, gains, gains / np.maximum(chain.costs[repairs], 1e-100))
    picks = [[max(own, key=merit.__getitem__) for own in by_state] for merit in merits]
    cuts = np.unique(np.linspace(len(by_state), 1, max(most // 12, 1)).astype(int))[::-1]
    rules = [tuple(sorted(part)) for cut in cuts for pick in picks for part in (pick[:cut], pick[-cut:])]
    seeds = list(dict.fromkeys([(), *favourites, *rules]))
    neighbours = (
        tuple(sorted({*option} - {*own} | change))
        for option in seeds[1:]
        for own in by_state
        for change in (set(), *({repair} for repair in own))
    )
    return sorted(dict.fromkeys([*seeds, *itertools.islice(neighbours, most)]), key=len)


def _ideal(chain: Chain, times: Array, run: Run) -> Array:
    """The chance of each state or better under a controller that may change its repairs at any moment.

    That is the Hamilton-Jacobi-Bellman equation, run backward from each key time for each level at once.
    """
    degradations = slice(chain.degradations)
    repairs = slice(chain.degradations, None)
    shape = (len(times), chain.states - 1, chain.states)
    powers = np.arange(chain.paces.shape[1])

    def slope(share: float, flat: Array) -> Array:
        chances = flat.reshape(shape).transpose(2, 0, 1)
        rates = times * np.maximum(chain.paces @ (times * max(1 - share, 0)) ** powers[:, None], 0)
        gains = rates[:, :, None] * (chances[chain.targets] - chances[chain.sources])
        change = np.zeros(chances.shape)
        np.maximum.at(change, chain.sources[repairs], gains[repairs])
        np.add.at(change, chain.sources[degradations], gains[degradations])
        return change.transpose(1, 2, 0).ravel()

    reached = np.broadcast_to(np.arange(chain.states) >= np.arange(1, chain.states)[:, None], shape).astype(float)
    equations = Equations(slope, reached.ravel(), chain.states - 1, chain.fastest(), accuracy=1e-7)
    chances = integrate(equations, np.ones(1), run).reshape(shape)
    at_least = np.clip(chances[:, :, chain.start].T + 100 * equations.accuracy, 0, 1)
    at_least = np.maximum.accumulate(at_least[::-1])[::-1]
    return -np.diff(at_least, axis=0, prepend=1, append=0)
