"""What a kind of system must say for its reviews to run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from app.db.database import Connection
from app.services.histories import StoredLife
from app.services.recommendations import Advice
from app.solvers.run import Run
from app.wire import Frozen, Label, Notice

_FURTHEST_HOURS = 100 * 365 * 24


class SystemFields(Frozen):
    """Each kind adds `kind`, a literal, and its own `problem`."""

    name: Label | None = None
    """A name for people."""


class NextReview(Frozen):
    """When to look again."""

    in_cycles: int
    """After this many cycles, inspections or periods at the latest."""
    in_age: float | None = None
    """The same in the assets' unit of age, where that is known."""
    due_at: datetime | None = None
    """The same as a time, where a cycle's length in hours is known."""
    message: str
    """Why then, in plain words."""


@dataclass(frozen=True)
class Situation:
    """A system's problem with its units' present state filled in. Only `problem` goes to the solver."""

    problem: Any
    lives: dict[str, StoredLife]
    read_at: datetime
    # Whatever else the kind's `conclude` wants to have from its `load`.
    notes: Any = None

    def time_after(self, age: float | None) -> datetime | None:
        """When the assets will be so much older, if they all age by the clock."""
        by_clock = bool(self.lives) and all(life.by_clock for life in self.lives.values())
        return self.read_at + timedelta(hours=age) if age and by_clock and age < _FURTHEST_HOURS else None


@dataclass(frozen=True)
class Findings:
    advice: Sequence[Advice]
    next_review: NextReview | None
    warnings: Sequence[Notice] = field(default_factory=list)


@dataclass(frozen=True)
class SystemKind:
    name: str
    fields: type[SystemFields]
    # The ids of the problem's units; those that are assets make up the system.
    unit_ids: Callable[[Any], list[str]]
    # (connection, system id, stored problem, the time now) -> situation; also checks a system being stored
    load: Callable[[Connection, str, Any, datetime], Situation]
    # A module-level function of `app.solvers`: (situation.problem, run) -> plan
    solve: Callable[[Any, Run], Any]
    # None where the plan settles nothing, so that standing recommendations stay as they are
    conclude: Callable[[Situation, Any], Findings | None]
