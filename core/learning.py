"""Learning the priors, and noticing that the likelihood has settled.

After a sweep each worker reports integer statistics of its shards. Every worker gets their sum,
and works out the same next `State` from it, with arithmetic that is the same on every CPU.

The priors follow Minka's fixed-point rule for a Dirichlet-multinomial. It needs sums of
digamma(n + a) - digamma(a) = 1 / a + 1 / (1 + a) + ... + 1 / (n - 1 + a) over many counts n, so
the statistics say how often each of those terms occurs, in bins.
"""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from sketchlda.corpus.shards import Vocabulary
from sketchlda.counts import by_document, tally
from sketchlda.settings import MAX_AVERAGED, MAX_SETTLING_ITERATIONS, Sampling
from sketchlda.sketch.hashing import find

#: Log-likelihoods are summed in whole numbers of this, so that their order does not matter.
LIKELIHOOD_UNIT = 2.0**-8

_LEARN_EVERY, _STEPS = 10, 100
_LOWEST_PRIOR, _HIGHEST_PRIOR = 1e-4, 100.0
_LEAST_OF_MEAN = 0.075  # A topic whose alpha is far below the others' would die out for good.
#: On a few short texts the likeliest priors drown the data, and all topics become one. So a topic's
#: alpha stays under a share of a document's tokens, and the sum of beta under one of a topic's.
_MOST_OF_DOCUMENT, _MOST_OF_TOPIC = 0.1, 0.5
_PROBE_CELLS, _MIN_PROBES = 2**17, 16
#: It has settled when the mean of a window gains less than this, per token, on the one before.
_WINDOW, _LEAST_GAIN, _EARLIEST = 40, 0.001, 90


def _bin_edges() -> np.ndarray:
    edges = list(range(17))
    while edges[-1] < 2**50:
        edges.append(edges[-1] * 3 // 2)
    return np.array(edges)


_EDGES = _bin_edges()
_DOCUMENT_BINS = int(np.searchsorted(_EDGES, 2**24)) + 1
#: For each bin, about the number whose reciprocal is the mean of its terms.
_MIDDLES = np.where(_EDGES[:-1] < 16, _EDGES[:-1], np.sqrt(_EDGES[:-1] * 1.0 * _EDGES[1:]) - 0.5)


class Probes(NamedTuple):
    """A sample of the words, whose exact counts stand for the whole table when beta is learned."""

    keys: np.ndarray
    #: How many words each stands for.
    weights: np.ndarray

    @classmethod
    def none(cls) -> "Probes":
        return cls(np.zeros(0, np.uint64), np.zeros(0))

    @classmethod
    def of(cls, vocabulary: Vocabulary, topics: int) -> "Probes":
        """Commoner words have more topics, and are likelier to be taken."""

        def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            listed = vocabulary.keys, vocabulary.frequencies
            for keys, frequencies in chain([listed], vocabulary.unlisted()):
                yield keys, np.sqrt(frequencies).astype(np.int64) + 1

        wanted = max(_PROBE_CELLS // topics, _MIN_PROBES)
        step, passed = max(sum(int(sizes.sum()) for _, sizes in parts()) // wanted, 1), 0
        taken, weights = [], []
        for keys, sizes in parts():
            order = np.argsort(sizes, kind="stable")
            ends = passed + sizes[order].cumsum()
            chosen = order[(ends + step // 2) // step > (ends - sizes[order] + step // 2) // step]
            taken.append(keys[chosen])
            weights.append(np.maximum(step / sizes[chosen], 1))
            passed += int(sizes.sum())
        order = np.argsort(np.concatenate(taken))
        return cls(np.concatenate(taken)[order], np.concatenate(weights)[order])


class State(NamedTuple):
    """What a sweep needs beyond the tokens' topics."""

    alpha: np.ndarray
    beta: float
    #: Rows of an earlier iteration and its log-likelihood per token. Late ones are thinned.
    curve: np.ndarray
    #: The iteration to end on, once the likelihood has settled. Until then 0.
    end: int

    @classmethod
    def first(cls, sampling: Sampling) -> "State":
        return cls(np.array(sampling.first_alpha, float), sampling.beta, np.zeros((0, 2)), 0)


class Learner:
    """The statistics are the log-likelihood, and after every 10th iteration also three tables."""

    def __init__(self, sampling: Sampling, probes: Probes, words: int, tokens: int) -> None:
        self._sampling, self._probes, self._words, self._tokens = sampling, probes, words, tokens
        topics = sampling.topics
        self._ends = np.cumsum(
            [1, _DOCUMENT_BINS, _DOCUMENT_BINS * topics, len(probes.keys) * topics]
        )

    def size(self, iteration: int) -> int:
        learns = not self._sampling.fixed_priors and self._sampling.topics > 1
        return int(self._ends[-1]) if learns and iteration % _LEARN_EVERY == 0 else 1

    def probes_in(self, keys: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """For a shard: rows of a probe's number, and where its tokens start and end."""
        words = find(keys, self._probes.keys)
        found = np.flatnonzero(words >= 0)
        return np.stack((found, starts[words[found]], starts[words[found] + 1]), axis=1)

    def count(
        self, documents: np.ndarray, assignments: np.ndarray, probes: np.ndarray
    ) -> np.ndarray:
        """A shard's statistics, all but the log-likelihood."""
        topics = self._sampling.topics
        starts, grouped = by_document(documents, assignments, int(documents.max(initial=0)) + 1)
        counts, lengths = tally(starts, grouped, topics), np.diff(starts)
        sizes = probes[:, 2] - probes[:, 1]
        tokens = np.arange(sizes.sum()) + np.repeat(probes[:, 1] - sizes.cumsum() + sizes, sizes)
        cells = np.repeat(probes[:, 0], sizes) * topics + assignments[tokens]
        tables = (
            _terms(lengths, np.zeros(len(lengths), int), 1, _DOCUMENT_BINS),
            _terms(counts.counts, counts.topics, topics, _DOCUMENT_BINS),
            np.bincount(cells, minlength=len(self._probes.keys) * topics),
        )
        return np.concatenate([[0], *(table.reshape(-1).astype(np.int64) for table in tables)])

    def advance(self, state: State, iteration: int, statistics: np.ndarray) -> State:
        """The state for the sweep after `iteration`, from the summed `statistics` of that."""
        state = self.with_likelihood(state, iteration, int(statistics[0]))
        if not state.end and _has_settled(state.curve[:, 1]):
            state = state._replace(end=iteration + 1 + MAX_AVERAGED)
        if len(statistics) == 1:
            return state
        _, lengths, by_topic, by_word = np.split(statistics, self._ends[:-1])
        by_topic = by_topic.reshape(_DOCUMENT_BINS, -1)
        state = state._replace(alpha=_fit_alpha(state.alpha, by_topic, lengths))
        if self._sampling.word_betas:
            return state
        by_word = by_word.reshape(-1, len(state.alpha))
        beta = _fit_beta(
            state.beta, by_word, self._probes.weights, by_topic.sum(axis=0), self._words
        )
        most = _MOST_OF_TOPIC * self._tokens / len(state.alpha) / self._words
        return state._replace(beta=min(beta, max(most, self._sampling.beta)))

    def with_likelihood(self, state: State, iteration: int, units: int) -> State:
        if iteration > MAX_SETTLING_ITERATIONS and 100 * iteration < 101 * state.curve[-1, 0]:
            return state
        point = iteration, units * LIKELIHOOD_UNIT / self._tokens
        return state._replace(curve=np.vstack((state.curve, point)))


def _has_settled(curve: np.ndarray) -> bool:
    if not _EARLIEST <= len(curve) + 1 <= MAX_SETTLING_ITERATIONS or (len(curve) + 1) % 10:
        return False
    gain = math.fsum(curve[-_WINDOW:]) - math.fsum(curve[-2 * _WINDOW : -_WINDOW])
    return gain < _LEAST_GAIN * _WINDOW


def _terms(
    counts: np.ndarray,
    columns: np.ndarray,
    width: int,
    bins: int,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """(bins, width): for each bin and column, how many of 0 to n - 1 lie in it, over all counts."""
    weights = np.ones(len(counts)) if weights is None else weights
    last = np.searchsorted(_EDGES, counts, "right") - 1
    cells = last * width + columns
    ending, rests = (
        np.bincount(cells, amounts, bins * width).reshape(bins, width)
        for amounts in (weights, weights * (counts - _EDGES[last]))
    )
    beyond = ending[::-1].cumsum(axis=0)[::-1] - ending
    return beyond * np.diff(_EDGES)[:bins, None] + rests


def _digamma_sums(terms: np.ndarray, priors: np.ndarray | float) -> np.ndarray:
    """By column. `cumsum` adds in one order everywhere, which `sum` does not promise."""
    return (terms / (_MIDDLES[: len(terms), None] + priors)).cumsum(axis=0)[-1]


def _fit_alpha(alpha: np.ndarray, by_topic: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    used = int(np.count_nonzero(lengths))
    highest = min(_MOST_OF_DOCUMENT * lengths.sum() / lengths[0], _HIGHEST_PRIOR)
    for _ in range(_STEPS):
        whole = _digamma_sums(lengths[:used, None], alpha.cumsum()[-1])
        alpha = alpha * _digamma_sums(by_topic[:used], alpha) / whole
        lowest = max(_LEAST_OF_MEAN * alpha.cumsum()[-1] / len(alpha), _LOWEST_PRIOR)
        alpha = alpha.clip(lowest, highest)
    return alpha


def _fit_beta(
    beta: float, by_word: np.ndarray, weights: np.ndarray, totals: np.ndarray, words: int
) -> float:
    rows, topics = np.nonzero(by_word)
    if len(rows) == 0:
        return beta
    bins = len(_MIDDLES)
    cells = _terms(by_word[rows, topics], np.zeros_like(rows), 1, bins, weights[rows])
    wholes = _terms(totals, np.zeros_like(totals), 1, bins)
    for _ in range(_STEPS):
        beta *= _digamma_sums(cells, beta)[0] / (words * _digamma_sums(wholes, words * beta)[0])
        beta = min(max(float(beta), _LOWEST_PRIOR), _HIGHEST_PRIOR)
    return beta
