"""The options of one group that a search may choose from, with their figures."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from app.solvers.arrays import Array, Integers, Mask
from app.solvers.run import Run
from app.solvers.scope.evaluate import Pricer
from app.solvers.scope.group import GroupModel
from app.solvers.scope.objective import Objective
from app.solvers.scope.outlook import Outlook

# Risks are held as shares of what the safety level allows, and cut here: all that matters is that it is over 1.
TOO_RISKY = 2.0


@dataclass(frozen=True)
class Figures:
    """What a search needs to know of some options, a row each."""

    charges: Array  # (options, cycles)
    risk: Array  # (options, cycles)
    use: Array  # (options, shared limits)
    allowed: Mask

    @classmethod
    def stack(cls, parts: list["Figures"]) -> Self:
        columns = zip(*((part.charges, part.risk, part.use, part.allowed) for part in parts), strict=True)
        return cls(*(np.concatenate(column) for column in columns))


@dataclass(frozen=True)
class Setting:
    """What all menus of a search share. No scope lasts `horizon` cycles, unless that is past the longest run."""

    pricer: Pricer
    objective: Objective
    horizon: int

    def risk_share(self, outlook: Outlook) -> Array:
        return np.minimum(outlook.safe_risk / self.pricer.forecaster.allowed_risk, TOO_RISKY)


class Menu:
    """It only grows, so an option keeps its row. Row 0 maintains nothing."""

    def __init__(self, setting: Setting, group: GroupModel) -> None:
        self.setting, self.group = setting, group
        self.options = np.zeros((0, group.size), dtype=bool)
        self.outlook = Outlook(*np.zeros((3, 0, setting.horizon)))
        self.figures = self._figures(self.options, self.outlook)
        # Whether it holds every option that keeps the limits, or the equal of each.
        self.is_complete = False
        # Otherwise: rows of which one is at least as good as any option, where the menu's own are not known to be.
        self.floor: Figures | None = None
        self._rows: dict[bytes, int] = {}

    def rows_of(self, options: Mask) -> Integers:
        self.add(options)
        return np.array([self._rows[option.tobytes()] for option in options], dtype=np.intp)

    def add(self, options: Mask, run: Run | None = None) -> bool:
        """Whether all were added before the run was stopped."""
        fresh = {key: row for row, option in enumerate(options) if (key := option.tobytes()) not in self._rows}
        if not fresh:
            return True
        if run and run.stop_reason():
            return False
        options, batches = options[list(fresh.values())], []
        for batch in self.setting.pricer.forecaster.outlooks(self.group, options, self.setting.horizon):
            batches.append(batch)
            if run and run.stop_reason():
                break
        outlook = Outlook.stack(batches)
        added = options[: len(outlook.risk)]
        self._rows.update(zip(fresh, range(len(self.options), len(self.options) + len(added)), strict=False))
        self.options = np.concatenate([self.options, added])
        self.outlook = Outlook.stack([self.outlook, outlook])
        self.figures = Figures.stack([self.figures, self._figures(added, outlook)])
        return len(added) == len(options)

    def _figures(self, options: Mask, outlook: Outlook) -> Figures:
        setting, limits = self.setting, self.setting.pricer.limits
        return Figures(
            charges=setting.objective.charges(self.group, options, outlook) if len(options) else outlook.risk,
            risk=setting.risk_share(outlook),
            use=options @ limits.use(self.group),
            allowed=limits.allow(self.group, options),
        )
