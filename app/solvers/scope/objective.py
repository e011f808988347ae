"""What a search minimises. For a given run length, either objective is a sum over groups."""

from dataclasses import dataclass
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from app.solvers.arrays import Array, Mask
from app.solvers.scope.group import GroupModel
from app.solvers.scope.outlook import Outlook


class Objective(Protocol):
    # Whether the next stop comes when the safety level demands it, and never sooner.
    runs_to_the_limit: ClassVar[bool]

    def charges(self, group: GroupModel, options: Mask, outlook: Outlook) -> Array:
        """(options, cycles): the group's part of the total, if the next stop comes after that cycle."""

    def value(self, total: Any, cycles: Any) -> Any:
        """The cost a cycle that the groups' charges and the set-up cost come to."""

    def total(self, value: float, cycles: int) -> float:
        """The inverse of `value`."""

    def starting_from(self, groups: list[GroupModel]) -> Self:
        """The same objective for the same plant at other levels."""


@dataclass(frozen=True)
class CostPerCycle:
    """(maintenance cost + production costs until the next stop) / cycles until then."""

    runs_to_the_limit: ClassVar[bool] = True

    def charges(self, group: GroupModel, options: Mask, outlook: Outlook) -> Array:
        return spending(options @ group.costs, outlook)

    def value(self, total: Any, cycles: Any) -> Any:
        return total / cycles

    def total(self, value: float, cycles: int) -> float:
        return value * cycles

    def starting_from(self, groups: list[GroupModel]) -> Self:
        return self


def spending(maintenance_costs: Array, outlook: Outlook) -> Array:
    return maintenance_costs[:, None] + np.cumsum(outlook.production_cost, axis=1)
