"""The hidden Markov model: a document's states are drawn together, by filtering forward and
sampling backward. A long document goes in blocks, each given the states on both of its sides."""

import math

import numpy as np

from sketchlda.families.base import Sequences
from sketchlda.families.hmm import transitions
from sketchlda.system.jit import index, lean_kernel
from sketchlda.system.lanes import WIDTH, fma, load, splat, store
from sketchlda.system.randomness import random_bits, uniform
from sketchlda.worker.sampling.families.parts import WordReader, pick, read_word, total_of
from sketchlda.worker.sampling.weights import padded_rows

BLOCK = 512


def sweep(
    w: WordReader, text: Sequences, alpha: np.ndarray, parameters: np.ndarray, key: np.uint64
) -> float:
    steps = transitions(parameters, alpha)
    # The last row of the steps back is for the end of a document, which any state may be at.
    back_steps = np.vstack((steps[:-1].T, np.ones(len(alpha))))
    steps = np.pad(steps, ((0, 2), (0, 0)))  # The kernel reads four rows at a time.
    filtered, sums = padded_rows(np.zeros((BLOCK, len(alpha)))), padded_rows(alpha)
    return _sweep(w, text, key, padded_rows(steps), padded_rows(back_steps), filtered, sums)


@lean_kernel
def _sweep(
    w: WordReader,
    text: Sequences,
    key: np.uint64,
    steps: np.ndarray,
    back_steps: np.ndarray,
    filtered: np.ndarray,
    sums: np.ndarray,
) -> float:
    starts, words, states, _ = text
    count, stride, log_likelihood, product = w.weights.topics, len(sums), 0.0, 1.0
    for document in range(len(starts) - 1):
        for first in range(starts[document], starts[document + 1], BLOCK):
            end = min(first + BLOCK, starts[document + 1])
            before = np.int64(states[first - 1]) if first > starts[document] else count
            for i in range(first, end):
                read_word(w, words, i, states[i])
                at, running = (i - first) * stride, splat(0)
                for k in range(0, stride, WIDTH):
                    a = b = c = splat(0)  # Four sums, which do not wait for each other.
                    d = splat(0) if at else load(steps, before * stride + k)
                    for j in range(0, count if at else 0, 4):
                        last, row = at - stride + j, j * stride + k
                        a = fma(splat(filtered[index(last)]), load(steps, row), a)
                        b = fma(splat(filtered[index(last + 1)]), load(steps, row + stride), b)
                        c = fma(splat(filtered[index(last + 2)]), load(steps, row + 2 * stride), c)
                        d = fma(splat(filtered[index(last + 3)]), load(steps, row + 3 * stride), d)
                    reached = (a + b + (c + d)) * load(w.phi, k)
                    running = running + reached
                    store(filtered, at + k, reached)
                store(sums, stride - WIDTH, running)
                total = total_of(sums)
                for k in range(at, at + stride, WIDTH):
                    store(filtered, k, load(filtered, k) * splat(1 / total))
                product *= total
                if product < 1e-200:
                    log_likelihood, product = log_likelihood + math.log(product), 1.0
            after = np.int64(states[end]) if end < starts[document + 1] else count
            for i in range(end - 1, first - 1, -1):
                running = splat(0)
                for k in range(0, stride, WIDTH):
                    weights = load(filtered, (i - first) * stride + k)
                    running = fma(weights, load(back_steps, after * stride + k), running)
                    store(sums, k, running)
                after = pick(sums, count, total_of(sums) * uniform(random_bits(key, i)))
                states[i] = after
    return log_likelihood + math.log(product)
