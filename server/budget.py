"""The memory that a server may use for sketches and tables."""

import threading

from sketchlda.errors import LimitError, option
from sketchlda.system.memory import format_size


class MemoryBudget:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self._lock = threading.Lock()

    def take(self, size: int, instead_of: int = 0) -> None:
        """Take `size` bytes and give `instead_of` back, or do neither."""
        with self._lock:
            free = self.limit - self.used + instead_of
            if size > free:
                raise LimitError(
                    f"this needs {format_size(size)} on the server, which has "
                    f"{format_size(free)} free: use a smaller sketch or more "
                    f"servers, or raise the server's {option('max_memory')}"
                )
            self.used += size - instead_of

    def give_back(self, size: int) -> None:
        with self._lock:
            self.used -= size
