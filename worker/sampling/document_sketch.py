"""Sketching tpd, the topics per document: each document gets a count-min sketch of its own."""

import numpy as np

from sketchlda.sketch.counters import Counter
from sketchlda.system.jit import index, kernel
from sketchlda.system.randomness import random_bits, scale


def sketched(
    counts: np.ndarray, depth: int, width: int, counter: Counter, salt: np.uint64, key: np.uint64
) -> np.ndarray:
    """Estimates of (documents, topics) `counts`. `salt` seeds the hashing, `key` the rounding."""
    cells = np.zeros((len(counts), depth, width), np.uint32)
    _add(counts, salt, cells)
    rounded = counter.decode(counter.encode(cells, key)).astype(np.float32)
    return _least(rounded, salt, counts.shape[1])


@kernel
def _add(counts: np.ndarray, salt: np.uint64, cells: np.ndarray) -> None:
    documents, depth, width = cells.shape
    for document in range(documents):
        for level in range(depth):
            function = random_bits(salt, document * depth + level)
            for topic in range(counts.shape[1]):
                bucket = index(scale(random_bits(function, topic), width))
                cells[document, level, bucket] += counts[document, topic]


@kernel
def _least(cells: np.ndarray, salt: np.uint64, topics: int) -> np.ndarray:
    documents, depth, width = cells.shape
    least = np.full((documents, topics), np.inf, np.float32)
    for document in range(documents):
        for level in range(depth):
            function = random_bits(salt, document * depth + level)
            for topic in range(topics):
                cell = cells[document, level, index(scale(random_bits(function, topic), width))]
                least[document, topic] = min(least[document, topic], cell)
    return least
