"""The memory that a server may give to cells."""

import threading

from sketchlda.errors import LimitError
from sketchlda.sizes import format_size


class Budget:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.used = 0
        self._lock = threading.Lock()

    def take(self, size: int) -> None:
        with self._lock:
            if self.used + size > self.limit:
                raise LimitError(
                    f"this needs {format_size(size)} on the server, which has "
                    f"{format_size(self.limit - self.used)} free: use a smaller sketch or more "
                    "servers, or raise the server's --max-memory"
                )
            self.used += size

    def give_back(self, size: int) -> None:
        with self._lock:
            self.used -= size
