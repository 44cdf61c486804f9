"""A read-only sketch that stores only the cells that are not 0, for sketches with many columns."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sketchlda.errors import ConflictError
from sketchlda.sketch.codec import SparseCells, decode_totals
from sketchlda.sketch.countmin import Block
from sketchlda.sketch.layout import Layout
from sketchlda.sketch.updates import levels_of
from sketchlda.system.jit import index, inline, kernel, popcount

_ONE = np.uint64(1)


class Cells(NamedTuple):
    #: uint64 (rows, columns / 64): a bit per cell, set where it is not 0.
    masks: np.ndarray
    #: int64, of the same shape: where the cells of each word of `masks` start in `values`.
    ranks: np.ndarray
    #: The non-zero cells in order. Each partition has room for all of its cells.
    values: np.ndarray
    #: The count that each Morris code stands for. Empty if `values` are the counts.
    decoding: np.ndarray


class SparseCountMin:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.shape = layout, layout.shape
        columns, counter = self.shape.columns, self.shape.counter
        size = layout.rows, -(-columns // 64)
        values = np.empty(
            layout.rows * columns, counter.dtype if counter.read_directly else np.float32
        )
        decoding = counter.values if counter.read_directly else np.zeros(0)
        self.cells = Cells(np.zeros(size, np.uint64), np.zeros(size, np.int64), values, decoding)
        self.totals = np.zeros((self.shape.partitions, columns), np.int64)
        self._saturated = np.zeros(self.shape.partitions, np.int64)

    def set_block(self, block: Block) -> None:
        if not 0 <= block.partition < self.shape.partitions:
            raise ConflictError(f"there is no partition {block.partition}")
        first, end = self.layout.starts[block.partition : block.partition + 2].tolist()
        columns, counter = self.shape.columns, self.shape.counter
        mask, values = SparseCells.from_bytes(block.cells, (end - first) * columns, counter.full)
        self.totals[block.partition] = decode_totals(block.totals, columns)
        self._saturated[block.partition] = np.count_nonzero(values == counter.full)
        values = values if counter.read_directly else counter.decode(values)
        _align(mask, values, columns, first, end, self.cells)

    @property
    def saturated(self) -> int:
        return int(self._saturated.sum())

    def sum_estimates(self, keys: np.ndarray, damping: np.ndarray | None = None) -> np.ndarray:
        """Per column, the sum of the estimates for `keys`, each as `noise.damped` gives it."""
        damping = np.zeros(self.shape.columns) if damping is None else damping
        return _sum_estimates(self.cells, self.layout.rows_of(keys), damping)


@inline
def nonzero_estimates(
    cells: Cells, rows: np.ndarray, key: int, columns: np.ndarray, counts: np.ndarray
) -> int:
    """Write the non-zero estimates of the key with `rows[key]` to `columns` and `counts`.

    Returns how many there are. `columns` needs room for 2 more.
    """
    masks, ranks, values, decoding = cells
    first_row, levels = rows[index(key), 0], levels_of(rows, key)
    n = 0
    for word in range(masks.shape[1]):
        bits = masks[first_row, word]
        for level in range(1, levels):
            bits &= masks[rows[index(key), index(level)], word]
        end = n + popcount(bits)
        while True:  # Two at a time, even if there are none: most words then take no branch.
            columns[index(n)] = 64 * word + np.int64(trailing_zeros(bits))
            bits &= bits - _ONE
            columns[index(n + 1)] = 64 * word + np.int64(trailing_zeros(bits))
            bits &= bits - _ONE
            n += 2
            if n >= end:
                break
        n = end
    if levels == 1:
        for j in range(n):
            counts[j] = values[index(ranks[first_row, 0] + j)]
    else:
        for level in range(levels):
            row = rows[index(key), level]
            for j in range(n):
                at, below = index(columns[j] >> 6), (_ONE << index(columns[j] & 63)) - _ONE
                value = values[index(ranks[row, at] + popcount(masks[row, at] & below))]
                counts[j] = min(counts[j], value) if level else value
    if len(decoding):
        for j in range(n):
            counts[j] = decoding[index(np.int64(counts[j]))]
    return n


@kernel
def _sum_estimates(cells: Cells, rows: np.ndarray, damping: np.ndarray) -> np.ndarray:
    columns = len(damping)
    sums, nonzero, counts = np.empty(columns), np.empty(columns + 2, np.int64), np.empty(columns)
    for i in range(columns):
        sums[i] = 0
    for key in range(len(rows)):
        for j in range(nonzero_estimates(cells, rows, key, nonzero, counts)):
            column, count = index(nonzero[j]), counts[j]
            sums[column] += count * (count / (count + damping[column]))
    return sums


@kernel
def _align(
    mask: np.ndarray, values: np.ndarray, columns: int, first: int, end: int, cells: Cells
) -> None:
    """Copy a partition into rows `first` to `end` of `cells`, each row starting a new mask word."""
    rank = first * columns
    for i in range(len(values)):
        cells.values[index(rank + i)] = values[i]
    for row in range(first, end):
        for word in range(cells.masks.shape[1]):
            at, size = (row - first) * columns + 64 * word, min(columns - 64 * word, 64)
            bits = mask[index(at >> 6)] >> index(at & 63)
            if (at & 63) + size > 64:
                bits |= mask[index((at >> 6) + 1)] << index(64 - (at & 63))
            bits &= ~np.uint64(0) >> index(64 - size)
            cells.masks[index(row), word], cells.ranks[index(row), word] = bits, rank
            rank += popcount(bits)
