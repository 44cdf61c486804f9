"""A head start for the sampler: rough clusters of documents, one for each topic.

A few rounds of spherical k-means run on a sample of bounded size, over which words a document has,
weighted by their rarity. Workers then start each document on the topic of its nearest cluster.
"""

from typing import Any, NamedTuple

import numpy as np

from sketchlda.corpus.shards import MAX_SHARD_DOCUMENTS, Corpus
from sketchlda.families.counts import Counts, tally
from sketchlda.sketch.hashing import find
from sketchlda.system.jit import index, kernel
from sketchlda.system.randomness import Purpose, random_numbers, stream
from sketchlda.training.subsample import Sample, sample_pairs
from sketchlda.training.word_priors import WordPriors

_MAX_TOKENS = 2**21
_DOCUMENT_TOKENS = 2**11  # Books are thinned, so that the sample has more of them than topics.
_SCORE_CELLS = 2**22


class _Effort(NamedTuple):
    rounds: int
    tokens_per_topic: int
    #: Of a cluster's heaviest word. Lighter ones are dropped, for speed.
    least_weight: float


_QUICK, _THOROUGH = _Effort(4, 2**14, 0.2), _Effort(10, 2**17, 0.03)


class Centroids(NamedTuple):
    """For each of the sorted `keys`, as CSR rows, the clusters that it speaks for and how much."""

    keys: np.ndarray
    starts: np.ndarray
    topics: np.ndarray
    weights: np.ndarray

    @classmethod
    def none(cls) -> "Centroids":
        return cls(*(np.zeros(n, kind) for n, kind in ((0, "u8"), (1, "i8"), (0, "u2"), (0, "f4"))))

    def nearest(
        self, keys: np.ndarray, starts: np.ndarray, documents: np.ndarray, topics: int
    ) -> np.ndarray:
        """The nearest cluster of each document of a shard, or -1 if it shares no word with any."""
        count, rows = int(documents.max(initial=0)) + 1, find(self.keys, keys)
        nearest, step = [], max(_SCORE_CELLS // topics, MAX_SHARD_DOCUMENTS)
        for first in range(0, count, step):
            scores = np.zeros((min(step, count - first), topics), np.float32)
            _score(self.starts, self.topics, self.weights, rows, starts, documents, first, scores)
            nearest.append(np.where(scores.max(axis=1) > 0, scores.argmax(axis=1), -1))
        return np.concatenate(nearest)


class WarmStart(NamedTuple):
    """Topics over the commonest words: Morris cells for the sorted `keys`, then an empty row."""

    keys: np.ndarray
    cells: np.ndarray
    totals: np.ndarray


def find_centroids(
    corpus: Corpus,
    topics: int,
    seed: int,
    word_priors: WordPriors | None = None,
    map_parallel: Any = map,
    thorough: bool = False,
) -> Centroids:
    rounds, tokens_per_topic, least_weight = _THOROUGH if thorough else _QUICK
    wanted, key = min(tokens_per_topic * topics, _MAX_TOKENS), stream(Purpose.KMEANS, seed)
    pairs = sample_pairs(
        corpus, corpus.vocabulary.keys, wanted, _DOCUMENT_TOKENS, key, map_parallel
    )
    words, starts, documents = Sample.of_pairs(pairs[np.diff(pairs, prepend=-1) != 0])
    keys, sizes = corpus.vocabulary.keys[words], np.bincount(documents)
    present = np.flatnonzero(sizes)
    # Rounded, since the last bit of a logarithm varies between platforms.
    rarity = np.round(16 * np.log((len(present) + 1) / np.diff(starts)))
    # Long documents found more clusters, since topics should be alike in tokens, not documents.
    chances = random_numbers(key, len(present)) / sizes[present]
    founders = present[np.argsort(chances, kind="stable")[:topics]]
    clusters = np.full(present.max(initial=0) + 1, -1)
    clusters[founders] = np.arange(len(founders))
    pinned = np.full(len(clusters), -1)
    if word_priors and len(word_priors.seed_keys):
        pinned = _seed_words(word_priors).nearest(keys, starts, documents, topics)
        clusters[np.isin(clusters, pinned)] = -1
    for done in range(1, rounds + 1):
        clusters = np.where(pinned < 0, clusters, pinned)
        # Documents in no cluster are counted under one more topic, which gets no weight.
        members = np.where(clusters < 0, topics, clusters).astype(np.uint16)[documents]
        centroids = _centres(
            keys, tally(starts, members[None], topics + 1), rarity, topics, least_weight
        )
        if done < rounds:
            clusters = centroids.nearest(keys, starts, documents, topics)
    return centroids


def _seed_words(word_priors: WordPriors) -> Centroids:
    """Under these, a document is nearest to the topic of which it has the most seed words."""
    keys, starts = np.unique(word_priors.seed_keys, return_index=True)
    size = len(word_priors.seed_keys)
    return Centroids(
        keys, np.append(starts, size), word_priors.seed_topics, np.ones(size, np.float32)
    )


def _centres(
    keys: np.ndarray, counts: Counts, rarity: np.ndarray, topics: int, least: float
) -> Centroids:
    rarities = np.repeat(rarity, np.diff(counts.starts))
    weights = counts.counts * rarities
    heaviest = np.zeros(topics + 1)
    np.maximum.at(heaviest, counts.topics, weights)
    kept = (weights > least * heaviest[counts.topics]) & (counts.topics < topics)
    clusters, weights = counts.topics[kept], weights[kept]
    weights *= rarities[kept] / np.sqrt(np.bincount(clusters, weights**2))[clusters]
    starts = np.append(0, kept.cumsum())[counts.starts]
    used = np.flatnonzero(np.diff(starts))
    return Centroids(
        keys[used], np.append(starts[used], starts[-1]), clusters, weights.astype(np.float32)
    )


@kernel
def _score(
    centroid_starts: np.ndarray,
    seed_topics: np.ndarray,
    centroid_weights: np.ndarray,
    rows: np.ndarray,
    starts: np.ndarray,
    documents: np.ndarray,
    first: int,
    scores: np.ndarray,
) -> None:
    for word in range(len(rows)):
        if rows[word] < 0:
            continue
        entries = range(index(centroid_starts[rows[word]]), index(centroid_starts[rows[word] + 1]))
        previous = np.int64(-1)
        for i in range(starts[word], starts[word + 1]):
            document = np.int64(documents[index(i)]) - first
            if document != previous and 0 <= document < len(scores):
                for entry in entries:
                    scores[index(document), seed_topics[entry]] += centroid_weights[entry]
            previous = document
