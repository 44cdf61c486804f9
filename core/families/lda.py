"""Latent Dirichlet allocation. It has no family parameters.

A mixture is found by collapsed variational inference (CVB0). It draws no random numbers and
looks at one document at a time, so a document gets the same answer alone and in any batch.
"""

import numpy as np

from sketchlda.families.base import Family, TrainedParameters
from sketchlda.system.jit import kernel

_MAX_PASSES = 100
_TOLERANCE = 1e-3  # Passes end once less than this share of the tokens moves between topics.


class LDA(Family):
    takes_warm_start = True

    def infer(self, model: TrainedParameters, keys: np.ndarray) -> np.ndarray:
        words, repeats = np.unique(keys, return_counts=True)
        return infer_mixture(model.word_topic(words), repeats, model.alpha)

    def shares(self, model: TrainedParameters, counts: np.ndarray) -> np.ndarray:
        return (counts + model.alpha) / (counts.sum(axis=1, keepdims=True) + model.alpha.sum())


def infer_mixture(word_topic: np.ndarray, repeats: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """P(topic | document), from float32 P(word | topic) and the count of each distinct word."""
    counts = _expected_counts(word_topic, repeats.astype(np.float64), alpha) + alpha
    return counts / counts.sum()


@kernel
def _expected_counts(word_topic: np.ndarray, repeats: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    words, topics = word_topic.shape
    shares = np.zeros((words, topics), np.float32)
    counts, before, weights = np.zeros(topics), np.zeros(topics), np.empty(topics)
    for sweep in range(_MAX_PASSES):
        for w in range(words):
            # The first pass ignores the counts, so that the order of the words does not bias it.
            for k in range(topics):
                others = max(counts[k] - shares[w, k], 0.0) if sweep else 0.0
                weights[k] = word_topic[w, k] * (others + alpha[k])
            total = 0.0
            for k in range(topics):
                total += weights[k]
            factor = 1.0 / total
            for k in range(topics):
                share = np.float32(weights[k] * factor)
                counts[k] += repeats[w] * (np.float64(share) - shares[w, k])
                shares[w, k] = share
        moved, tokens = 0.0, 0.0
        for k in range(topics):
            moved += abs(counts[k] - before[k])
            tokens += counts[k]
            before[k] = counts[k]
        if moved <= 2 * _TOLERANCE * tokens:
            break
    for k in range(topics):
        counts[k] = max(counts[k], 0.0)
    return counts
