"""Keeps compiled code, which cannot look at the stop rules itself, within a run's time."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache

from app.solvers.arrays import Integers
from app.solvers.run import Run
from app.wire import Notice

# Work counts cells times periods times activities. Plans are sized by this fixed rate, about half of what one core
# does, and not by the clock, so that a seed gives the same answer on any computer.
WORK_A_SECOND = 2e9
SECONDS_BETWEEN_CHECKS = 0.05
STILL_COMPILING = Notice(
    code="still_compiling",
    message="Time ran out while the search was being made ready, so this is the heuristic's plan. Send it again.",
)


class Stopped(Exception):
    """The run's time is up, or it was cancelled."""


def in_batches(machines: Integers, work_each: float, run: Run) -> Iterator[Integers]:
    size = max(int(WORK_A_SECOND * SECONDS_BETWEEN_CHECKS / work_each), 1)
    for start in range(0, len(machines), size):
        if run.stop_reason():
            raise Stopped
        yield machines[start : start + size]


def await_compilation(run: Run) -> bool:
    """False if the run stops first. Compiling takes seconds, once an installation, and goes on for the next job."""
    while not wait([_compilation()], SECONDS_BETWEEN_CHECKS).done:
        if run.stop_reason():
            return False
    _compilation().result()
    return True


@cache
def _compilation() -> Future[None]:
    def load() -> None:
        from app.solvers.fleet import programme

        programme.compile_all()

    return ThreadPoolExecutor(1).submit(load)
