"""The dense sampler: one pass over a shard that draws each token's topic from all topics.

A token's topic is drawn in proportion to (tpd + alpha)(wpt + beta) / (wt + V beta), with the
token's own count left out of all three. wpt and wt, the topic's counts for the word and for all V
words, are the last iteration's. tpd, its count in the document, is updated after each group of 16
tokens, which are drawn together.

The paper's rule leaves nothing out, and its tpd is the last iteration's too.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sketchlda.system import lanes
from sketchlda.system.jit import index, inline, kernel
from sketchlda.system.lanes import WIDTH, fma, load, splat, store
from sketchlda.system.randomness import random_bits, scale
from sketchlda.worker.sampling.draw import draw, unit_interval
from sketchlda.worker.sampling.weights import (
    Weights,
    aligned_zeros,
    decode_word,
    padded,
    prefetch_word,
)

_WORDS_AHEAD = 4
#: Passed as the per-word `betas` when all words share one beta.
ONE_BETA = np.zeros(0)


class Tokens(NamedTuple):
    """A shard's tokens, sorted by word."""

    #: uint32 (words, depth): each word's rows in the sketch.
    rows: np.ndarray
    #: int64: where each word's tokens start, and where the last one's end, from any origin.
    starts: np.ndarray
    #: uint16: each token's document.
    documents: np.ndarray
    #: uint8 or uint16: each token's topic. A sweep overwrites it.
    assignments: np.ndarray


class _Scratch(NamedTuple):
    """Working memory of a sweep. A group has at most 16 words, which share a ring of 16 slots."""

    #: (documents, padded topics): tpd + alpha.
    theta: np.ndarray
    #: (slots, padded topics): a word's counts, and (wpt + beta) / (wt + V beta).
    wpt: np.ndarray
    phi: np.ndarray
    #: (tokens of the group, padded topics): running sums of the weights down the lanes.
    sums: np.ndarray
    square: np.ndarray
    #: For each token of the group: its offsets in `theta` and `phi`, its topic, the weight that
    #: its own count adds to that topic, and its uniform number.
    theta_at: np.ndarray
    phi_at: np.ndarray
    topic: np.ndarray
    excess: np.ndarray
    uniform: np.ndarray


def sweep(
    weights: Weights,
    tokens: Tokens,
    key: np.uint64,
    betas: np.ndarray = ONE_BETA,
    as_paper: bool = False,
    estimate: Callable[[np.ndarray], np.ndarray] | None = None,
) -> float:
    """Resample a shard with the random stream `key`. `estimate` maps tpd to a sketch of it.

    Returns the sum, over tokens, of the log of the total weight from which each was drawn.
    """
    stride = padded(weights.topics)
    documents = int(tokens.documents.max(initial=0)) + 1
    theta = aligned_zeros(documents * stride)
    _count_documents(tokens, np.zeros_like(weights.alpha) if estimate else weights.alpha, theta)
    if estimate:
        tpd = theta.reshape(documents, stride)[:, : weights.topics]
        tpd[:] = estimate(tpd.astype(np.uint32)) + weights.alpha[: weights.topics]
    wpt, phi, sums, square = (aligned_zeros(WIDTH * n) for n in (stride, stride, stride, WIDTH))
    theta_at, phi_at, topic = np.zeros((3, WIDTH), np.int32)
    excess, uniform = np.zeros((2, WIDTH), np.float32)
    scratch = _Scratch(theta, wpt, phi, sums, square, theta_at, phi_at, topic, excess, uniform)
    return _sweep(weights, tokens, key, betas, np.float32(not as_paper), scratch)


@kernel
def assign_first(tokens: Tokens, clusters: np.ndarray, topics: int, key: np.uint64) -> None:
    """Half of the tokens get their document's cluster, if it has one, and the rest any topic."""
    for i in range(len(tokens.documents)):
        bits, cluster = random_bits(key, i), clusters[tokens.documents[i]]
        follows = (bits & np.uint64(1) != 0) & (cluster >= 0)
        tokens.assignments[i] = cluster if follows else scale(bits, topics)


@kernel
def _count_documents(tokens: Tokens, alpha: np.ndarray, theta: np.ndarray) -> None:
    """Fill `theta` from the assignments, so that no documents x topics array outlives a sweep."""
    counts, stride = theta.view(np.int32), len(alpha)
    for i in range(len(tokens.documents)):
        counts[index(tokens.documents[i] * stride + tokens.assignments[i])] += 1
    for row in range(0, len(theta), stride):
        for k in range(0, stride, WIDTH):
            store(theta, row + k, load(counts, row + k) + load(alpha, k))


@inline
def _sum_weights(s: _Scratch, stride: int) -> None:
    """Fill `sums` for a group, four tokens at a time so that their additions overlap."""
    theta, phi, sums = s.theta, s.phi, s.sums
    for m in range(0, WIDTH, 4):
        d0, d1, d2, d3 = s.theta_at[m], s.theta_at[m + 1], s.theta_at[m + 2], s.theta_at[m + 3]
        w0, w1, w2, w3 = s.phi_at[m], s.phi_at[m + 1], s.phi_at[m + 2], s.phi_at[m + 3]
        s0 = s1 = s2 = s3 = splat(0)
        for k in range(0, stride, WIDTH):
            s0 = fma(load(theta, d0 + k), load(phi, w0 + k), s0)
            s1 = fma(load(theta, d1 + k), load(phi, w1 + k), s1)
            s2 = fma(load(theta, d2 + k), load(phi, w2 + k), s2)
            s3 = fma(load(theta, d3 + k), load(phi, w3 + k), s3)
            store(sums, m * stride + k, s0)
            store(sums, (m + 1) * stride + k, s1)
            store(sums, (m + 2) * stride + k, s2)
            store(sums, (m + 3) * stride + k, s3)


@kernel
def _sweep(
    weights: Weights,
    tokens: Tokens,
    key: np.uint64,
    betas: np.ndarray,
    own_count: np.float32,
    s: _Scratch,
) -> float:
    """The kernel of `sweep`. `own_count` is 1, or 0 if a token is neither left out nor moved."""
    rows, starts, documents, assignments = tokens
    stride, one = len(weights.alpha), np.float32(1)
    for m in range(WIDTH):
        s.topic[m] = m * stride
    origins = load(s.topic, 0)
    s.topic[:] = 0
    mantissas, exponents = splat(1), splat(0)  # The product of the total weights, lane by lane.

    word, word_end, slot, beta = -1, 0, 0, weights.beta
    for first in range(0, len(documents), WIDTH):
        size = min(WIDTH, len(documents) - first)  # Past `size`, lanes hold old values, unused.
        for m in range(size):
            if first + m == word_end:
                word += 1
                word_end, slot = starts[index(word + 1)] - starts[0], (word & (WIDTH - 1)) * stride
                if len(betas):
                    beta = np.float32(betas[index(word)])
                prefetch_word(weights, rows, min(word + _WORDS_AHEAD, len(rows) - 1))
                decode_word(weights, rows, word, beta, s.wpt, s.phi, slot)
            row, old = documents[index(first + m)] * stride, assignments[index(first + m)]
            s.theta_at[m], s.phi_at[m], s.topic[m] = row, slot, old
            theta = s.theta[index(row + old)]
            others = max(s.wpt[index(slot + old)], one) - one
            own_weight = (theta - one) * ((others + beta) * weights.own_scale[old])
            s.excess[m] = theta * s.phi[index(slot + old)] - own_weight
        for m in range(WIDTH):
            s.uniform[m] = unit_interval(random_bits(key, first + m))
        _sum_weights(s, stride)
        olds, excesses = load(s.topic, 0), load(s.excess, 0) * splat(own_count)
        uniforms = load(s.uniform, 0)
        picks, totals = draw(s.sums, origins, weights.topics, olds, excesses, uniforms, s.square)
        store(s.topic, 0, picks)
        for m in range(size):
            s.theta[index(s.theta_at[m] + assignments[index(first + m)])] -= own_count
            s.theta[index(s.theta_at[m] + s.topic[m])] += own_count
            assignments[index(first + m)] = s.topic[m]
        mantissas = mantissas * lanes.if_at_most(splat(size * stride), origins, splat(1), totals)
        exponents = exponents + lanes.exponent(mantissas)
        mantissas = lanes.mantissa(mantissas)

    store(s.excess, 0, mantissas)
    store(s.uniform, 0, exponents)
    log_weight = 0.0
    for m in range(WIDTH):
        log_weight += math.log(s.excess[m]) + math.log(2.0) * s.uniform[m]
    return log_weight
