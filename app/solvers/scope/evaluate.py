"""Prices any scope, independently of the search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.errors import some
from app.solvers.arrays import Array, Mask
from app.solvers.run import Run
from app.solvers.scope.group import KEPT, RENEWED, GroupModel, group_models
from app.solvers.scope.limits import Limits, maintained, stop_totals
from app.solvers.scope.outlook import Forecaster, Outlook
from app.solvers.scope.problem import MAX_CYCLES, LimitedPlant, ScopeEvaluationRequest
from app.solvers.scope.result import ScopeCascadeCheck, ScopeEvaluation, ScopeRemainingLife
from app.wire import Notice

# A plant's life is followed until it works with less than this probability.
_LIFE_ENDS = 0.01
_QUANTILES = (0.05, 0.5, 0.95)
HORIZONS = (24, 64, 256, MAX_CYCLES + 1)


def evaluate(request: ScopeEvaluationRequest, run: Run) -> ScopeEvaluation:
    pricer = Pricer.of(request, group_models(request))
    wanted = set(request.maintain)
    return pricer.in_full([group.option(wanted) for group in pricer.groups], run)


@dataclass(frozen=True)
class Pricer:
    """A plant, ready for pricing scopes. A scope is one option a group."""

    plant: LimitedPlant
    groups: list[GroupModel]
    forecaster: Forecaster
    limits: Limits

    @classmethod
    def of(cls, plant: LimitedPlant, groups: list[GroupModel]) -> Self:
        return cls(plant, groups, Forecaster.of(plant, groups), Limits(plant))

    def nothing(self) -> list[Mask]:
        return [np.zeros(group.size, dtype=bool) for group in self.groups]

    def chances(self, group: GroupModel, horizon: int) -> Array:
        """Each unit's chances of having failed, at the load of each number of failed units that a scope may leave."""
        return self.forecaster.chances(group, group.loads[: group.failed.sum() + 1], horizon)

    def price(self, scope: Sequence[Mask], run: Run) -> ScopeEvaluation:
        return self.describe(scope, self._outlook(self.forecaster, scope, self.forecaster.allowed_risk, run))

    def in_full(self, scope: Sequence[Mask], run: Run) -> ScopeEvaluation:
        """With the plant's remaining life and, where the load was held fixed, the check under the cascade."""
        last_risk = max(self.forecaster.allowed_risk, -np.log(_LIFE_ENDS))
        outlook = self._outlook(self.forecaster, scope, last_risk, run)
        found = self.describe(scope, outlook)
        needs_check = self.forecaster.model != "cascade" and found.cycles > 0
        check = self._under_cascade(scope, found.cycles, run) if needs_check else None
        warnings = list(found.warnings)
        if check and check.reliability < self.plant.safety_level * (1 - 1e-9):
            message = (
                f"When each failure raises the load on the survivors, the plant lasts to cycle {found.cycles} "
                f"with probability {check.reliability:.3f}, under the safety level. Stop after {check.cycles}, or "
                "use the reliability_model cascade."
            )
            warnings.append(Notice(code="unsafe_under_cascade", message=message))
        life = _remaining_life(np.exp(-outlook.risk.sum(axis=0)))
        return found.model_copy(update={"remaining_life": life, "cascade": check, "warnings": warnings})

    def describe(self, scope: Sequence[Mask], outlook: Outlook) -> ScopeEvaluation:
        """cost_per_cycle = (maintenance cost + the production costs of the run) / cycles. `outlook`: a row a group."""
        risk, safe_risk = outlook.risk.sum(axis=0), outlook.safe_risk.sum(axis=0)
        cycles = int(self.forecaster.run_length(safe_risk))
        cost, hours = stop_totals(self.plant.setup_cost, self.groups, scope)
        production_costs = outlook.production_cost[:, :cycles].sum(axis=0)
        reliability = np.exp(-risk)
        weakest = int(outlook.risk[:, cycles].argmax())
        return ScopeEvaluation(
            maintain=maintained(self.groups, scope),
            cycles=cycles,
            cost_per_cycle=(cost + production_costs.sum()) / cycles if cycles else None,
            maintenance_cost=cost,
            labour_hours=hours,
            production_costs=production_costs.tolist(),
            reliability=reliability[:cycles].tolist(),
            reliability_error=(reliability - np.exp(-safe_risk))[:cycles].tolist(),
            next_cycle_reliability=reliability[cycles],
            limiting_group=self.groups[weakest].id if risk[cycles] > 0 else None,
            violations=self.limits.violations(self.groups, scope, cycles),
            warnings=self._warnings(scope, cycles, risk[cycles]),
        )

    def _outlook(self, forecaster: Forecaster, scope: Sequence[Mask], last_risk: float, run: Run) -> Outlook:
        """Up to a cycle by which the plant's risk has passed `last_risk`."""
        steady = replace(forecaster, model="fixed_load") if forecaster.model == "cascade" else forecaster
        for horizon in HORIZONS:
            outlook = self._each_group(steady, scope, horizon, run)
            within = int((outlook.risk.sum(axis=0) <= last_risk).sum())
            if within < horizon:
                break
        # The cascade only adds risk, so it needs no cycle that the fixed load does not.
        return outlook if steady is forecaster else self._each_group(forecaster, scope, min(within + 1, horizon), run)

    def _each_group(self, forecaster: Forecaster, scope: Sequence[Mask], horizon: int, run: Run) -> Outlook:
        rows = []
        for group, option in zip(self.groups, scope, strict=True):
            run.raise_if_cancelled()
            rows.append(forecaster.outlook(group, option[None], horizon, whole_life=True))
        return Outlook.stack(rows)

    def _under_cascade(self, scope: Sequence[Mask], promised: int, run: Run) -> ScopeCascadeCheck:
        cascading = replace(self.forecaster, model="cascade")
        if self.forecaster.model == "recursive":
            # It overstates the risk of a fixed load, so the true run may be the longer one.
            outlook = self._outlook(cascading, scope, cascading.allowed_risk, run)
        else:
            outlook = self._each_group(cascading, scope, promised, run)
        risk, safe_risk = outlook.risk.sum(axis=0), outlook.safe_risk.sum(axis=0)
        last = promised - 1
        return ScopeCascadeCheck(
            reliability=np.exp(-risk[last]),
            reliability_error=np.exp(-risk[last]) - np.exp(-safe_risk[last]),
            cycles=int(cascading.run_length(safe_risk)),
        )

    def _warnings(self, scope: Sequence[Mask], cycles: int, next_risk: float) -> list[Notice]:
        found = []
        pairs = list(zip(self.groups, scope, strict=True))
        if down := [group.id for group, option in pairs if group.left_failed(option) > group.spare]:
            message = f"Fewer units than required work in {some(down)}, so the plant is down until more are mended."
            found.append(Notice(code="group_down", message=message))
        if cycles == MAX_CYCLES:
            message = f"The run is cut at {MAX_CYCLES} cycles, which overstates its cost a cycle. Use longer cycles."
            found.append(Notice(code="run_capped", message=message))
        elif next_risk <= self.forecaster.allowed_risk:
            message = (
                f"Cycle {cycles + 1} meets the safety level by less than the simulation's error, and is not counted. "
                "More cascade_paths may settle it."
            )
            found.append(Notice(code="near_tie", message=message))
        if short := [unit for group, option in pairs for unit in _outrun_forecasts(group, option, cycles + 1)]:
            message = (
                f"The failure probabilities of {some(short)} end too soon. Past their end a unit counts as failed, "
                "which may cut the run short; give more cycles."
            )
            found.append(Notice(code="short_forecast", message=message))
        return found


def _outrun_forecasts(group: GroupModel, option: Mask, cycles: int) -> list[str]:
    if not group.forecasts or cycles > MAX_CYCLES:
        return []
    clock = cycles * group.load_after(option)
    used = {unit: curves[RENEWED if option[unit] else KEPT] for unit, curves in group.forecasts.items()}
    return [
        group.unit_ids[unit]
        for unit, curve in used.items()
        if (option[unit] or not group.failed[unit]) and clock > curve.size - 2 and curve[-2] < 1 - _LIFE_ENDS
    ]


def _remaining_life(reliability: Array) -> ScopeRemainingLife:
    reliability = reliability[: min(int((reliability >= _LIFE_ENDS).sum()) + 1, MAX_CYCLES)]
    lasted = {level: int((reliability > 1 - level).sum()) for level in _QUANTILES}
    return ScopeRemainingLife(
        reliability=reliability.tolist(),
        quantiles={str(level): cycles + 1 if cycles < reliability.size else None for level, cycles in lasted.items()},
        mean=1 + reliability.sum() if reliability[-1] < _LIFE_ENDS else None,
    )
