"""A warm solver process. It holds one job at a time, so a crash or a kill touches that job alone."""

import contextlib
import multiprocessing
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import psutil

from app.jobs import child

WATCH_EVERY_SECONDS = 0.25
# How long a solver that was told to stop has to hand in its best plan before it is killed.
STOP_GRACE_SECONDS = 3.0
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

# Told the latest share and best plan, if there is news; answers whether the solver should stop.
Watcher = Callable[[float | None, str | None], bool]


@dataclass(frozen=True)
class Outcome:
    kind: Literal["solved", "cancelled", "refused", "crashed", "died", "time_limit", "memory_limit"]
    value: Any = None


@dataclass(frozen=True)
class Limits:
    seconds: float
    memory_bytes: int


class SolverProcess:
    """Make it in a thread that outlives it: Linux ends it when that thread ends."""

    def __init__(self, warm_modules: Sequence[str], limits: Limits) -> None:
        # Spawned processes inherit these; one thread each keeps them from crowding one another out.
        os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
        spawn = multiprocessing.get_context("spawn")
        self._limits = limits
        self._pipe, far_end = spawn.Pipe()
        self._stop_flag = spawn.RawValue("b", 0)
        self._process = spawn.Process(target=child.serve, args=(far_end, self._stop_flag, warm_modules), daemon=True)
        self._process.start()
        far_end.close()
        self._usage = psutil.Process(self._process.pid)

    def warm_up(self) -> bool:
        """Wait until it can take a job; false if it died first."""
        try:
            return bool(self._pipe.recv())
        except (EOFError, ConnectionError):
            return False

    def is_fit(self) -> bool:
        """Alive, and not so swollen by earlier jobs that the next would pay for them."""
        return self._process.is_alive() and self._memory_bytes() < self._limits.memory_bytes * 0.75

    def processor_seconds(self) -> float:
        with contextlib.suppress(psutil.NoSuchProcess):
            return float(sum(self._usage.cpu_times()[:2]))
        return 0.0

    def kill(self) -> None:
        self._process.kill()
        self._process.join()

    def run(self, solve: Callable[..., Any], problem: Any, watch: Watcher) -> Outcome:
        self._stop_flag.value = 0
        try:
            self._pipe.send((solve, problem))
            return self._attend(watch)
        except (EOFError, OSError):
            self.kill()
            return Outcome("died", self._process.exitcode)
        except BaseException:
            # It may still be solving, and its answer must not reach the next job.
            self.kill()
            raise

    def _attend(self, watch: Watcher) -> Outcome:
        kill_at, ending = time.monotonic() + self._limits.seconds, Outcome("time_limit")
        while time.monotonic() < kill_at:
            news = (None, None)
            if self._pipe.poll(WATCH_EVERY_SECONDS):
                kind, news = self._pipe.recv()
                if kind != "progress":
                    return Outcome(kind, news)
            if self._memory_bytes() > self._limits.memory_bytes:
                ending = Outcome("memory_limit")
                break
            if watch(*news) and not self._stop_flag.value:
                self._stop_flag.value = 1
                kill_at, ending = time.monotonic() + STOP_GRACE_SECONDS, Outcome("cancelled")
        self.kill()
        return ending

    def _memory_bytes(self) -> int:
        with contextlib.suppress(psutil.NoSuchProcess):
            return int(self._usage.memory_info().rss)
        return 0
