"""What a stop may use, and which units it must or must not touch."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.errors import some
from app.solvers.arrays import Array, Mask
from app.solvers.scope.group import GroupModel
from app.solvers.scope.problem import LimitedPlant
from app.wording import counted

# Use equal to a limit keeps it, however the sum rounds.
_ROUNDING = 1 + 1e-12


class Limits:
    """The shared limits tie groups together; the others a group's option keeps or breaks by itself."""

    def __init__(self, plant: LimitedPlant) -> None:
        self.plant = plant
        self._must, self._must_not = set(plant.must_maintain), set(plant.must_not_maintain)
        users = plant.groups_by_part() if plant.spares else {}
        self._shared_parts = [part for part in plant.spares if len(users[part]) > 1]
        money = [] if plant.budget is None else [plant.budget * _ROUNDING - plant.setup_cost]
        hours = [] if plant.labour_hours_available is None else [plant.labour_hours_available * _ROUNDING]
        self.shared = np.array([*money, *hours, *(plant.spares[part] for part in self._shared_parts)], dtype=float)

    def forced(self, group: GroupModel) -> Mask:
        return group.option(self._must)

    def free(self, group: GroupModel) -> Mask:
        return ~self.forced(group) & ~group.option(self._must_not)

    def use(self, group: GroupModel) -> Array:
        """(units, shared limits): what maintaining each unit takes."""
        money = [] if self.plant.budget is None else [group.costs]
        hours = [] if self.plant.labour_hours_available is None else [group.hours]
        parts = [[own == part for own in group.parts] for part in self._shared_parts]
        return np.array([*money, *hours, *parts], dtype=float).reshape(-1, group.size).T

    def own(self, group: GroupModel) -> tuple[Array, Array]:
        """(units, limits) and (limits,): every limit on quantities, as it bears on this group alone."""
        parts = [part for part in dict.fromkeys(group.parts) if part in self.plant.spares]
        used = np.array([[own == part for part in parts] for own in group.parts], dtype=float)
        stocks = [self.plant.spares[part] for part in parts]
        return np.hstack([self.use(group), used]), np.append(np.maximum(self.shared, 0.0), stocks)

    def allow(self, group: GroupModel, options: Mask) -> Mask:
        use, most = self.own(group)
        as_told = (options == self.forced(group)) | self.free(group)
        return as_told.all(axis=1) & (options @ use <= most).all(axis=1)

    def violations(self, groups: Sequence[GroupModel], options: Sequence[Mask], cycles: int) -> list[str]:
        plant, chosen = self.plant, maintained(groups, options)
        cost, hours = stop_totals(plant.setup_cost, groups, options)
        broken = []
        if cycles < plant.min_cycles:
            broken.append(f"min_cycles: the run lasts {counted(cycles, 'cycle')}, not {plant.min_cycles}.")
        if plant.budget is not None and cost > plant.budget * _ROUNDING:
            broken.append(f"budget: the stop costs {cost:g}, over {plant.budget:g}.")
        if (available := plant.labour_hours_available) is not None and hours > available * _ROUNDING:
            broken.append(f"labour_hours_available: the stop takes {hours:g} hours, over {available:g}.")
        pairs = zip(groups, options, strict=True)
        for part, count in Counter(group.parts[unit] for group, each in pairs for unit in np.flatnonzero(each)).items():
            if count > plant.spares.get(part, count):
                broken.append(f"spares: the stop uses {count} of '{part}', with {plant.spares[part]} in stock.")
        if left := sorted(self._must.difference(chosen)):
            broken.append(f"must_maintain: {some(left)} is left out.")
        if touched := sorted(self._must_not.intersection(chosen)):
            broken.append(f"must_not_maintain: {some(touched)} is maintained.")
        return broken


def maintained(groups: Sequence[GroupModel], options: Sequence[Mask]) -> list[str]:
    pairs = zip(groups, options, strict=True)
    return [group.unit_ids[unit] for group, option in pairs for unit in option.nonzero()[0]]


def stop_totals(setup_cost: float, groups: Sequence[GroupModel], options: Sequence[Mask]) -> tuple[float, float]:
    """The cost of a stop, and its hours."""
    touched = [(group, option) for group, option in zip(groups, options, strict=True) if option.any()]
    cost = sum(group.costs @ option for group, option in touched) + (setup_cost if touched else 0.0)
    return float(cost), float(sum(group.hours @ option for group, option in touched))
