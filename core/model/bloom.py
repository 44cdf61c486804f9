"""A Bloom filter, by which a model knows the training words that it does not list.

The filter is a vector of uint64 slots. A key sets 4 bits in one slot.
"""

from collections.abc import Iterable

import numpy as np

from sketchlda.sketch.hashing import partitions_of

_BITS_PER_KEY = 16  # About 1 in 200 other keys then passes.
_MAX_SLOTS = 2**22  # 32 MiB


def build(parts: Iterable[np.ndarray], count: int, base: np.ndarray | None) -> np.ndarray:
    """A filter for `count` keys: those in `parts`, and those of the earlier filter `base`."""
    size = min(-(-count * _BITS_PER_KEY // 64), _MAX_SLOTS)
    if base is None or len(base) == 0:
        slots = np.zeros(size, np.uint64)
    else:
        slots = base.repeat(max(size // len(base), 1))
    for keys in parts if len(slots) else ():
        np.bitwise_or.at(slots, partitions_of(keys, len(slots)), _bits(keys))
    return slots


def may_contain(slots: np.ndarray, keys: np.ndarray) -> np.ndarray:
    if len(slots) == 0:
        return np.zeros(len(keys), bool)
    return _bits(keys) & ~slots[partitions_of(keys, len(slots))] == 0


def _bits(keys: np.ndarray) -> np.ndarray:
    bits = np.zeros(len(keys), np.uint64)
    for shift in (0, 6, 12, 18):
        bits |= np.uint64(1) << (keys >> np.uint64(shift) & np.uint64(63))
    return bits
