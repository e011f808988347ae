"""The exact method: for each run length a knapsack, taken in the order of their bounds.

A scope's run ends with the first cycle that falls short, so a better option may lengthen the run and raise the
cost a cycle. No option is therefore dropped for being beaten by another, as long as a group's subsets can be listed.
Where they cannot, the bound comes from knapsacks that let a run be cut short, in which dropping is safe.
"""

import numpy as np

from app.solvers.run import Run
from app.solvers.scope import listing, options
from app.solvers.scope.board import Board, Plan
from app.solvers.scope.choose import choose, estimate
from app.solvers.scope.knapsack import price_risk
from app.solvers.scope.search import Search


def search_exactly(search: Search, run: Run) -> None:
    _solve(search, run.part(0, 0.4))
    if _is_over(search, run):
        return
    partial = [menu for menu in search.menus if not menu.is_complete]
    if [menu for menu in partial if listing.complete(menu, 1 / len(partial), run)]:
        search.refresh()
        _solve(search, run.part(0.4, 0.6))
    while not _is_over(search, run) and _improve(search, run.part(0.6, 0.6)):
        pass
    if not _is_over(search, run):
        _close_the_gap(search, run.part(0.6, 1))


def longest_plan(search: Search, run: Run) -> Plan | None:
    """The cheapest of the longest-lasting plans that keep every limit but `min_cycles`."""
    board, idle = search.board, search.idle()
    found = [idle] if idle.keeps_limits and idle.run else []
    for cycles in range(min(board.plant.min_cycles, board.setting.horizon) - 1, 0, -1):
        knapsack = board.knapsack(cycles)
        rows = (estimate(knapsack) if run.stop_reason() else choose(knapsack, np.inf, run)).names
        if rows is not None and (plan := board.plan(rows)).keeps_limits:
            found.append(plan)
            break
    return min(found, key=lambda plan: (-plan.run, plan), default=None)


def _solve(search: Search, run: Run) -> None:
    bound = _least_value(search.board, search.value, run, search)
    if not all(menu.is_complete for menu in search.menus):
        bound = _least_value(Board.of_floors(search.menus), search.value, run) if search.has_floors else -np.inf
    search.bound = max(search.bound, bound)


def _least_value(board: Board, cutoff: float, run: Run, search: Search | None = None) -> float:
    """A value that nothing on the board beats, `cutoff` at most. The plans found go to `search`, if given."""
    bounds = {}
    for cycles in board.run_lengths():
        run.raise_if_cancelled()
        guess = estimate(board.knapsack(cycles))
        bounds[cycles] = board.value(guess.bound, cycles)
        if search and guess.names is not None and bounds[cycles] < cutoff:
            search.offer(guess.names)
            cutoff = search.value
    for done, cycles in enumerate(sorted(bounds, key=bounds.__getitem__)):
        if bounds[cycles] >= cutoff or run.stop_reason():
            break
        found = choose(board.knapsack(cycles), board.charges_at(cutoff, cycles), run)
        bounds[cycles] = max(bounds[cycles], board.value(found.bound, cycles))
        if search and found.names is not None:
            search.offer(found.names)
            cutoff = search.value
        elif found.names is not None:
            cutoff = min(cutoff, bounds[cycles])
        run.report(done / len(bounds))
    return min(cutoff, min(bounds.values(), default=np.inf))


def _is_over(search: Search, run: Run) -> bool:
    return search.is_proved or run.stop_reason() is not None


def _improve(search: Search, run: Run) -> bool:
    """Adds the best plan's neighbours to the menus that may lack good options. Whether that gave a better plan."""
    if (before := search.best) is None or not any(menu.floor for menu in search.menus):
        return False
    limits = search.board.setting.pricer.limits
    for menu, pick in zip(search.menus, before.picks, strict=True):
        if menu.floor and not run.stop_reason():
            menu.add(options.neighbours(menu.options[pick], limits.free(menu.group)), run)
    search.refresh()
    _least_value(search.board, search.value, run, search)
    return search.value < before.value


def _close_the_gap(search: Search, run: Run) -> None:
    """Adds to the partial menus every subset whose regret is within the gap. No other can be in a better plan."""
    partial = [menu for menu in search.menus if not menu.is_complete]
    if not (search.best and search.board.objective.runs_to_the_limit and all(map(listing.can_be_sifted, partial))):
        return
    floors = Board.of_floors(search.menus)
    ceilings = np.full((len(search.menus), floors.setting.horizon), -np.inf)
    risk_prices = np.zeros(floors.setting.horizon)
    for cycles in floors.run_lengths():
        if knapsack := floors.knapsack(cycles):
            relaxation, _ = price_risk(knapsack)
            ceilings[:, cycles - 1] = relaxation.least + floors.charges_at(search.value, cycles) - relaxation.bound
            risk_prices[cycles - 1] = relaxation.prices[0] / floors.setting.pricer.forecaster.allowed_risk
    if all(listing.sift(menu, ceilings[menu.group.index], risk_prices, run) for menu in partial):
        search.refresh()
        search.bound = max(search.bound, _least_value(search.board, search.value, run, search))
