"""Rodrigues's ant colony: each unit is a fork, and the best path so far gains the pheromone that evaporates."""

import numpy as np

from app.solvers.arrays import Array, Integers
from app.solvers.run import Run
from app.solvers.scope.board import Board
from app.solvers.scope.search import Search

ANTS = 20
EVAPORATION = 0.1
# The colony has settled when an ant follows the best path with this mean probability a fork.
SETTLED = 0.9


def search_by_ants(search: Search, seed: int, run: Run) -> None:
    random, limits = np.random.default_rng(seed), search.board.setting.pricer.limits
    forced = np.concatenate([limits.forced(menu.group) for menu in search.menus])
    free = np.concatenate([limits.free(menu.group) for menu in search.menus])
    group_ends = np.cumsum([menu.group.size for menu in search.menus])[:-1]
    chances = np.where(free, 0.5, forced)
    best_rank, best_path = (np.inf, np.inf), forced
    while True:
        paths = random.random((ANTS, chances.size)) < chances
        by_group = zip(search.menus, np.split(paths, group_ends, axis=1), strict=True)
        picks = np.column_stack([menu.rows_of(options) for menu, options in by_group])
        search.refresh()
        rows = search.board.starts + picks
        shortfalls, values = _shortfalls(search.board, rows), search.board.prices(rows).value
        leader = np.lexsort((values, shortfalls))[0]
        search.offer(rows[leader])
        if (rank := (shortfalls[leader], values[leader])) < best_rank:
            best_rank, best_path = rank, paths[leader]
        chances += EVAPORATION * (best_path - chances)
        following = np.where(best_path, chances, 1 - chances)[free]
        if not following.size or following.mean() >= SETTLED or run.stop_reason():
            return
        run.report((following.mean() - 0.5) / (SETTLED - 0.5))


def _shortfalls(board: Board, rows: Integers) -> Array:
    """How far each path is from keeping the limits. The paper has no limits; this leads the ants towards them."""
    figures, shared = board.figures, board.setting.pricer.limits.shared
    risk = figures.risk[rows, min(board.plant.min_cycles, board.setting.horizon) - 1].sum(axis=1)
    use = figures.use[rows].sum(axis=1)
    overuse = np.maximum(use - shared, 0.0) / np.maximum(use + np.abs(shared), 1e-100)
    return np.maximum(risk - 1, 0.0) + overuse.sum(axis=1) + (~figures.allowed[rows]).sum(axis=1)
