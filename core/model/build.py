"""From a finished run to the parts of a model."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.shards import Corpus
from sketchlda.counts import Counts, concatenate, regroup, tally
from sketchlda.model.words import WordList, sum_estimates
from sketchlda.run import RunFolder
from sketchlda.settings import Sampling
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.hashing import find

MAX_LISTED_WORDS = 500_000
_PENDING_ENTRIES = 2**22  # Shards' counts are merged once this many pairs have gathered.


class DocumentList(NamedTuple):
    """The training documents' ids, and their tokens by topic after the last sweep."""

    ids: list[str]
    counts: Counts


class Learned(NamedTuple):
    listed: WordList
    sketch: CountMin
    documents: DocumentList

    def digest(self, sampling: Sampling) -> str:
        integers = {name: a for name, a in self.listed.arrays().items() if a.dtype.kind != "f"}
        facts = [sampling.alpha, sampling.beta, self.sketch.shape.describe()]
        return arrayfile.checksum({**integers, "cells": self.sketch.cells}, facts)


class _ShardCounts(NamedTuple):
    rows: np.ndarray
    words: Counts
    documents: DocumentList


def build(corpus: Corpus, run: RunFolder, threads: int) -> Learned:
    """Count the saved assignments of the last sweeps exactly, a few shards at a time."""
    sampling, vocabulary = run.plan.sampling, corpus.vocabulary
    topics = sampling.topics
    chosen = vocabulary.commonest(MAX_LISTED_WORDS)
    keys, other_keys = vocabulary.keys[chosen], np.delete(vocabulary.keys, chosen)

    def count_shard(number: int) -> _ShardCounts:
        shard = corpus.shard(number)
        samples = np.stack([run.restore(iteration, number) for iteration in sampling.averaged])
        ids = arrayfile.unpack_strings(shard.ids)
        by_document = samples[-1:].take(np.argsort(shard.documents, kind="stable"), axis=1)
        starts = np.append(0, np.bincount(shard.documents, minlength=len(ids)).cumsum())
        documents = DocumentList(ids, tally(starts, by_document, topics))
        return _ShardCounts(find(keys, shard.keys), tally(shard.starts, samples, topics), documents)

    totals = np.zeros(topics, np.int64)
    documents: list[DocumentList] = []
    rows: list[np.ndarray] = []
    parts: list[Counts] = []
    shards = range(len(corpus.shard_tokens))
    with ThreadPoolExecutor(threads) as pool:
        for first in shards[::threads]:
            for shard in pool.map(count_shard, shards[first : first + threads]):
                by_topic = np.bincount(shard.words.topics, shard.words.counts, topics)
                totals += by_topic.astype(np.int64)
                documents.append(shard.documents)
                rows.append(shard.rows)
                parts.append(shard.words)
            pending = sum(len(part.topics) for part in parts[1:])
            last = first + threads >= len(shards)
            if last or pending > max(_PENDING_ENTRIES, len(parts[0].topics)):
                parts = [regroup(concatenate(parts), np.concatenate(rows), len(keys), topics)]
                rows = [np.arange(len(keys))]

    sketch = run.published()
    other_estimates = sum_estimates(sketch, other_keys)
    listed = WordList(
        words=[vocabulary.words[i] for i in chosen],
        keys=keys,
        counts=parts[0],
        sweeps=len(sampling.averaged),
        other_keys=other_keys,
        totals=totals,
        other_estimates=other_estimates,
        all_estimates=other_estimates + sum_estimates(sketch, keys),
    )
    ids = [name for part in documents for name in part.ids]
    return Learned(listed, sketch, DocumentList(ids, concatenate([d.counts for d in documents])))
