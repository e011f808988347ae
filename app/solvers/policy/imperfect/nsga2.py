"""The paper's search: NSGA-II with 100 individuals for 74 generations, on two genes a component."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.policy.evolution import Breeding, generations
from app.solvers.policy.imperfect.menu import Archive, Proof
from app.solvers.policy.imperfect.model import output
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

BREEDING = Breeding(objectives=2, population=100, crossover_rate=0.5, mutation_rate=0.75)
GENERATIONS = 74


def search(archive: Archive, run: Run) -> Iterator[Proof]:
    """Fills the archive with every individual that is bred, so that no good one is lost to crowding."""
    problem = archive.problem
    stride = problem.age_steps + 1
    keys = [menu.critical_steps.astype(np.int64) * stride + menu.interval_steps for menu in archive.menus]

    def fitness(genes: Integers) -> tuple[Array, Array]:
        critical = genes[:, ::2] + 1
        wanted = critical * stride + np.minimum(genes[:, 1::2] + 1, critical)
        # A rule that is not on the menu gives way to the next that is.
        places = [np.minimum(np.searchsorted(own, wanted[:, place]), len(own) - 1) for place, own in enumerate(keys)]
        choices = np.column_stack(places)
        archive.add(choices)
        traits = archive.traits_of(choices)
        made = output(problem, traits)
        violation = np.maximum((problem.min_availability or 0) - traits.availability, 0)
        violation += np.maximum(traits.slowdown / problem.speed - 1, 0)
        if problem.budget is not None:
            violation += np.maximum(made.cost - problem.budget, 0) / (problem.budget or 1)
        return np.column_stack([made.cost, -made.good]), violation

    highest = np.full(2 * len(keys), problem.age_steps - 1)
    for generation in islice(generations(BREEDING, highest, fitness, problem.seed), GENERATIONS):
        if generation % 10 == 1:
            yield Proof()
        stop_if_due(run)
