"""What a model knows about words: P(word | topic), from exact counts and from the sketch."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sketchlda.families.counts import Counts
from sketchlda.model import bloom
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import find
from sketchlda.sketch.noise import damped
from sketchlda.storage import arrayfile
from sketchlda.storage.forms import StoredForm
from sketchlda.system.memory import require_memory
from sketchlda.training.word_priors import WordPriors

_PART_CELLS = 2**21


class WordList(NamedTuple):
    """The listed words, which have exact counts, and what is known of the unlisted `others`."""

    #: The spellings, packed by `arrayfile.pack_strings`, in the order of the sorted `keys`.
    words: np.ndarray
    keys: np.ndarray
    #: The Bloom filter of the training words that are not listed.
    others: np.ndarray
    #: Tokens per topic over the averaged sweeps, of listed and other words.
    totals: np.ndarray
    #: Per topic: how an estimate from the shared rows is damped for collisions, and then scaled.
    damping: np.ndarray
    shared_scale: np.ndarray
    #: Per topic: the sum of the unlisted words' damped estimates, and of all words' final ones.
    other_estimates: np.ndarray
    all_estimates: np.ndarray
    #: The fields of `word_priors`.
    seed_keys: np.ndarray
    seed_topics: np.ndarray
    beta_keys: np.ndarray
    betas: np.ndarray

    @property
    def word_priors(self) -> WordPriors:
        return WordPriors(self.seed_keys, self.seed_topics, self.beta_keys, self.betas)

    def spell(self, row_lists: Iterable[np.ndarray]) -> list[list[str]]:
        """The words for each array of row numbers, without unpacking the whole list."""
        edges = np.append(0, np.flatnonzero(self.words == arrayfile.STRING_END) + 1)
        return [
            [arrayfile.unpack_strings(self.words[edges[row] : edges[row + 1]])[0] for row in rows]
            for rows in row_lists
        ]


WORDS_FORM = StoredForm(
    WordList,
    "words keys others totals damping shared_scale other_estimates all_estimates "
    "seed_keys seed_topics beta_keys betas",
)


class WordTopics:
    """P(word | topic). From counts or sketch, each topic sums to 1 over the training words."""

    def __init__(
        self, listed: WordList, counts: Counts, sketch: CountMin, info: dict[str, Any]
    ) -> None:
        self.listed, self.counts, self.sketch = listed, counts, sketch
        self.topics, self._beta = len(listed.totals), info["beta"]
        self.sweeps = info["averaged_iterations"]
        self._total_beta = listed.word_priors.total_beta(self._beta, info["vocabulary"])

    def knows(self, keys: np.ndarray) -> np.ndarray:
        """A mask of the keys that were in training. The Bloom filter lets a few others pass."""
        if self.sketch.shape.depth == 0:
            return find(self.sketch.layout.private_keys, keys) >= 0
        return (find(self.listed.keys, keys) >= 0) | bloom.may_contain(self.listed.others, keys)

    def probabilities(self, keys: np.ndarray) -> np.ndarray:
        """P(word | topic) as (keys, topics). Exact if listed, and the prior alone if unknown."""
        counts = np.zeros((len(keys), self.topics))
        rows = find(self.listed.keys, keys)
        counts[rows >= 0] = self.counts.dense(rows[rows >= 0], self.topics) / self.sweeps
        if len(self.listed.others) and (unlisted := (rows < 0) & self.knows(keys)).any():
            estimates = damped(self.sketch.query(keys[unlisted]), self.listed.damping)
            counts[unlisted] = estimates * self._unlisted_scale
        return (counts + self.betas(keys)[:, None]) / self.norm

    def of_document(self, keys: np.ndarray) -> np.ndarray:
        """`probabilities` as float32. For a long document it is filled a part at a time."""
        step = max(_PART_CELLS // self.topics, 1)
        if len(keys) > step:  # Callers make up to two more arrays of this size.
            require_memory(12 * len(keys) * self.topics, "a document this long", "split it")
        result = np.empty((len(keys), self.topics), np.float32)
        for start in range(0, len(keys), step):
            result[start : start + step] = self.probabilities(keys[start : start + step])
        return result

    def sketch_probabilities(self, keys: np.ndarray) -> np.ndarray:
        """P(word | topic) as (keys, topics), from the sketch alone, corrected for collisions."""
        counts = np.zeros((len(keys), self.topics))
        # An exact table has no row for an unknown word.
        has_row = self.knows(keys) if self.sketch.shape.depth == 0 else slice(None)
        counts[has_row] = self.sketch.query(keys[has_row])
        shared = find(self.sketch.layout.private_keys, keys) < 0
        counts[shared] = damped(counts[shared], self.listed.damping) * self.listed.shared_scale
        norm = self.listed.all_estimates + self._total_beta
        return (counts + self.betas(keys)[:, None]) / norm

    def betas(self, keys: np.ndarray) -> np.ndarray:
        return self.listed.word_priors.betas_of(keys, self._beta)

    @cached_property
    def _listed_totals(self) -> np.ndarray:
        return self.counts.totals(self.topics) / self.sweeps

    @cached_property
    def _unlisted_scale(self) -> np.ndarray:
        """Per topic, the factor that makes the unlisted words' estimates sum to their tokens."""
        rest = np.maximum(self.listed.totals / self.sweeps - self._listed_totals, 0)
        estimates = self.listed.other_estimates
        return np.divide(rest, estimates, out=np.zeros(self.topics), where=estimates > 0)

    @cached_property
    def norm(self) -> np.ndarray:
        """The denominator of P(word | topic): each topic's tokens, plus the betas of all words."""
        others = self._unlisted_scale * self.listed.other_estimates
        return self._listed_totals + others + self._total_beta
