"""The papers' evolutionary searches over whole-numbered genes, run by pymoo a generation at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from app.solvers.arrays import Array, Integers

# genes, one row an individual -> (objectives to minimise, one column each; how far each is from feasible)
Fitness = Callable[[Integers], tuple[Array, Array]]


@dataclass(frozen=True)
class Breeding:
    """One objective is bred by a plain genetic algorithm, and more by NSGA-II."""

    objectives: int
    population: int
    crossover_rate: float
    mutation_rate: float


def generations(breeding: Breeding, highest_genes: Integers, fitness: Fitness, seed: int) -> Iterator[int]:
    """Counts the generations as they are scored, and ends only if no new individual can be bred."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM
    from pymoo.operators.repair.rounding import RoundingRepair
    from pymoo.operators.sampling.rnd import IntegerRandomSampling

    # A low distribution index lets a gene with few values move far enough to survive rounding.
    whole = {"eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    algorithm = (GA if breeding.objectives == 1 else NSGA2)(
        pop_size=breeding.population,
        sampling=IntegerRandomSampling(),
        crossover=SBX(prob=breeding.crossover_rate, **whole),
        mutation=PM(prob=breeding.mutation_rate, **whole),
    )
    space = Problem(len(highest_genes), breeding.objectives, n_ieq_constr=1, xl=0, xu=highest_genes, vtype=int)
    algorithm.setup(space, termination=NoTermination(), seed=seed)
    count = 0
    while (offspring := algorithm.ask()) is not None and len(offspring):
        objectives, violation = fitness(offspring.get("X").astype(np.int64))
        offspring.set(F=objectives, G=violation[:, None], H=np.empty((len(offspring), 0)))
        algorithm.tell(infills=offspring)
        count += 1
        yield count
