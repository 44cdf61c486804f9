"""A Bloom filter, by which a model knows the training words that it does not list."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sketchlda.sketch.hashing import partitions_of

_BITS_PER_KEY = 16  # About 1 in 200 other keys then passes.
_MAX_WORDS = 2**22  # 32 MiB


class BloomFilter(NamedTuple):
    #: uint64: a key has 4 bits in one of these.
    words: np.ndarray

    @classmethod
    def of(
        cls, parts: Iterable[np.ndarray], count: int, earlier: np.ndarray | None = None
    ) -> "BloomFilter":
        """An `earlier` filter is added to. Each of its words is repeated, if more are needed."""
        size = min(-(-count * _BITS_PER_KEY // 64), _MAX_WORDS)
        if earlier is None or len(earlier) == 0:
            words = np.zeros(size, np.uint64)
        else:
            words = earlier.repeat(max(size // len(earlier), 1))
        for keys in parts if len(words) else ():
            np.bitwise_or.at(words, partitions_of(keys, len(words)), _bits(keys))
        return cls(words)

    def may_hold(self, keys: np.ndarray) -> np.ndarray:
        if len(self.words) == 0:
            return np.zeros(len(keys), bool)
        return _bits(keys) & ~self.words[partitions_of(keys, len(self.words))] == 0


def _bits(keys: np.ndarray) -> np.ndarray:
    bits = np.zeros(len(keys), np.uint64)
    for shift in (0, 6, 12, 18):
        bits |= np.uint64(1) << (keys >> np.uint64(shift) & np.uint64(63))
    return bits
