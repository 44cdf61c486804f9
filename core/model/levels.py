"""The lists of a model's topics and super-topics. The listed words' counts may come in parts."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from sketchlda.counts import Counts, heaviest_rows
from sketchlda.errors import InputError
from sketchlda.model.saved import Saved


def topics(saved: Saved, counts: Iterable[Counts], top: int) -> list[dict[str, Any]]:
    _require_top(top)
    shares = (saved.listed.totals / saved.listed.totals.sum()).tolist()
    words = saved.listed.spell(heaviest_rows(counts, len(shares), top))
    found = [{"topic": n, "share": shares[n], "words": own} for n, own in enumerate(words)]
    for topic, own in enumerate(parents(saved) if saved.family.supers else ()):
        found[topic]["super_topics"] = own.tolist()
    return found


def super_topics(saved: Saved, counts: Iterable[Counts], top: int) -> list[dict[str, Any]]:
    _require_top(top)
    if not saved.family.supers:
        return []
    weights, shares = children(saved), (saved.pairs.sum(axis=1) / saved.pairs.sum()).tolist()
    per_count = weights / np.maximum(saved.listed.totals, 1)
    rows = [np.zeros(0, np.int64)] * len(shares)
    best: list[np.ndarray] = [np.zeros(0)] * len(shares)
    first = 0
    for part in counts:
        size = len(part.starts) - 1
        words = np.repeat(np.arange(size), np.diff(part.starts))
        for n, own in enumerate(per_count):
            scores = np.append(best[n], np.bincount(words, part.counts * own[part.topics], size))
            kept = np.argsort(-scores, kind="stable")[:top]
            rows[n], best[n] = np.append(rows[n], first + np.arange(size))[kept], scores[kept]
        first += size
    return [
        {"super_topic": n, "share": shares[n], "words": words, "topics": weights[n].tolist()}
        for n, words in enumerate(saved.listed.spell(rows))
    ]


def children(saved: Saved) -> np.ndarray:
    """(super-topics, topics): P(topic | super-topic), over the training tokens."""
    return _normalised(saved.pairs)


def parents(saved: Saved) -> np.ndarray:
    """(topics, super-topics): P(super-topic | topic)."""
    return _normalised(saved.pairs.T)


def _normalised(counts: np.ndarray) -> np.ndarray:
    """A row without tokens is even."""
    weights = counts + (counts.sum(axis=1, keepdims=True) == 0)
    return weights / weights.sum(axis=1, keepdims=True)


def _require_top(top: int) -> None:
    if top < 1:
        raise InputError(f"the number of top words must be at least 1, not {top}")
