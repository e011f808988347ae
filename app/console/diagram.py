"""A system as a reliability block diagram: groups in series, each of units side by side."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from app.console.formats import Health, health
from app.services.forecasts import Forecast
from app.services.recommendations import Recommendation
from app.services.systems import System

MOST_GROUPS, MOST_UNITS_A_GROUP = 60, 60
_WORST_FIRST = ("failed", "risk", "watch", "unknown", "sound")


@dataclass(frozen=True)
class Block:
    id: str
    is_asset: bool
    health: Health
    risk: float | None
    has_work: bool


@dataclass(frozen=True)
class BlockGroup:
    title: str
    rule: str
    blocks: list[Block]
    hidden: int


@dataclass(frozen=True)
class Diagram:
    groups: list[BlockGroup]
    hidden: int


def unit_ids(system: System) -> list[str]:
    return [_id(unit) for _, _, units in _groups(system) for unit in units]


def diagram(
    system: System, forecasts: dict[str, Forecast | None], work: Sequence[Recommendation], plan: dict[str, Any] | None
) -> Diagram:
    """An asset's health is that of its forecast; a unit without one shows its risk under the plan."""
    planned, to_do = _planned_risks(plan or {}), {each.asset_id: each.action for each in reversed(work)}

    def block(unit_id: str) -> Block:
        forecast = forecasts.get(unit_id)
        risk = forecast.risk if forecast else planned.get(unit_id)
        failed = forecast.failed if forecast else to_do.get(unit_id) == "corrective"
        return Block(unit_id, unit_id in forecasts, health(risk, failed), risk, unit_id in to_do)

    groups = []
    for title, rule, units in _groups(system):
        blocks = [block(_id(unit)) for unit in units]
        if len(blocks) > MOST_UNITS_A_GROUP:
            blocks.sort(key=_urgency)
        groups.append(BlockGroup(title, rule, blocks[:MOST_UNITS_A_GROUP], len(blocks[MOST_UNITS_A_GROUP:])))
    if len(groups) > MOST_GROUPS:
        groups.sort(key=lambda group: min(map(_urgency, group.blocks)))
    return Diagram(groups[:MOST_GROUPS], len(groups[MOST_GROUPS:]))


def _groups(system: System) -> list[tuple[str, str, list[Any]]]:
    problem = system.problem
    if system.kind == "scope":
        return [(g["id"], f"{g['required']} of {len(g['units'])} must work", g["units"]) for g in problem["groups"]]
    if system.kind == "fleet":
        return [("Machines", "They share the tasks and the crews", problem["machines"])]
    return [("Parts", "They share each stop's set-up", problem["units"])]


def _planned_risks(plan: dict[str, Any]) -> dict[str, float]:
    of_units = {unit["id"]: unit["failure_probability"] for unit in plan.get("units", ()) if "group" in unit}
    return of_units | {each["id"]: each["failure_risk"] for each in (plan.get("best") or {}).get("machines", ())}


def _id(unit: str | dict[str, Any]) -> str:
    return unit if isinstance(unit, str) else unit["id"]


def _urgency(block: Block) -> tuple[bool, int]:
    return not block.has_work, _WORST_FIRST.index(block.health.style)
