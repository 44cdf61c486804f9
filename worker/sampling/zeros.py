"""Large arrays of zeros that are used again.

With many topics, a kernel touches few of the cells in its working memory. Clearing those costs far
less than clearing all, or than the page faults of a new array.
"""

import threading

import numpy as np
from numpy.typing import DTypeLike

_LINE = 64


class _Zeros(threading.local):
    """One block of memory for each thread. It is freed when the thread ends."""

    _spare: np.ndarray | None = None

    def take(self, count: int, dtype: DTypeLike) -> np.ndarray:
        """`count` zeros that start on a cache line."""
        size, block, self._spare = count * np.dtype(dtype).itemsize, self._spare, None
        if block is None or len(block) < size + _LINE:
            block = np.zeros(size + size // 8 + _LINE, np.uint8)  # The next may be a little larger.
        skip = -block.ctypes.data % _LINE
        return block[skip : skip + size].view(dtype)

    def give_back(self, zeros: np.ndarray) -> None:
        """Keep the memory of an array from `take`. The caller must have set it all to 0 again."""
        self._spare = zeros.base


ZEROS = _Zeros()
