"""Prices any scope, independently of the search."""

from collections.abc import Collection

import numpy as np

from app.solvers.run import Run
from app.solvers.scope.group import outlook, unit_cost
from app.solvers.scope.problem import MAX_CYCLES, Plant, ScopeEvaluation, ScopeEvaluationRequest


def evaluate(request: ScopeEvaluationRequest, run: Run) -> ScopeEvaluation:
    return price(request, request.maintain)


def price(plant: Plant, maintain: Collection[str]) -> ScopeEvaluation:
    wanted = set(maintain)
    chosen = [(group, unit) for group in plant.groups for unit in group.units if unit.id in wanted]
    maintenance_cost = sum(unit_cost(*pair) for pair in chosen) + (plant.setup_cost if chosen else 0)
    for horizon in (16, 128, MAX_CYCLES):
        outlooks = [outlook(plant, group, wanted, horizon) for group in plant.groups]
        reliability = np.prod([each.reliability for each in outlooks], axis=0)
        cycles = int((reliability >= plant.safety_level).sum())
        if cycles < horizon:
            break
    production_costs = np.sum([each.production_cost[:cycles] for each in outlooks], axis=0)
    return ScopeEvaluation(
        maintain=[unit.id for _, unit in chosen],
        cycles=cycles,
        cost_per_cycle=(maintenance_cost + production_costs.sum()) / cycles if cycles else None,
        maintenance_cost=maintenance_cost,
        production_costs=production_costs.tolist(),
        reliability=reliability[:cycles].tolist(),
    )
