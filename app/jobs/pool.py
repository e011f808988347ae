"""Warm solver processes. Each holds one job at a time, so a crash or a kill touches that job alone."""

import multiprocessing
import os
import queue
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from app.jobs import child

WATCH_EVERY_SECONDS = 0.25
# How long a cancelled solver has to hand in its best plan before it is killed.
CANCEL_GRACE_SECONDS = 3.0
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")

# Told the latest share and best plan, if there is news; answers whether the job has been cancelled.
Watcher = Callable[[float | None, str | None], bool]


@dataclass(frozen=True)
class Outcome:
    kind: Literal["solved", "cancelled", "refused", "crashed", "died"]
    value: Any = None


class _Process:
    def __init__(self, warm_modules: Sequence[str]) -> None:
        spawn = multiprocessing.get_context("spawn")
        self.pipe, far_end = spawn.Pipe()
        self.cancel_flag = spawn.RawValue("b", 0)
        self.process = spawn.Process(target=child.serve, args=(far_end, self.cancel_flag, warm_modules), daemon=True)
        self.process.start()
        far_end.close()

    def kill(self) -> None:
        self.process.kill()
        self.process.join()

    def run(self, solve: Callable[..., Any], problem: Any, watch: Watcher) -> Outcome:
        self.cancel_flag.value = 0
        self.pipe.send((solve, problem))
        kill_at = float("inf")
        while time.monotonic() < kill_at:
            news = (None, None)
            if self.pipe.poll(WATCH_EVERY_SECONDS):
                kind, news = self.pipe.recv()
                if kind != "progress":
                    return Outcome(kind, news)
            if watch(*news) and not self.cancel_flag.value:
                self.cancel_flag.value = 1
                kill_at = time.monotonic() + CANCEL_GRACE_SECONDS
        self.kill()
        return Outcome("cancelled")


class Pool:
    def __init__(self, size: int, warm_modules: Sequence[str]) -> None:
        # Spawned processes inherit these; one thread each keeps them from crowding one another out.
        os.environ.update(dict.fromkeys(_THREAD_LIMITS, "1"))
        self._warm_modules = warm_modules
        self._closed = False
        self._all = {_Process(warm_modules) for _ in range(size)}
        self._idle: queue.LifoQueue[_Process] = queue.LifoQueue()
        for process in self._all:
            self._idle.put(process)

    def run(self, solve: Callable[..., Any], problem: Any, watch: Watcher) -> Outcome:
        process = self._alive(self._idle.get())
        try:
            return process.run(solve, problem, watch)
        except (EOFError, ConnectionError):
            process.kill()
            return Outcome("died", process.process.exitcode)
        except BaseException:
            # It may still be solving, and its answer must not reach the next job.
            process.kill()
            raise
        finally:
            self._idle.put(self._alive(process))

    def close(self) -> None:
        self._closed = True
        for process in list(self._all):
            process.kill()

    def _alive(self, process: _Process) -> _Process:
        if self._closed or process.process.is_alive():
            return process
        self._all.discard(process)
        replacement = _Process(self._warm_modules)
        self._all.add(replacement)
        return replacement
