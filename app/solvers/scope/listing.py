"""Fills each group's menu as fully as its width and the time allow."""

from dataclasses import replace

import numpy as np

from app.solvers.arrays import Array, Mask
from app.solvers.run import Run
from app.solvers.scope import ideal, options
from app.solvers.scope.evaluate import HORIZONS, Pricer
from app.solvers.scope.menu import Figures, Menu, Setting
from app.solvers.scope.objective import Objective, spending
from app.solvers.scope.outlook import Outlook
from app.solvers.scope.screening import Screening, is_affordable

# Every subset is listed up to this many; a simulated option costs far more than an exact one.
_SUBSETS, _SIMULATED_SUBSETS = 1024, 256
# How many times as many are listed of the most worn among alike units, and at most if a proof needs them.
_ALIKE, _FOR_A_PROOF = 4, 64
# Options times cycles in all menus together, which bounds the memory.
_MOST_FIGURES = 8e6
# Array entries worked through for the sake of a proof; a few seconds.
_PROOF_WORK = 1.5e9
_MOST_IDEAL_WORK = 5e8


def make_menus(pricer: Pricer, objective: Objective, run: Run) -> list[Menu]:
    setting = Setting(pricer, objective, _horizon(pricer, run))
    menus = []
    for group in pricer.groups:
        run.raise_if_cancelled()
        menus.append(Menu(setting, group))
        _fill(menus[-1], run)
        run.report(len(menus) / len(pricer.groups))
    return menus


def complete(menu: Menu, share_of_work: float, run: Run) -> bool:
    """Lists every subset after all, if that can be afforded."""
    pricer, group = menu.setting.pricer, menu.group
    chains = options.single_units(pricer.limits.free(group))
    depth = pricer.forecaster.sampling.paths if pricer.forecaster.simulates(group) else group.spare + 2
    affordable = _PROOF_WORK * share_of_work / (group.size * menu.setting.horizon * depth)
    if options.count(chains) > min(affordable, _allowance(menu, _FOR_A_PROOF)):
        return False
    if menu.add(_worth_listing(menu, options.combinations(pricer.limits.forced(group), chains)), run):
        menu.is_complete, menu.floor = True, None
    return menu.is_complete


def can_be_sifted(menu: Menu) -> bool:
    pricer = menu.setting.pricer
    chains = options.single_units(pricer.limits.free(menu.group))
    return not pricer.forecaster.simulates(menu.group) and is_affordable(chains, menu.setting.horizon)


def sift(menu: Menu, ceilings: Array, risk_prices: Array, run: Run) -> bool:
    """Adds every subset whose cost plus priced risk is under a run length's ceiling, if they are not too many."""
    pricer = menu.setting.pricer
    chains = options.single_units(pricer.limits.free(menu.group))
    found = Screening(pricer, menu.group, chains, menu.setting.horizon).under(ceilings, risk_prices, run)
    return found is not None and len(found) <= _allowance(menu, _FOR_A_PROOF) and menu.add(found, run)


def _horizon(pricer: Pricer, run: Run) -> int:
    for horizon in HORIZONS:
        risk = np.zeros(horizon)
        for group in pricer.groups:
            run.raise_if_cancelled()
            risk += ideal.best_case(group, pricer.chances(group, horizon)).risk[0]
        if (longest := int(pricer.forecaster.run_length(risk))) < horizon:
            break
    return longest + 1


def _allowance(menu: Menu, times: int = 1) -> float:
    pricer = menu.setting.pricer
    usual = _SIMULATED_SUBSETS if pricer.forecaster.simulates(menu.group) else _SUBSETS
    return min(usual * times, max(_MOST_FIGURES / menu.setting.horizon / len(pricer.groups), 8))


def _fill(menu: Menu, run: Run) -> None:
    pricer, group = menu.setting.pricer, menu.group
    forced, free = pricer.limits.forced(group), pricer.limits.free(group)
    plain = np.array([np.zeros_like(forced), forced, forced | (free & group.failed), forced | free])

    def lists_all(chains: options.Chains, most: float) -> bool:
        if options.count(chains) > most or run.stop_reason():
            return False
        return menu.add(np.concatenate([plain, _worth_listing(menu, options.combinations(forced, chains))]), run)

    if lists_all(options.single_units(free), _allowance(menu)):
        menu.is_complete = True
        return
    chances = pricer.chances(group, menu.setting.horizon)
    alike = options.alike_units(group, free, chances)
    if lists_all(alike, _allowance(menu, _ALIKE)):
        menu.is_complete = options.are_twins(alike, chances)
        return
    menu.add(plain)
    if not _fill_by_screening(menu, alike, run):
        if not run.stop_reason():
            guesses = _worth_listing(menu, options.greedy(group, forced, free, chances))
            menu.add(options.thinned(guesses, int(_allowance(menu))), run)
        menu.floor = _ideal_floor(menu, chances, run)


def _worth_listing(menu: Menu, candidates: Mask) -> Mask:
    works = menu.group.left_failed(candidates) <= menu.group.spare
    return candidates[works & menu.setting.pricer.limits.allow(menu.group, candidates)]


def _fill_by_screening(menu: Menu, chains: options.Chains, run: Run) -> bool:
    setting, group = menu.setting, menu.group
    pricer, forecaster = setting.pricer, setting.pricer.forecaster
    if not is_affordable(chains, setting.horizon) or run.stop_reason():
        return False
    front = Screening(pricer, group, chains, setting.horizon).unbeaten(run)
    if front is None or len(front) > _allowance(menu, _FOR_A_PROOF):
        return False
    if not len(front):
        return True
    simulated = forecaster.simulates(group)
    front = front[np.argsort(front @ group.costs, kind="stable")]
    is_whole = menu.add(options.thinned(front, int(_allowance(menu))) if simulated else front, run) and not simulated
    # The screening weighs cost and risk only: it is blind to what other groups need of the shared limits.
    competes = len(pricer.groups) > 1 and pricer.limits.shared.size > 0
    if competes or not is_whole or not setting.objective.runs_to_the_limit:
        steady = replace(forecaster, model="fixed_load") if simulated else forecaster
        use = np.tile(pricer.limits.forced(group) @ pricer.limits.use(group), (len(front), 1))
        menu.floor = _floor(menu, front @ group.costs, use, steady.outlook(group, front, setting.horizon))
    return True


def _ideal_floor(menu: Menu, chances: Array, run: Run) -> Figures:
    group, limits = menu.group, menu.setting.pricer.limits
    rows = (group.failed.sum() + 1) * ((~group.failed).sum() + 1)
    work = rows * group.size * (group.spare + 2) * menu.setting.horizon
    if work <= _MOST_IDEAL_WORK and rows <= _allowance(menu, _FOR_A_PROOF) and not run.stop_reason():
        return _floor(menu, *ideal.ideal_options(group, chances, limits))
    forced = limits.forced(group)[None]
    return _floor(menu, forced @ group.costs, forced @ limits.use(group), ideal.best_case(group, chances))


def _floor(menu: Menu, costs: Array, use: Array, steady: Outlook) -> Figures:
    """From figures at a steady load. The cascade adds risk; it saves cost only on futures in which the group fails."""
    forecaster, group = menu.setting.pricer.forecaster, menu.group
    if forecaster.simulates(group):
        whole, dearest = group.production_costs[[0, -1]]
        saved = (dearest - whole) * min(1 / forecaster.safety_level - 1, 1.0)
        steady = replace(steady, production_cost=np.maximum(steady.production_cost - saved, whole))
    return Figures(spending(costs, steady), menu.setting.risk_share(steady), use, np.ones(len(costs), dtype=bool))
