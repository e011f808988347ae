"""Why a scope is the best: its rivals, and each unit's part in it."""

import numpy as np

from app.solvers.run import Run
from app.solvers.scope import options
from app.solvers.scope.board import Board, Plan
from app.solvers.scope.choose import cheapest_few, choose, estimate
from app.solvers.scope.group import KEPT
from app.solvers.scope.knapsack import TOLERANCE
from app.solvers.scope.limits import maintained
from app.solvers.scope.result import ScopeRunLength, ScopeUnitDecision
from app.solvers.scope.search import Search

ALTERNATIVES = 5
_MOST_RUN_LENGTHS = 40
# A run length that is not the best gets this much branching; its row says if that was too little for a proof.
_NODES_A_RUN_LENGTH = 20
# Groups times run lengths that are searched for the next best scopes.
_RIVALS_WORK = 1000


def unit_decisions(search: Search, plan: Plan, run: Run) -> list[ScopeUnitDecision]:
    scope = search.board.scope(plan)
    picks = []
    for menu, option in zip(search.menus, scope, strict=True):
        if not menu.add(options.flips(option), run):
            return []
        picks.append(menu.rows_of(options.flips(option)))
    search.refresh()
    board = search.board
    decisions: list[ScopeUnitDecision] = []
    flipped = board.prices_beside(plan, np.concatenate([*map(np.add, board.starts, picks)]))
    within_limits = flipped.keeps_limits & (flipped.run >= board.plant.min_cycles)
    for menu, option in zip(search.menus, scope, strict=True):
        group = menu.group
        chances = board.setting.pricer.forecaster.chances(group, group.load_after(option[None]), plan.stop)
        for unit, cost in enumerate(group.costs):
            place = len(decisions)
            decisions.append(
                ScopeUnitDecision(
                    id=group.unit_ids[unit],
                    group=group.id,
                    maintain=option[unit],
                    cost=cost,
                    failure_probability=chances[KEPT, unit, 0, -1],
                    cycles_otherwise=flipped.run[place],
                    extra_cost_per_cycle=flipped.value[place] - plan.value if flipped.run[place] else None,
                    within_limits_otherwise=within_limits[place],
                )
            )
    return decisions


def by_run_length(search: Search, run: Run) -> list[ScopeRunLength]:
    board, idle, rows = search.board, search.idle(), []
    lengths = np.array([cycles for cycles in board.run_lengths() if board.knapsack(cycles)], dtype=int)
    known = [plan for plan in (search.best, idle) if plan and plan in search.plans]
    floors = None if all(menu.is_complete for menu in search.menus) else Board.of_floors(search.menus)
    spread = options.thinned(lengths, _MOST_RUN_LENGTHS - len(known)).tolist()
    for cycles in sorted({*spread, *(plan.stop for plan in known)}):
        if run.stop_reason():
            break
        cutoff = min((board.value_if_stopping(plan, cycles) for plan in known), default=np.inf)
        found = choose(board.knapsack(cycles), board.charges_at(cutoff, cycles), run, _NODES_A_RUN_LENGTH)
        rivals = known if found.names is None else [*known, search.offer(found.names)]
        value, plan = min(((board.value_if_stopping(plan, cycles), plan) for plan in rivals), default=(np.inf, idle))
        if value < np.inf:
            if floors:
                found = choose(floors.knapsack(cycles), floors.charges_at(value, cycles), run, _NODES_A_RUN_LENGTH)
            bound = max(search.bound, board.value(found.bound, cycles) if search.has_floors else -np.inf)
            units = maintained(board.setting.pricer.groups, board.scope(plan))
            proved = bound >= value - 10 * TOLERANCE * abs(value)
            rows.append(ScopeRunLength(cycles=cycles, maintain=units, objective_value=value, proved=proved))
    return rows


def find_rivals(search: Search, run: Run) -> None:
    """Offers the scopes that come next after the best: those that differ in one group, then any that beat them."""
    board, best = search.board, search.best
    assert best is not None
    beside = board.prices_beside(best, np.arange(board.owners.size))
    others = np.setdiff1d(
        np.flatnonzero(beside.keeps_limits & (beside.run >= board.plant.min_cycles)), board.rows(best)
    )
    for other in others[np.argsort(beside.value[others], kind="stable")[:ALTERNATIVES]]:
        rows = board.rows(best)
        rows[board.owners[other]] = other
        search.offer(rows)
    bounds = [(board.value(estimate(board.knapsack(cycles)).bound, cycles), cycles) for cycles in board.run_lengths()]
    for bound, cycles in sorted(bounds)[: max(_RIVALS_WORK // len(search.menus), 2)]:
        ranked = sorted(search.plans)
        cutoff = ranked[ALTERNATIVES].value if len(ranked) > ALTERNATIVES else np.inf
        if bound >= cutoff or run.stop_reason():
            break
        for rows in cheapest_few(board.knapsack(cycles), board.charges_at(cutoff, cycles), ALTERNATIVES + 1):
            search.offer(rows)
