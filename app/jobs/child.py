"""What runs inside a pool process. It is kept light: a pool process loads no web or database code."""

import contextlib
import ctypes
import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from app.errors import Refused, describe
from app.solvers.run import Cancelled, Run

PROGRESS_EVERY_SECONDS = 0.5
# Solvers yield the processor to the API, which so stays quick while all of them are busy.
NICENESS = 10
_PR_SET_PDEATHSIG = 1


def serve(pipe: Connection, cancel_flag: Any, warm_modules: Sequence[str]) -> None:
    """Say "ready", then answer each (solve, problem) with any number of "progress" messages and one outcome."""
    # These often reach the whole process group; the parent decides what becomes of running work.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    if sys.platform == "linux":
        _ask_the_kernel()
    for module in warm_modules:
        importlib.import_module(module)
    if hasattr(os, "nice"):
        os.nice(NICENESS)
    pipe.send(("ready", None))

    def cancelled() -> Literal["cancelled"] | None:
        return "cancelled" if cancel_flag.value else None

    while True:
        try:
            solve, problem = pipe.recv()
        except (EOFError, ConnectionError):
            return
        try:
            pipe.send(("solved", solve(problem, Run((cancelled,), _Reporter(pipe)))))
        except Cancelled:
            pipe.send(("cancelled", None))
        except Refused as refusal:
            pipe.send(("refused", str(refusal)))
        except ValidationError as error:
            pipe.send(("refused", f"These inputs lead to a number out of range ({describe(error)})."))
        except MemoryError:
            pipe.send(("memory_limit", None))
        except Exception:
            pipe.send(("crashed", traceback.format_exc()))


class _Reporter:
    """Passes progress on at a bounded rate, however often a solver reports."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe
        self._sent_at = time.monotonic()
        self._unsent: BaseModel | None = None
        self._has_sent_a_plan = False

    def __call__(self, share: float, best: BaseModel | None) -> None:
        self._unsent = best or self._unsent
        is_first_plan = best is not None and not self._has_sent_a_plan
        if is_first_plan or time.monotonic() - self._sent_at >= PROGRESS_EVERY_SECONDS:
            self._pipe.send(("progress", (share, self._unsent and self._unsent.model_dump_json())))
            self._has_sent_a_plan |= is_first_plan
            self._sent_at, self._unsent = time.monotonic(), None


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(1)


def _ask_the_kernel() -> None:
    """To end with the parent even inside compiled code, where no thread can run; and to go first if memory is short."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("500")
