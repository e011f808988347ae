"""What the next stop would hold, when nothing is maintained now."""

from dataclasses import replace

import numpy as np

from app.solvers.run import Run
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.exact import search_exactly
from app.solvers.scope.group import KEPT, GroupModel
from app.solvers.scope.limits import maintained
from app.solvers.scope.menu import Setting
from app.solvers.scope.problem import MAX_CYCLES
from app.solvers.scope.search import Search


def likely_scope(setting: Setting, cycles: int, run: Run) -> list[str] | None:
    """The best scope but the empty one, after so many cycles of expected wear.

    It is a rough guide, so the load is held fixed. The limits of the present stop do not apply.
    """
    plant = setting.pricer.plant.model_copy(update={"reliability_model": "fixed_load"})
    groups = [_aged(group, cycles) for group in setting.pricer.groups]
    aged = Pricer.of(plant.without_limits(1), groups)
    # Asking for a longer run than the plant then has left makes it stop.
    least = max(plant.min_cycles, aged.price(aged.nothing(), run).cycles + 1)
    if least > MAX_CYCLES or run.stop_reason():
        return None
    search = Search.begin(Pricer.of(plant.without_limits(least), groups), setting.objective.starting_from(groups), run)
    search_exactly(search, run)
    return maintained(groups, search.board.scope(search.best)) if search.best and search.best.units else None


def _aged(group: GroupModel, cycles: int) -> GroupModel:
    load = float(group.load_after(np.zeros(group.size, dtype=bool)))
    worn = np.minimum(group.level + cycles * load * group.shape * group.scale, np.nextafter(group.threshold, 0))
    failed_by_then = group.failed_by(cycles, load)[KEPT]
    forecasts = {}
    for unit, (kept, renewed) in group.forecasts.items():
        later = np.interp(cycles * load + np.arange(kept.size), np.arange(kept.size), kept)
        forecasts[unit] = (later - later[0]) / max(1 - later[0], 0.5), renewed
        worn[unit] = 0.0
    return replace(group, level=worn, failed=failed_by_then >= 0.5, forecasts=forecasts)
