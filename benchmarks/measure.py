"""What the benchmarks share: clocks, a memory gauge and tables."""

import os
import platform
import statistics
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Self, TypeVar

import psutil

Value = TypeVar("Value")


def timed(work: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The median seconds of `work`, and what it last returned."""
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), value


class PeakMemory:
    """While the block runs, the most resident memory of any one of a process and its children."""

    def __init__(self, pid: int | None = None) -> None:
        self._root = psutil.Process(pid)
        self._done = threading.Event()
        self._watcher = threading.Thread(target=self._watch)
        self.megabytes = 0.0

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._watcher.join()

    def _watch(self) -> None:
        processes = [self._root, *self._root.children(recursive=True)]
        while True:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    self.megabytes = max(self.megabytes, process.memory_info().rss / 1e6)
            if self._done.wait(0.02):
                return


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, ready for the docs."""
    print(f"\n{title} ({os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()})\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
