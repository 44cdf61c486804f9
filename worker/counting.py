"""Counting a worker's assignments into one partition of the sketch."""

import numpy as np

from sketchlda.sketch.codec import UINT32_MAX, SparseCells, decode_totals, encode_totals
from sketchlda.sketch.countmin import Block
from sketchlda.sketch.layout import Layout
from sketchlda.sketch.updates import Rule, increment, levels_of
from sketchlda.system.jit import index, kernel, lean_kernel
from sketchlda.system.randomness import random_bits
from sketchlda.worker.sampling.dense import Tokens


def count_summed(
    layout: Layout, partition: int, tokens: Tokens, bounds: np.ndarray, base: Block | None = None
) -> Block:
    """Count a partition exactly, for Push. Only this one is held as wide integers.

    `bounds` is (2, shards): where the partition's words start and end in each shard.
    """
    first, end = layout.starts[partition : partition + 2]
    counts = np.zeros((end - first, layout.shape.columns), np.uint32)
    _count(tokens, bounds, first, counts)
    # Each token is counted once in the private rows and the first hash function's.
    first_level_end = layout.shared_starts[partition] + layout.widths[partition] - first
    totals = _column_sums(counts[:first_level_end])
    if base:
        SparseCells.from_bytes(base.cells, counts.size).add_to(counts)
        totals += decode_totals(base.totals, len(totals))
    return Block(partition, SparseCells.of(counts).to_bytes(), encode_totals(totals))


def count_one_by_one(
    layout: Layout, partition: int, tokens: Tokens, bounds: np.ndarray, key: np.uint64
) -> Block:
    """Count a partition into the sketch's kind of cell, for Merge: by shard, and then by word."""
    shape, (first, end) = layout.shape, layout.starts[partition : partition + 2]
    cells = np.zeros((end - first, shape.columns), shape.counter.dtype)
    totals, row_buffer = np.zeros(shape.columns, np.int64), np.zeros(shape.depth, np.uint32)
    _increment(tokens, bounds, first, Rule.of(shape), key, row_buffer, cells, totals)
    encoded = SparseCells.of(cells).to_bytes(shape.counter.full)
    return Block(partition, encoded, encode_totals(totals))


@lean_kernel
def _increment(
    tokens: Tokens,
    bounds: np.ndarray,
    first_row: int,
    rule: Rule,
    key: np.uint64,
    row_buffer: np.ndarray,
    cells: np.ndarray,
    totals: np.ndarray,
) -> None:
    rows, starts, _, assignments = tokens
    done = 0
    for shard in range(bounds.shape[1]):
        for word in range(bounds[0, shard], bounds[1, shard]):
            word_rows = row_buffer[: levels_of(rows, word)]
            for level in range(len(word_rows)):
                word_rows[level] = rows[word, level] - first_row
            for topic in assignments[starts[word] : starts[word + 1]]:
                increment(cells, word_rows, topic, 1, rule, random_bits(key, done))
                totals[topic] += 1
                done += 1


@kernel
def _count(tokens: Tokens, bounds: np.ndarray, first_row: int, counts: np.ndarray) -> None:
    rows, starts, _, assignments = tokens
    for shard in range(bounds.shape[1]):
        for word in range(index(bounds[0, shard]), index(bounds[1, shard])):
            for level in range(levels_of(rows, word)):
                row = index(rows[word, level] - first_row)
                for i in range(index(starts[word]), index(starts[index(word + 1)])):
                    counts[row, assignments[i]] += counts[row, assignments[i]] != UINT32_MAX


@kernel
def _column_sums(counts: np.ndarray) -> np.ndarray:
    """`counts.sum(axis=0)`, several times faster than numpy, which widens through a buffer."""
    totals = np.zeros(counts.shape[1], np.int64)
    for row in range(len(counts)):
        for column in range(len(totals)):
            totals[column] += counts[row, column]
    return totals
