"""What the kernels share: reading a word from the sketch, and drawing a topic."""

from typing import NamedTuple

import numpy as np

from sketchlda.system.jit import index, inline
from sketchlda.worker.sampling.lanes import WIDTH
from sketchlda.worker.sampling.weights import (
    Weights,
    aligned_zeros,
    decode_word,
    padded,
    prefetch_word,
)

_TOKENS_AHEAD = 2


class Words(NamedTuple):
    """A shard's words in the sketch, and the one at hand."""

    weights: Weights
    rows: np.ndarray
    #: By word, or empty if all have the same.
    betas: np.ndarray
    #: By padded topic: the word's counts, and (wpt + beta) / (wt + V beta).
    wpt: np.ndarray
    phi: np.ndarray

    @classmethod
    def of(cls, weights: Weights, rows: np.ndarray, betas: np.ndarray) -> "Words":
        return cls(weights, rows, betas, *(padded_rows(np.zeros(weights.topics)) for _ in "ab"))


def padded_rows(values: np.ndarray) -> np.ndarray:
    """Flat and float32, with each row of topics padded with 0 to whole lanes."""
    topics = values.shape[-1]
    result = aligned_zeros(values.size // topics * padded(topics), np.float32)
    result.reshape(-1, padded(topics))[:, :topics] = values
    return result


@inline
def read_word(w: Words, words: np.ndarray, token: int, own: int) -> np.float32:
    """Fill `wpt` and `phi` for a token, leaving it out of its `own` topic's phi. Gives its beta."""
    prefetch_word(w.weights, w.rows, words[index(min(token + _TOKENS_AHEAD, len(words) - 1))])
    word, one = words[index(token)], np.float32(1)
    beta = np.float32(w.betas[word]) if len(w.betas) else w.weights.beta
    decode_word(w.weights, w.rows, word, beta, w.wpt, w.phi, 0)
    w.phi[own] = (max(w.wpt[own], one) - one + beta) * w.weights.own_scale[own]
    return beta


@inline
def total_of(sums: np.ndarray) -> float:
    """`sums` are running sums of weights down the lanes."""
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
