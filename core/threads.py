"""Threads."""

import os
import queue
import threading
from collections.abc import Callable
from typing import Any


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class DaemonPool:
    """Runs calls whose results nobody waits for. Unlike an executor, it never delays an exit."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._calls: queue.SimpleQueue[tuple[Callable[[Any], None], Any] | None] = (
            queue.SimpleQueue()
        )
        for _ in range(threads):
            threading.Thread(target=self._work, daemon=True).start()

    def submit(self, function: Callable[[Any], None], argument: Any) -> None:
        self._calls.put((function, argument))

    def close(self) -> None:
        for _ in range(self._threads):
            self._calls.put(None)

    def _work(self) -> None:
        for function, argument in iter(self._calls.get, None):
            function(argument)
