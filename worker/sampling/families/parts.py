"""What the families' kernels share: reading a word from the sketch, and drawing a topic.

wpt is a word's count in a topic, wt that of all words, and V the number of distinct words.
"""

from typing import NamedTuple

import numpy as np

from sketchlda.system.jit import index, inline
from sketchlda.system.lanes import WIDTH
from sketchlda.worker.sampling.weights import Weights, decode_word, padded_rows, prefetch_word

_TOKENS_AHEAD = 2


class WordReader(NamedTuple):
    """Reads a shard's words from the sketch, and holds the one that was read last."""

    weights: Weights
    rows: np.ndarray
    #: Each word's beta, or empty if all have the same.
    betas: np.ndarray
    #: By padded topic: the word's counts, and (wpt + beta) / (wt + V beta).
    wpt: np.ndarray
    phi: np.ndarray

    @classmethod
    def of(cls, weights: Weights, rows: np.ndarray, betas: np.ndarray) -> "WordReader":
        zeros = np.zeros(weights.topics)
        return cls(weights, rows, betas, wpt=padded_rows(zeros), phi=padded_rows(zeros))


@inline
def read_word(w: WordReader, words: np.ndarray, token: int, old: int) -> np.float32:
    """Fill `wpt` and `phi` for a token, left out of its `old` topic's phi. Returns its beta."""
    prefetch_word(w.weights, w.rows, words[index(min(token + _TOKENS_AHEAD, len(words) - 1))])
    word, one = words[index(token)], np.float32(1)
    beta = np.float32(w.betas[word]) if len(w.betas) else w.weights.beta
    decode_word(w.weights, w.rows, word, beta, w.wpt, w.phi, 0)
    w.phi[old] = (max(w.wpt[old], one) - one + beta) * w.weights.own_scale[old]
    return beta


@inline
def total_of(sums: np.ndarray) -> float:
    """The total weight, from `sums` that hold running sums of weights down the lanes."""
    total = 0.0
    for lane in range(len(sums) - WIDTH, len(sums)):
        total += sums[index(lane)]
    return total


@inline
def pick(sums: np.ndarray, topics: int, target: float) -> int:
    """The topic at a `target` below `total_of(sums)`, with the topics laid out lane after lane."""
    lane, passed, reached = 0, 0.0, 0.0
    for other in range(min(WIDTH, topics) - 1):
        reached += sums[index(len(sums) - WIDTH + other)]
        lane, passed = (other + 1, reached) if reached <= target else (lane, passed)
    topic = lane
    for above in range(lane, topics - WIDTH, WIDTH):
        topic += WIDTH * (sums[index(above)] <= target - passed)
    return topic
