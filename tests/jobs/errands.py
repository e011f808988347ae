"""A solver that does as it is told, so that the engine can be tried on every way that one can behave."""

import os
import signal
import time
from pathlib import Path

from app.errors import Invalid
from app.wire import Frozen


class Errand(Frozen):
    does: str = "answer"
    # Every run adds its process id to this file; `wait` and `spin` go on until a file of that name with .go exists.
    trace: str


class Done(Frozen):
    pid: int
    whole: bool = True


def solve(errand, run):
    with Path(errand.trace).open("a") as trace:
        print(os.getpid(), file=trace)
    match errand.does:
        case "wait" | "spin":
            run.report(0.5, Done(pid=os.getpid(), whole=False))
            while not Path(f"{errand.trace}.go").exists():
                if run.stop_reason():
                    return Done(pid=os.getpid(), whole=False)
                if errand.does == "wait":
                    time.sleep(0.01)
        case "hang":
            time.sleep(600)
        case "swell":
            _held = b"x" * (300 << 20)
            time.sleep(600)
        case "die":
            os.kill(os.getpid(), signal.SIGKILL)
        case "refuse":
            raise Invalid("level: too high")
        case "crash":
            raise ZeroDivisionError
    return Done(pid=os.getpid())
