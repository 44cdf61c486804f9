"""Pachinko allocation by blocked Gibbs sampling.

The words' counts are one block, and stand still during a sweep. A token's super-topic s and topic
k are drawn together, in proportion to

    (n_s + root_s) (n_sk + alpha_sk) / (n_s + sum of alpha_s) phi_k

where n counts the document's other tokens, and phi_k is P(word | k). k is drawn first, with s
summed out, and then s given k.
"""

import math
from typing import NamedTuple

import numpy as np

from sketchlda.families.base import Sequences
from sketchlda.system.jit import index, inline, lean_kernel
from sketchlda.system.lanes import WIDTH, fma, load, splat, store
from sketchlda.system.randomness import random_bits, uniform
from sketchlda.worker.sampling.families.parts import WordReader, pick, read_word, total_of
from sketchlda.worker.sampling.weights import padded_rows


class _Document(NamedTuple):
    #: (super-topics, padded topics), flat: alpha_sk, n_sk, and their sum.
    priors: np.ndarray
    counts: np.ndarray
    pairs: np.ndarray
    #: By super-topic: root_s, the sum of alpha_s, n_s, and what multiplies its row of `pairs`.
    root: np.ndarray
    all_priors: np.ndarray
    totals: np.ndarray
    factors: np.ndarray


def sweep(
    w: WordReader, text: Sequences, alpha: np.ndarray, parameters: np.ndarray, key: np.uint64
) -> float:
    priors, root = padded_rows(parameters[:, :-1]), parameters[:, -1].copy()
    counts, pairs = np.zeros(len(priors), np.int32), padded_rows(parameters[:, :-1])
    all_priors, totals = parameters[:, :-1].cumsum(axis=1)[:, -1].copy(), np.zeros(len(root))
    factors = (root / all_priors).astype(np.float32)
    document = _Document(priors, counts, pairs, root, all_priors, totals, factors)
    return _sweep(w, text, document, padded_rows(alpha), math.fsum(root), key)


@inline
def _count(d: _Document, stride: int, s: int, topic: int, change: int) -> None:
    at = index(s * stride + topic)
    d.counts[at] += change
    d.pairs[at] = np.float32(d.counts[at]) + d.priors[at]
    total = d.totals[s] = d.totals[s] + change
    d.factors[s] = (total + d.root[s]) / (total + d.all_priors[s])


@lean_kernel
def _sweep(
    w: WordReader, text: Sequences, d: _Document, sums: np.ndarray, all_root: float, key: np.uint64
) -> float:
    starts, words, topics, supers = text
    stride, log_likelihood, product = len(sums), 0.0, 1.0
    for document in range(len(starts) - 1):
        tokens = range(starts[document], starts[document + 1])
        for i in tokens:
            _count(d, stride, supers[i], topics[i], 1)
        per_total = 1 / (starts[document + 1] - starts[document] - 1 + all_root)
        for i in tokens:
            _count(d, stride, supers[i], topics[i], -1)
            read_word(w, words, i, topics[i])
            running = splat(0)
            for k in range(0, stride, WIDTH):
                theta = splat(0)
                for s in range(len(d.factors)):
                    theta = fma(splat(d.factors[s]), load(d.pairs, s * stride + k), theta)
                running = fma(theta, load(w.phi, k), running)
                store(sums, k, running)
            total = total_of(sums)
            topic = pick(sums, w.weights.topics, total * uniform(random_bits(key, 2 * i)))
            new_super = _draw_super(d, stride, topic, uniform(random_bits(key, 2 * i + 1)))
            topics[i], supers[i], product = topic, new_super, product * total * per_total
            _count(d, stride, supers[i], topics[i], 1)
            if product < 1e-200:
                log_likelihood, product = log_likelihood + math.log(product), 1.0
        for i in tokens:
            _count(d, stride, supers[i], topics[i], -1)
    return log_likelihood + math.log(product)


@inline
def _draw_super(d: _Document, stride: int, topic: int, number: float) -> int:
    total, reached, drawn = 0.0, 0.0, 0
    for s in range(len(d.factors)):
        total += d.factors[s] * d.pairs[index(s * stride + topic)]
    for s in range(len(d.factors) - 1):
        reached += d.factors[s] * d.pairs[index(s * stride + topic)]
        drawn += reached <= number * total
    return drawn
