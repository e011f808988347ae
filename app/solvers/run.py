"""How a solver learns that it should stop, and says how far it has come."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import BaseModel

from app.solvers.search import StopReason

StopRule = Callable[[], Literal["time_limit", "cancelled"] | None]


class Cancelled(Exception):
    """Ends a cancelled run that has no part result worth keeping."""


@dataclass(frozen=True)
class Deadline:
    seconds: float
    started: float = field(default_factory=time.monotonic)

    def remaining(self) -> float:
        return self.seconds - (time.monotonic() - self.started)

    def __call__(self) -> Literal["time_limit"] | None:
        return "time_limit" if self.remaining() <= 0 else None


@dataclass(frozen=True)
class Run:
    """The stop rules and the progress callback of one solve. `Run()` never stops and tells no one."""

    rules: tuple[StopRule, ...] = ()
    on_progress: Callable[[float, BaseModel | None], None] = lambda _share, _best: None

    def stop_reason(self) -> StopReason | None:
        """Why to stop now, if at all. Cheap enough for an inner loop."""
        return next((reason for rule in self.rules if (reason := rule())), None)

    def raise_if_cancelled(self) -> None:
        if self.stop_reason() == "cancelled":
            raise Cancelled

    def within(self, seconds: float) -> "Run":
        return replace(self, rules=(*self.rules, Deadline(seconds)))

    def seconds_left(self) -> float:
        return min((rule.remaining() for rule in self.rules if isinstance(rule, Deadline)), default=float("inf"))

    def report(self, share: float, best: BaseModel | None = None) -> None:
        """The share of the work done and, if it has changed, the result that stopping now would give."""
        self.on_progress(min(max(share, 0.0), 1.0), best)

    def part(self, start: float, end: float) -> "Run":
        """For a step that is this stretch of the whole work, and whose results are not the job's own."""
        return replace(self, on_progress=lambda share, _best: self.report(start + share * (end - start)))


@dataclass(frozen=True)
class Task:
    """A solver with its problem, for a job that picks its solver only when it loads."""

    solve: Callable[[Any, Run], Any]
    problem: Any

    def __reduce__(self) -> tuple[type["Task"], tuple[Any, Any]]:
        # What a subclass adds is for the loading process alone, and is not sent to the pool.
        return Task, (self.solve, self.problem)


def run_task(task: Task, run: Run) -> Any:
    return task.solve(task.problem, run.part(0, 1))
