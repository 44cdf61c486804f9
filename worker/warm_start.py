"""The warm start: the sampler is run on a small subsample, and workers begin from its topics.

Most iterations go into arranging the topics, which a sample does as well at a fraction of the cost.
The sample has only the commonest words, and long documents are thinned. Its beta is high, which
lets topics rearrange freely. That alone would starve the small topics, so they are favoured,
unless alpha is to be learned: then topics may well differ in size.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sketchlda.corpus.shards import MAX_SHARD_DOCUMENTS, Corpus
from sketchlda.families import FAMILIES
from sketchlda.settings import MAX_DENSE_TOPICS, Sampling
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.hashing import find
from sketchlda.sketch.layout import Layout
from sketchlda.system.jit import index, kernel
from sketchlda.system.lanes import WIDTH
from sketchlda.system.randomness import Purpose, stream
from sketchlda.training.bursts import BurstTopics
from sketchlda.training.kmeans import Centroids, WarmStart, find_centroids
from sketchlda.training.learning import BetaSample
from sketchlda.training.plan import Plan
from sketchlda.training.subsample import Sample, sample_pairs
from sketchlda.training.word_priors import SeedWordTokens, WordPriors, pin
from sketchlda.worker.sampling.dense import Tokens, assign_first, sweep
from sketchlda.worker.sampling.weights import Weights, make_weights

_WORDS = 2**13
_DOCUMENT_TOKENS = 128
_MAX_SHARE = 0.25
#: The subsample's least and preferred size. Below the least there is no warm start.
_LEAST_TOKENS_PER_TOPIC, _TOKENS_PER_TOPIC = 1000, 12_000
_TOKENS_FOR_FEW_TOPICS = 500_000
#: The budget: as much work as `_SWEEPS` sweeps of the corpus, but at most `_MAX_ITERATIONS`.
_SWEEPS, _MAX_ITERATIONS = 8, 60
_SHARDS = 4
#: The sum of all betas over an average topic's tokens: (first, last) iteration, and for the corpus.
_SMOOTHING, _THOROUGH_SMOOTHING, _CORPUS_SMOOTHING = (0.25, 0.15), (0.1, 0.05), 0.05
#: Favours small topics: a topic's total is taken to be further from the mean by this share.
_SIZE_BALANCING = 0.5
_MORRIS = Counter.named("morris8")


def make_plan(
    corpus: Corpus, sampling: Sampling, layout: Layout, map_parallel: Callable[..., Any] = map
) -> Plan:
    """Plan a run, with its initialisation: centroids and warm start. The paper's rule has none."""
    word_priors = WordPriors.of(sampling, corpus.vocabulary, corpus.tokenizer)
    centroids, warm_start, super_centroids, seed = Centroids.none(), None, None, sampling.seed
    if sampling.sampler != "paper":
        topics, thorough = sampling.topics, sampling.thorough_start
        centroids = find_centroids(corpus, topics, seed, word_priors, map_parallel, thorough)
        if FAMILIES[sampling.model].takes_warm_start:
            warm_start = _train_on_sample(corpus, sampling, centroids, word_priors, map_parallel)
    burst_topics = None
    if sampling.model == "lda" and sampling.sampler != "paper" and not warm_start:
        seeded = word_priors.seed_topics
        burst_topics = BurstTopics.of(corpus.vocabulary, corpus.tokens, topics, seeded, seed)
    if sampling.supers:
        super_centroids = find_centroids(corpus, sampling.supers, seed, map_parallel=map_parallel)
    fixed = sampling.fixed_priors
    beta_sample = BetaSample.none() if fixed else BetaSample.of(corpus.vocabulary, sampling.topics)
    return Plan(
        corpus_digest=corpus.digest,
        words=corpus.words,
        tokens=corpus.tokens,
        sampling=sampling,
        layout=layout,
        centroids=centroids,
        super_centroids=super_centroids,
        word_priors=word_priors,
        beta_sample=beta_sample,
        warm_start=warm_start,
        burst_topics=burst_topics,
    )


def start_from(
    warm_start: WarmStart, sampling: Sampling, number: int, keys: np.ndarray, tokens: Tokens
) -> None:
    """Sweep shard `number` under the warm start's topics, in which other words have no counts."""
    rows = find(warm_start.keys, keys) % len(warm_start.cells)  # The last row is empty.
    remapped = tokens._replace(rows=rows.astype(np.uint32).reshape(-1, 1))
    weights = _weights(warm_start, warm_start.totals, sampling.initial_alpha, _CORPUS_SMOOTHING)
    sweep(weights, remapped, stream(Purpose.START, sampling.seed, number))


def _train_on_sample(
    corpus: Corpus,
    sampling: Sampling,
    centroids: Centroids,
    word_priors: WordPriors,
    map_parallel: Callable[..., Any],
) -> WarmStart | None:
    topics, key = sampling.topics, partial(stream, Purpose.WARM_START, sampling.seed)
    preferred = max(_TOKENS_PER_TOPIC * topics, _TOKENS_FOR_FEW_TOPICS)
    wanted = min(corpus.tokens * _MAX_SHARE, preferred)
    if not 1 < topics <= MAX_DENSE_TOPICS or wanted < _LEAST_TOKENS_PER_TOPIC * topics:
        return None
    keys = corpus.vocabulary.commonest(min(_WORDS, len(corpus.vocabulary.keys)))
    pairs = sample_pairs(corpus, keys, wanted, _DOCUMENT_TOKENS, key(), map_parallel)
    if len(pairs) == 0:
        return None
    count = _SHARDS * (int(pairs.astype(np.uint16).max()) // (_SHARDS * MAX_SHARD_DOCUMENTS) + 1)
    shard_numbers = pairs.astype(np.uint16) % np.uint16(count)

    def shard(number: int) -> tuple[Tokens, SeedWordTokens]:
        words, starts, documents = Sample.of_pairs(pairs[np.flatnonzero(shard_numbers == number)])
        documents //= np.uint16(count)
        rows = words.astype(np.uint32).reshape(-1, 1)
        tokens = Tokens(rows, starts, documents, np.zeros(len(documents), sampling.assignment_type))
        clusters = centroids.nearest(keys[words], starts, documents, topics)
        assign_first(tokens, clusters, topics, key(0, number))
        return tokens, word_priors.pins(keys[words], starts)

    def recount(iteration: int) -> WarmStart:
        counts, totals = np.zeros((len(keys) + 1, topics), np.uint32), np.zeros(topics, np.int64)
        for tokens, shard_pins in zip(shards, pins, strict=True):
            pin(tokens.assignments, shard_pins)
            _count(tokens, counts, totals)
        return WarmStart(keys, _MORRIS.encode(counts, key(iteration)), totals)

    evening = _SIZE_BALANCING if sampling.fixed_priors else 0
    first, last = _THOROUGH_SMOOTHING if sampling.thorough_start else _SMOOTHING
    shards, pins = zip(*map_parallel(shard, range(count)), strict=True)
    warm_start, iterations = recount(0), min(_SWEEPS * corpus.tokens // len(pairs), _MAX_ITERATIONS)
    for iteration in range(1, iterations + 1):
        smoothing = first + (last - first) * iteration / iterations
        totals = warm_start.totals + evening * (warm_start.totals - warm_start.totals.mean())
        weights = _weights(warm_start, np.maximum(totals, 0), sampling.initial_alpha, smoothing)
        streams = [key(iteration, number) for number in range(count)]
        list(map_parallel(partial(sweep, weights), shards, streams))
        warm_start = recount(iteration)
    return warm_start


def _weights(
    warm_start: WarmStart, totals: np.ndarray, alpha: list[float], smoothing: float
) -> Weights:
    words, cells = len(warm_start.keys), np.append(warm_start.cells, np.zeros(WIDTH, np.uint8))
    beta = smoothing * warm_start.totals.mean() / words
    return make_weights(cells, _MORRIS, totals, np.array(alpha), beta, words)


@kernel
def _count(tokens: Tokens, counts: np.ndarray, totals: np.ndarray) -> None:
    rows, starts, _, assignments = tokens
    for word in range(len(rows)):
        for i in range(starts[word], starts[word + 1]):
            counts[rows[word, 0], assignments[index(i)]] += 1
            totals[assignments[index(i)]] += 1
