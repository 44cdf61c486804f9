"""The mixture: a document's cluster is drawn given those of all others at the last sweep.

Its weight is (documents + alpha) times, for each token, (wpt + beta + j) / (wt + V beta + i). Here
wpt and wt are the cluster's counts for the word and for all V words, i of the document's tokens
came before, and j of those were the same word.
"""

import math

import numpy as np

from sketchlda.families.base import Sequences
from sketchlda.system import lanes
from sketchlda.system.jit import lean_kernel
from sketchlda.system.lanes import WIDTH, load, splat, store
from sketchlda.system.randomness import random_bits, uniform
from sketchlda.worker.sampling.families.parts import WordReader, pick, read_word, total_of
from sketchlda.worker.sampling.weights import padded_rows


def sweep(
    w: WordReader, text: Sequences, alpha: np.ndarray, parameters: np.ndarray, key: np.uint64
) -> float:
    scratch = tuple(padded_rows(alpha) for _ in range(3))
    return _sweep(w, text, alpha, parameters[0], key, scratch)


@lean_kernel
def _sweep(
    w: WordReader,
    text: Sequences,
    alpha: np.ndarray,
    sizes: np.ndarray,
    key: np.uint64,
    scratch: tuple,
) -> float:
    norms, mantissas, exponents = scratch  # Weights would underflow, so the exponent is kept apart.
    starts, words, topics, _ = text
    count, log_likelihood = len(alpha), 0.0
    for document in range(len(starts) - 1):
        first, end = starts[document], starts[document + 1]
        if first == end:
            continue
        old, prior = topics[first], 0.0
        for k in range(len(norms)):
            norms[k], mantissas[k], exponents[k] = 1, 1, 0
            if k < count:
                norms[k] = 1 / w.weights.scale[k]
                mantissas[k] = max(sizes[k] - (k == old), 0) + alpha[k]
                prior += mantissas[k]
        norms[old] = max(norms[old] - (end - first), w.weights.all_beta)
        word_end = first
        while word_end < end:
            word_start = word_end
            while word_end < end and words[word_end] == words[word_start]:
                word_end += 1
            beta = read_word(w, words, word_start, old)
            w.wpt[old] = max(w.wpt[old] - (word_end - word_start), 0)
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
        cluster = pick(mantissas, count, total * uniform(random_bits(key, document)))
        for i in range(first, end):
            topics[i] = cluster
        log_likelihood += math.log(total / prior) + math.log(2.0) * largest
    return log_likelihood
