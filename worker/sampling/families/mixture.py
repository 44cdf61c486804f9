"""The mixture: a document's cluster is drawn given those of all others at the last sweep.

Its weight is (documents + alpha) times, for each token, (wpt + beta + j) / (wt + V beta + i). Here
i of the document's tokens came before, and j of them were the same word.
"""

import math

import numpy as np

from sketchlda.families.base import Sequences
from sketchlda.system.jit import lean_kernel
from sketchlda.system.randomness import chance, random_bits
from sketchlda.worker.sampling import lanes
from sketchlda.worker.sampling.families.parts import Words, padded_rows, pick, read_word, total_of
from sketchlda.worker.sampling.lanes import WIDTH, load, splat, store


def sweep(w: Words, text: Sequences, alpha: np.ndarray, table: np.ndarray, key: np.uint64) -> float:
    scratch = (padded_rows(alpha) for _ in range(3))
    return _sweep(w, text, alpha, table[0], key, *scratch)


@lean_kernel
def _sweep(
    w: Words,
    text: Sequences,
    alpha: np.ndarray,
    sizes: np.ndarray,
    key: np.uint64,
    norms: np.ndarray,
    mantissas: np.ndarray,
    exponents: np.ndarray,
) -> float:
    """A cluster's weight would underflow, so it is kept as a mantissa and an exponent."""
    starts, words, topics, _ = text
    count, log_likelihood = len(alpha), 0.0
    for document in range(len(starts) - 1):
        first, end = starts[document], starts[document + 1]
        if first == end:
            continue
        own, prior = topics[first], 0.0
        for k in range(len(norms)):
            norms[k], mantissas[k], exponents[k] = 1, 1, 0
            if k < count:
                norms[k] = 1 / w.weights.scale[k]
                mantissas[k] = max(sizes[k] - (k == own), 0) + alpha[k]
                prior += mantissas[k]
        norms[own] = max(norms[own] - (end - first), w.weights.all_beta)
        word_end = first
        while word_end < end:
            word_start = word_end
            while word_end < end and words[word_end] == words[word_start]:
                word_end += 1
            beta = read_word(w, words, word_start, own)
            w.wpt[own] = max(w.wpt[own] - (word_end - word_start), 0)
            for i in range(word_start, word_end):
                above, below = splat(beta + (i - word_start)), splat(i - first)
                for k in range(0, len(norms), WIDTH):
                    ratio = (load(w.wpt, k) + above) / (load(norms, k) + below)
                    weights = load(mantissas, k) * ratio
                    store(exponents, k, load(exponents, k) + lanes.exponent(weights))
                    store(mantissas, k, lanes.mantissa(weights))
        largest = exponents[0]
        for k in range(count):
            largest = max(largest, exponents[k])
        for k in range(len(norms)):
            below_largest = int(min(largest - exponents[k], 62))
            weight = mantissas[k] / (1 << below_largest) if k < count else 0.0
            mantissas[k] = weight + (mantissas[k - WIDTH] if k >= WIDTH else 0.0)
        total = total_of(mantissas)
        cluster = pick(mantissas, count, total * chance(random_bits(key, document)))
        for i in range(first, end):
            topics[i] = cluster
        log_likelihood += math.log(total / prior) + math.log(2.0) * largest
    return log_likelihood
