"""The compressed form of a run of cells, on the wire and on disk.

Most cells are 0 and most others are small. So the form has three parts, all little-endian:

1. A bit per cell, set where it is not 0, padded with clear bits to a multiple of 64.
2. A byte per set bit: the cell's value, or 255 if it is 255 or more.
3. A uint32 per byte that is 255: the cell's value.

This is about as small as zstd makes sketch cells, at a fraction of the time. The receiver knows the
number of cells, so no input can make it allocate more than that.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sketchlda.errors import DamagedError
from sketchlda.jit import index, kernel

UINT32_MAX = 2**32 - 1
_ESCAPE = 255


class Sparse(NamedTuple):
    """Parts 1 and 2 of the form, as uint64 words and the full values."""

    mask: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray) -> "Sparse":
        cells = cells.reshape(-1)
        mask = bit_mask(cells != 0)
        values = np.empty(count_bits(mask), np.uint32)
        _collect(cells, mask, values)
        return cls(mask, values)

    @classmethod
    def from_bytes(cls, data: bytes, cells: int, largest: int = UINT32_MAX) -> "Sparse":
        """Decode `cells` cells, none above `largest`. Anything else is refused."""
        words = -(-cells // 64)
        if len(data) >= 8 * words:
            mask = np.frombuffer(data, np.uint64, words).copy()
            count = count_bits(mask)
            stray_bits = cells % 64 and int(mask[-1]) >> cells % 64
            if not stray_bits and len(data) >= 8 * words + count:
                small = np.frombuffer(data, np.uint8, count, 8 * words)
                escaped = np.flatnonzero(small == _ESCAPE)
                if len(data) == 8 * words + count + 4 * len(escaped):
                    large = np.frombuffer(data, np.uint32, offset=8 * words + count)
                    if large.max(initial=0) <= largest:
                        values = small.astype(np.uint32)
                        values[escaped] = large
                        return cls(mask, values)
        raise DamagedError(f"the data is not the encoding of {cells:,} cells of this sketch")

    def to_bytes(self) -> bytes:
        small = np.minimum(self.values, _ESCAPE).astype(np.uint8)
        large = self.values[np.flatnonzero(small == _ESCAPE)].astype(np.uint32)
        return b"".join((self.mask.data, small.data, large.data))

    def add_to(self, cells: np.ndarray) -> None:
        """Add to contiguous `cells`, as plain integers that stop at their type's largest."""
        _add(self.mask, self.values, cells.reshape(-1), np.iinfo(cells.dtype).max)


def bit_mask(flags: np.ndarray) -> np.ndarray:
    """Booleans as the bits of uint64 words, the first in the lowest bit."""
    mask = np.zeros(-(-len(flags) // 64), np.uint64)
    mask.view(np.uint8)[: -(-len(flags) // 8)] = np.packbits(flags, bitorder="little")
    return mask


def count_bits(mask: np.ndarray) -> int:
    return int(np.bitwise_count(mask).sum())


def encode_totals(totals: np.ndarray) -> bytes:
    return totals.astype("<i8").tobytes()


def decode_totals(data: bytes, columns: int) -> np.ndarray:
    if len(data) == 8 * columns and (totals := np.frombuffer(data, "<i8")).min() >= 0:
        return totals
    raise DamagedError(f"the totals must be {columns} int64 values, none negative")


def add_totals(totals: np.ndarray, more: np.ndarray) -> None:
    """Add in place, stopping at the largest int64."""
    totals += np.minimum(more, np.iinfo(np.int64).max - totals)


@kernel
def _collect(cells: np.ndarray, mask: np.ndarray, values: np.ndarray) -> None:
    n = 0
    for word in range(len(mask)):
        bits = mask[word]
        while bits:
            values[index(n)] = cells[index(64 * word) + index(trailing_zeros(bits))]
            n += 1
            bits &= bits - np.uint64(1)


@kernel
def _add(mask: np.ndarray, values: np.ndarray, cells: np.ndarray, largest: int) -> None:
    n = 0
    for word in range(len(mask)):
        bits = mask[word]
        while bits:
            at = index(64 * word) + index(trailing_zeros(bits))
            cells[at] = min(np.int64(cells[at]) + np.int64(values[index(n)]), largest)
            n += 1
            bits &= bits - np.uint64(1)
