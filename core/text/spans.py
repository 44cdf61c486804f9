"""Many strings as spans of one array of UTF-8 bytes, so that kernels can work on them."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sketchlda.sketch.codec import bit_mask
from sketchlda.storage import arrayfile
from sketchlda.system.jit import index, kernel, popcount

SPACE = 32
PADDING = b" " * 16  # Hashing reads past the end of a span.


class Spans(NamedTuple):
    """Strings within a text of UTF-8 bytes."""

    text: np.ndarray
    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def of_joined(cls, joined: np.ndarray, mark: int) -> "Spans":
        ends = np.flatnonzero(joined == mark)
        return cls(joined, np.append(0, ends + 1)[:-1], ends)

    @classmethod
    def of_strings(cls, strings: list[str]) -> "Spans":
        padded = np.append(arrayfile.pack_strings(strings), np.frombuffer(PADDING, np.uint8))
        return cls.of_joined(padded, arrayfile.STRING_END)

    @classmethod
    def between_spaces(cls, text: np.ndarray) -> "Spans":
        """`text` ends with `PADDING`."""
        inside = text != SPACE
        inside[1:] = inside[1:] != inside[:-1]
        return cls(text, *_alternate_bits(bit_mask(inside)))

    def strings(self) -> list[str]:
        return arrayfile.unpack_strings(self.joined(arrayfile.STRING_END))

    def letters(self) -> np.ndarray:
        """The number of code points in each."""
        letters = self.ends - self.starts
        _discount_continuations(*self, letters)
        return letters

    def take(self, places: np.ndarray | slice) -> "Spans":
        return Spans(self.text, self.starts[places], self.ends[places])

    def joined(self, mark: int) -> np.ndarray:
        """The strings, each followed by the byte `mark`."""
        return _join(*self, mark)


def number_in_order(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Like `number`, but the distinct keys are numbered in ascending order."""
    numbers, firsts = number(keys)
    order = np.argsort(keys[firsts])
    ranks = np.empty(len(order), np.uint32)
    ranks[order] = np.arange(len(order))
    return ranks[numbers], firsts[order]


@kernel
def number(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number distinct keys as they appear. Returns the numbers, and each one's first index."""
    numbers, firsts = np.empty(len(keys), np.uint32), np.empty(len(keys), np.int64)
    distinct, count, done, size = np.empty(len(keys), np.uint64), 0, 0, 2**15
    while done < len(keys):  # The hash slots grow with the distinct keys, to stay in the cache.
        size *= 4
        slots, last = np.empty(size, np.int32), np.uint64(size - 1)
        for free in range(size):
            slots[index(free)] = -1
        for known in range(count):
            slot = distinct[known] & last
            while slots[slot] >= 0:
                slot = (slot + np.uint64(1)) & last
            slots[slot] = known
        while done < len(keys) and 2 * count < size:
            key = keys[index(done)]
            slot = key & last
            while slots[slot] >= 0 and distinct[index(slots[slot])] != key:
                slot = (slot + np.uint64(1)) & last
            if slots[slot] < 0:
                slots[slot], distinct[index(count)], firsts[index(count)] = count, key, done
                count += 1
            numbers[index(done)] = slots[slot]
            done += 1
    return numbers, firsts[:count].copy()


@kernel
def _discount_continuations(
    text: np.ndarray, starts: np.ndarray, ends: np.ndarray, letters: np.ndarray
) -> None:
    """Take from each span's `letters` its bytes that do not begin a code point."""
    for span in range(len(starts)):
        for i in range(starts[span], ends[span]):
            letters[span] -= text[index(i)] >> 6 == 2


@kernel
def _join(text: np.ndarray, starts: np.ndarray, ends: np.ndarray, mark: int) -> np.ndarray:
    size = len(starts)
    for span in range(len(starts)):
        size += ends[span] - starts[span]
    joined, n = np.empty(size, np.uint8), 0
    for span in range(len(starts)):
        for i in range(starts[span], ends[span]):
            joined[index(n)] = text[index(i)]
            n += 1
        joined[index(n)] = mark
        n += 1
    return joined


@kernel
def _alternate_bits(mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the first, third, ... set bits, and those of the second, fourth, ..."""
    count = 0
    for bits in mask:
        count += popcount(bits)
    edges, n = np.empty((2, count // 2), np.int64), 0
    for word in range(len(mask)):
        bits = mask[word]
        while bits:
            edges[index(n & 1), index(n >> 1)] = 64 * word + np.int64(trailing_zeros(bits))
            n, bits = n + 1, bits & (bits - np.uint64(1))
    return edges[0], edges[1]
