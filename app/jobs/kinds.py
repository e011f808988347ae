"""What the job runner is told about the work that it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from app.db.database import Connection
from app.solvers.run import Run


@dataclass(frozen=True)
class JobKind:
    """A job in three steps: `load` reads, `solve` computes in a pool process, `store` writes.

    `load` also runs before the job is accepted, so what it refuses makes no job. `solve` must be a
    module-level function of `app.solvers`, since it is sent to another process by name. `store` runs in
    the transaction that ends the job, and so takes effect once even if the job runs twice.
    """

    name: str
    request: type[BaseModel]
    result: type[BaseModel]
    solve: Callable[[Any, Run], Any]
    # (connection, request) -> problem
    load: Callable[[Connection, Any], Any] = lambda _connection, request: request
    # (connection, job id, problem, solution) -> result
    store: Callable[[Connection, str, Any, Any], BaseModel] = lambda _connection, _id, _problem, found: found
    # Whether this problem takes a moment only, and so may pass the long ones in the queue.
    is_quick: Callable[[Any], bool] = lambda _problem: False


@dataclass(frozen=True)
class Chore:
    """Upkeep that every working process repeats in a thread; it claims in the database what must run once."""

    name: str
    every_seconds: float
    run: Callable[[Any], None]  # takes the services' Context
