"""What a model knows about words: P(word | topic), from exact counts and from the sketch."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sketchlda import arrayfile
from sketchlda.counts import Counts
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import find

_CHUNK_CELLS = 2**18


@dataclass(frozen=True)
class WordList:
    """The commonest words, in the order of their keys, with exact counts."""

    words: list[str]
    keys: np.ndarray
    #: Summed over `sweeps` sweeps.
    counts: Counts
    sweeps: int
    #: The sorted keys of the training words that are not listed.
    other_keys: np.ndarray
    #: Tokens per topic over the same sweeps, of listed and other words.
    totals: np.ndarray
    #: Per topic, the sum of the sketch's estimates over the other words, and over all words.
    other_estimates: np.ndarray
    all_estimates: np.ndarray

    def arrays(self) -> arrayfile.Arrays:
        plain = ("keys", "other_keys", "totals", "other_estimates", "all_estimates")
        counts = self.counts.counts
        return {
            **{name: getattr(self, name) for name in plain},
            **self.counts._asdict(),
            "counts": counts.astype(np.min_scalar_type(counts.max(initial=0))),
            "words": arrayfile.pack_strings(self.words),
            "sweeps": np.array([self.sweeps]),
        }

    @classmethod
    def from_arrays(cls, arrays: arrayfile.Arrays) -> "WordList":
        rest = dict(arrays)
        counts = Counts(*(rest.pop(name) for name in Counts._fields))
        words, sweeps = arrayfile.unpack_strings(rest.pop("words")), int(rest.pop("sweeps")[0])
        return cls(words=words, counts=counts, sweeps=sweeps, **rest)


def sum_estimates(sketch: CountMin, keys: np.ndarray) -> np.ndarray:
    """Per topic, the sum of the sketch's estimates for `keys`."""
    total = np.zeros(sketch.shape.columns)
    step = max(_CHUNK_CELLS // len(total), 1)
    for start in range(0, len(keys), step):
        total += sketch.query(keys[start : start + step]).sum(axis=0)
    return total


class WordTopics:
    """Each topic sums to 1 over the training vocabulary, whichever way it is read."""

    def __init__(self, listed: WordList, sketch: CountMin, beta: float) -> None:
        self.listed, self.sketch, self._beta = listed, sketch, beta
        self.topics = len(listed.totals)
        self.vocabulary_size = len(listed.keys) + len(listed.other_keys)

    def knows(self, keys: np.ndarray) -> np.ndarray:
        return (find(self.listed.keys, keys) >= 0) | (find(self.listed.other_keys, keys) >= 0)

    def probabilities(self, keys: np.ndarray) -> np.ndarray:
        """(keys, topics): exact where the word is listed. An unknown word has the prior alone."""
        listed = self.listed
        counts = np.zeros((len(keys), self.topics))
        rows = find(listed.keys, keys)
        counts[rows >= 0] = listed.counts.dense(rows[rows >= 0], self.topics) / listed.sweeps
        other = find(listed.other_keys, keys) >= 0
        if other.any():
            counts[other] = self.sketch.query(keys[other]) * self._other_scale
        return (counts + self._beta) / self._norm

    def sketch_probabilities(self, keys: np.ndarray) -> np.ndarray:
        """(keys, topics), from the sketch alone. It overestimates, so its own sum divides it."""
        counts = np.zeros((len(keys), self.topics))
        # An exact table has no row for an unknown word.
        held = self.knows(keys) if self.sketch.shape.depth == 0 else slice(None)
        counts[held] = self.sketch.query(keys[held])
        return (counts + self._beta) / (
            self.listed.all_estimates + self.vocabulary_size * self._beta
        )

    def top_words(self, count: int) -> list[list[str]]:
        starts, topics, counts = self.listed.counts
        rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        order = np.argsort(topics, kind="stable")
        groups = np.split(order, np.searchsorted(topics[order], np.arange(1, self.topics)))
        best = (
            group[np.argsort(-counts[group].astype(np.int64), kind="stable")] for group in groups
        )
        return [[self.listed.words[row] for row in rows[entries[:count]]] for entries in best]

    @cached_property
    def _listed_totals(self) -> np.ndarray:
        _, topics, counts = self.listed.counts
        return np.bincount(topics, counts, self.topics) / self.listed.sweeps

    @cached_property
    def _other_scale(self) -> np.ndarray:
        """Shrinks the estimates of the other words until they sum to their true counts."""
        rest = np.maximum(self.listed.totals / self.listed.sweeps - self._listed_totals, 0)
        estimates = self.listed.other_estimates
        return np.divide(rest, estimates, out=np.zeros(self.topics), where=estimates > 0)

    @cached_property
    def _norm(self) -> np.ndarray:
        others = self._other_scale * self.listed.other_estimates
        return self._listed_totals + others + self.vocabulary_size * self._beta
