"""The training documents that best show each topic."""

from collections.abc import Iterable

import numpy as np

from sketchlda.corpus.shards import Corpus
from sketchlda.families.counts import Counts
from sketchlda.model.stored import Examples
from sketchlda.storage import arrayfile

_DOUBT = 20  # Tokens added to each length, so that three words on a topic are no shining example.
_CANDIDATE = np.dtype(
    [("topic", "u2"), ("score", "f8"), ("share", "f8"), ("shard", "i8"), ("row", "i8")]
)


def candidates(documents: Counts, shard: int, topics: int) -> np.ndarray:
    """A shard's best. A document is a candidate only for topics of which it has tokens."""
    rows = np.repeat(np.arange(len(documents.starts) - 1), np.diff(documents.starts))
    lengths = np.bincount(rows, documents.counts)[rows]
    scores, best = documents.counts / (lengths + _DOUBT), np.zeros(topics)
    np.maximum.at(best, documents.topics, scores)
    is_near = 3 * scores >= best[documents.topics]  # Spares sorting the rest, if these are enough.
    too_few = np.bincount(documents.topics[is_near], minlength=topics) < _kept(topics)
    near = np.flatnonzero(is_near | too_few[documents.topics])
    found = np.empty(len(near), _CANDIDATE)
    found["topic"], found["score"], found["row"] = documents.topics[near], scores[near], rows[near]
    found["share"], found["shard"] = documents.counts[near] / lengths[near], shard
    return best_of([found], topics)


def best_of(parts: Iterable[np.ndarray], topics: int) -> np.ndarray:
    """Twice as many as are kept in the end, since some will be copies of each other."""
    found = np.concatenate(list(parts))
    found = found[np.lexsort((found["row"], found["shard"], -found["score"], found["topic"]))]
    ranks = np.arange(len(found)) - np.searchsorted(found["topic"], found["topic"])
    return found[ranks < 2 * _kept(topics)]


def choose(found: np.ndarray, corpus: Corpus, topics: int, base: Examples | None) -> Examples:
    rows = base.rows() if base else []
    for shard in np.unique(found["shard"]).tolist():
        ids, excerpts = arrayfile.unpack_strings(corpus.shard(shard).ids), corpus.excerpts(shard)
        for topic, score, share, _, row in found[found["shard"] == shard].tolist():
            rows.append((topic, score, share, ids[row], excerpts[row]))
    kept: list[dict[str, tuple[int, float, float, str, str]]] = [{} for _ in range(topics)]
    for example in sorted(rows, key=lambda example: -example[1]):
        topic, _, _, name, excerpt = example
        if len(kept[topic]) < _kept(topics):
            kept[topic].setdefault(excerpt or name, example)
    numbers, scores, shares, names, texts = zip(*(e for t in kept for e in t.values()), strict=True)
    strings = arrayfile.pack_strings(list(names)), arrayfile.pack_strings(list(texts))
    return Examples(np.array(numbers, np.uint16), np.array(scores), np.array(shares), *strings)


def _kept(topics: int) -> int:
    return 10 if topics <= 500 else 3
