"""A way out of a deep search, whose caller keeps the best plans so far."""

from app.solvers.run import Run
from app.solvers.search import StopReason


class Stopped(Exception):
    def __init__(self, reason: StopReason) -> None:
        super().__init__(reason)
        self.reason = reason


def stop_if_due(run: Run) -> None:
    if reason := run.stop_reason():
        raise Stopped(reason)
