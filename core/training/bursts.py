"""Initialisation of bursts: the many repeats of a common word within one document.

With many topics, k-means gives a long document a topic nearly to itself. Its bursts then hold that
topic for good, since each repeat supports the others. A random start instead finds topics of a few
common words, which many documents share, and ends better on such texts. So a word that is common
enough to fill a good part of a topic gets one, on which its bursts in all documents start.
"""

from typing import NamedTuple

import numpy as np

from sketchlda.corpus.shards import Vocabulary
from sketchlda.sketch.hashing import find
from sketchlda.system.randomness import Purpose, random_numbers, stream

#: The fewest repeats that are a burst, and a common word's least share of an average topic.
_LEAST_REPEATS, _LEAST_SHARE = 6, 0.3
#: With so few topics there are none to spare for single words.
_FEW_TOPICS = 128


class BurstTopics(NamedTuple):
    """The sorted keys of the common words, and the topic of each."""

    keys: np.ndarray
    topics: np.ndarray

    @classmethod
    def of(
        cls, vocabulary: Vocabulary, tokens: int, topics: int, seeded: np.ndarray, seed: int
    ) -> "BurstTopics | None":
        """No two words get the same topic, and none gets one of the `seeded` topics."""
        if topics <= _FEW_TOPICS:
            return None
        shuffled = np.argsort(random_numbers(stream(Purpose.BURSTS, seed), topics), kind="stable")
        free = shuffled[~np.isin(shuffled, seeded)]
        common = int((vocabulary.frequencies >= _LEAST_SHARE * tokens / topics).sum())
        keys = vocabulary.commonest(min(common, len(free)))
        return cls(keys, free[: len(keys)].astype(np.uint16)) if len(keys) else None

    def assign(
        self, keys: np.ndarray, starts: np.ndarray, documents: np.ndarray, assignments: np.ndarray
    ) -> None:
        """Put the bursts of a shard on their words' topics."""
        for word, topic in zip(find(keys, self.keys).tolist(), self.topics.tolist(), strict=True):
            if word >= 0:
                span = slice(starts[word], starts[word + 1])
                repeats = np.bincount(documents[span])[documents[span]]
                assignments[span][repeats >= _LEAST_REPEATS] = topic
