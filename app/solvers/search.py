"""The fields that every optimisation takes and gives."""

from collections.abc import Iterable
from typing import Literal, Self

from pydantic import Field

from app.wire import Frozen, Notice

Status = Literal["optimal", "feasible", "infeasible"]
StopReason = Literal["completed", "converged", "time_limit", "size_limit", "cancelled"]

MAX_TIME_LIMIT = 3600


class Seeded(Frozen):
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Fixes the random draws: the same seed gives the same answer unless the time limit cuts in."""


class Doubted(Frozen):
    """A problem whose state may come from stored data. Doubts about that data go into the answer's warnings."""

    _doubts: tuple[Notice, ...] = ()

    @property
    def doubts(self) -> tuple[Notice, ...]:
        return self._doubts

    def with_doubts(self, doubts: Iterable[Notice]) -> Self:
        problem = self.model_copy()
        problem._doubts = (*self._doubts, *doubts)
        return problem


class SearchOptions(Seeded):
    time_limit: float = Field(default=60, gt=0, le=MAX_TIME_LIMIT)
    """Seconds of search, after which the best plan so far is given."""


class SearchResult(Frozen):
    status: Status
    """`optimal` only where it is proved; `infeasible` if no plan was found that meets the limits."""
    method: str
    """The method that ran."""
    stop_reason: StopReason
    """Why the search ended."""
    bound: float | None = None
    """A value of the objective that no plan can beat, where one is known."""
    gap: float | None = None
    """The distance from `best` to `bound`, as a share of the objective of `best`."""
    message: str | None = None
    """The outcome in plain words; if infeasible, which limit cannot be met and the best that can."""
    warnings: list[Notice] = Field(default_factory=list)
    """What to know before acting on the result."""


def relative_gap(value: float, bound: float) -> float:
    return abs(value - bound) / abs(value) if value else 0.0
