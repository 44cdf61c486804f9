"""The training documents that best show each topic."""

import numpy as np

from sketchlda.corpus.shards import Corpus
from sketchlda.families.counts import Counts
from sketchlda.model.stored import Examples
from sketchlda.storage import arrayfile

_LENGTH_PRIOR = 20  # Tokens added to each length, so that very short documents rank low.
_CANDIDATE = np.dtype(
    [("topic", "u2"), ("score", "f8"), ("share", "f8"), ("shard", "i8"), ("row", "i8")]
)


def candidates(documents: Counts, shard: int, topics: int) -> np.ndarray:
    """A shard's best documents for each topic, among those that have tokens in it."""
    rows = np.repeat(np.arange(len(documents.starts) - 1), np.diff(documents.starts))
    lengths = np.bincount(rows, documents.counts)[rows]
    scores, best = documents.counts / (lengths + _LENGTH_PRIOR), np.zeros(topics)
    np.maximum.at(best, documents.topics, scores)
    is_near = 3 * scores >= best[documents.topics]  # Spares sorting the rest, if these are enough.
    too_few = np.bincount(documents.topics[is_near], minlength=topics) < _per_topic(topics)
    near = np.flatnonzero(is_near | too_few[documents.topics])
    entries = np.empty(len(near), _CANDIDATE)
    entries["topic"], entries["shard"], entries["row"] = documents.topics[near], shard, rows[near]
    entries["score"], entries["share"] = scores[near], documents.counts[near] / lengths[near]
    return best_of([entries], topics)


def best_of(parts: list[np.ndarray], topics: int) -> np.ndarray:
    """Each topic's best candidates: twice as many as are stored, since some will be copies."""
    entries = np.concatenate(parts)
    order = np.lexsort((entries["row"], entries["shard"], -entries["score"], entries["topic"]))
    entries = entries[order]
    ranks = np.arange(len(entries)) - np.searchsorted(entries["topic"], entries["topic"])
    return entries[ranks < 2 * _per_topic(topics)]


def choose(entries: np.ndarray, corpus: Corpus, topics: int, base: Examples | None) -> Examples:
    """The final examples, from the candidate `entries` and the base model's, without copies."""
    rows = base.rows() if base else []
    for shard in np.unique(entries["shard"]).tolist():
        ids, excerpts = arrayfile.unpack_strings(corpus.shard(shard).ids), corpus.excerpts(shard)
        for topic, score, share, _, row in entries[entries["shard"] == shard].tolist():
            rows.append((topic, score, share, ids[row], excerpts[row]))
    kept: list[dict[str, tuple[int, float, float, str, str]]] = [{} for _ in range(topics)]
    for example in sorted(rows, key=lambda example: -example[1]):
        topic, _, _, name, excerpt = example
        if len(kept[topic]) < _per_topic(topics):
            kept[topic].setdefault(excerpt or name, example)
    numbers, scores, shares, names, texts = zip(*(e for t in kept for e in t.values()), strict=True)
    return Examples(
        topics=np.array(numbers, np.uint16),
        scores=np.array(scores),
        shares=np.array(shares),
        ids=arrayfile.pack_strings(list(names)),
        excerpts=arrayfile.pack_strings(list(texts)),
    )


def _per_topic(topics: int) -> int:
    return 10 if topics <= 500 else 3
