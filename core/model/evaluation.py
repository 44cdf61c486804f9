"""Scores of a model on documents: perplexity by document completion, and NPMI coherence."""

import math

import numpy as np

from sketchlda.errors import InputError, option
from sketchlda.families.base import Family, TrainedParameters
from sketchlda.sketch.hashing import find

_WINDOW = 10
_EPSILON = 1e-12


class CompletionScore:
    """Infers a document's topics from its tokens 0, 2, 4... and scores its tokens 1, 3, 5..."""

    def __init__(self, family: Family, model: TrainedParameters) -> None:
        self._family, self._model = family, model
        self._log_likelihood, self._scored = 0.0, 0

    def add(self, tokens: np.ndarray) -> None:
        if len(tokens) >= 2:
            self._log_likelihood += self._family.log_completion(self._model, tokens)
            self._scored += len(tokens) // 2

    def perplexity(self) -> float:
        if self._scored == 0:
            raise InputError(
                "no document has two words that the model knows, so nothing can be scored: "
                f"check the input's language and {option('format')}"
            )
        return math.exp(-self._log_likelihood / self._scored)


class WindowCounts:
    """Counts the sliding windows of 10 tokens in which each topic's top words occur together."""

    def __init__(self, top_keys: list[np.ndarray]) -> None:
        self._keys = np.unique(np.concatenate(top_keys))
        size = len(self._keys)
        #: A pair of words (a, b) with a < b has the code a * size + b.
        self._topic_pairs = []
        for keys in top_keys:
            words = np.sort(find(self._keys, keys))
            first, second = np.triu_indices(len(words), 1)
            self._topic_pairs.append(words[first] * size + words[second])
        self._pairs = np.unique(np.concatenate(self._topic_pairs))
        self._together = np.zeros(len(self._pairs), np.int64)
        self._alone = np.zeros(size, np.int64)
        self._windows = 0

    def add(self, tokens: np.ndarray) -> None:
        if len(tokens) == 0:
            return
        windows = max(len(tokens) - _WINDOW + 1, 1)  # A shorter document is one window.
        self._windows += windows
        words = find(self._keys, tokens)
        positions = np.flatnonzero(words >= 0)
        words = words[positions]
        # An occurrence counts for windows `first` to `last`: where it is the word's first.
        first, last = np.maximum(positions - _WINDOW + 1, 0), np.minimum(positions, windows - 1)
        order = np.argsort(words, kind="stable")
        repeat = words[order[1:]] == words[order[:-1]]
        later, earlier = order[1:][repeat], order[:-1][repeat]
        first[later] = np.maximum(first[later], last[earlier] + 1)
        np.add.at(self._alone, words, last - first + 1)
        for gap in range(1, min(_WINDOW, len(words))):
            a, b = words[:-gap], words[gap:]
            shared = np.minimum(last[:-gap], last[gap:]) - np.maximum(first[:-gap], first[gap:]) + 1
            pairs = find(self._pairs, np.minimum(a, b) * len(self._keys) + np.maximum(a, b))
            counted = (shared > 0) & (pairs >= 0)
            np.add.at(self._together, pairs[counted], shared[counted])

    def npmi(self) -> list[float]:
        """Each topic's mean NPMI over its word pairs. A word that never occurs counts once."""
        first, second = np.divmod(self._pairs, len(self._keys))
        alone = np.maximum(self._alone, 1) / self._windows
        joint = self._together / self._windows + _EPSILON
        scores = np.log(joint / (alone[first] * alone[second])) / -np.log(joint)
        scores[self._together == self._windows] = 1
        return [
            float(scores[find(self._pairs, p)].sum() / max(len(p), 1)) for p in self._topic_pairs
        ]
