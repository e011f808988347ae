"""The paper's search: 10 individuals with a gene for each state, until 50 generations bring no improvement."""

from collections.abc import Iterator

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.policy.evolution import Breeding, generations
from app.solvers.policy.multistate.ledger import Ledger
from app.solvers.policy.multistate.model import Policy
from app.solvers.policy.stopping import stop_if_due
from app.solvers.run import Run

# The paper gives no rates of crossover and mutation; these are pymoo's usual ones.
BREEDING = Breeding(objectives=1, population=10, crossover_rate=0.9, mutation_rate=0.9)
PATIENCE = 50


def search(ledger: Ledger, run: Run) -> Iterator[None]:
    """Fills the ledger, and pauses now and then."""
    genes = [(place, own) for place, chain in enumerate(ledger.model.chains) for own in chain.repairs_by_state()]
    if not genes:
        return
    limits, seeks_cost = ledger.limits, ledger.problem.min_availability is not None
    record, idle = (np.inf, np.inf), 0

    def policy_of(individual: list[int]) -> Policy:
        options: list[list[int]] = [[] for _ in ledger.model.chains]
        for (place, repairs), gene in zip(genes, individual, strict=True):
            options[place] += repairs[gene - 1 : gene]
        return tuple(tuple(sorted(option)) for option in options)

    def fitness(individuals: Integers) -> tuple[Array, Array]:
        nonlocal record, idle
        policies = list(map(policy_of, individuals.tolist()))
        ledger.score(policies, run)
        cost, availability, _ = np.array([ledger.scores[policy] for policy in policies]).T
        objective = cost if seeks_cost else -availability
        violation = np.maximum(limits.availability - availability if seeks_cost else cost - limits.cost, 0)
        fittest = min(zip(violation, objective, strict=True))
        record, idle = (fittest, 0) if fittest < record else (record, idle + 1)
        return objective[:, None], violation

    highest = np.array([len(repairs) for _, repairs in genes])
    for generation in generations(BREEDING, highest, fitness, ledger.problem.seed):
        stop_if_due(run)
        if idle >= PATIENCE:
            return
        if generation % PATIENCE == 1:
            yield
