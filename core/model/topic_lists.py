"""The lists of a model's topics and super-topics. The listed words' counts may come in parts."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from sketchlda.errors import InputError
from sketchlda.families.counts import Counts, heaviest_rows
from sketchlda.model.stored import StoredModel


def topics(stored: StoredModel, counts: Iterable[Counts], top: int) -> list[dict[str, Any]]:
    _require_top(top)
    shares = (stored.listed.totals / stored.listed.totals.sum()).tolist()
    words = stored.listed.spell(heaviest_rows(counts, len(shares), top))
    found = [{"topic": n, "share": shares[n], "words": own} for n, own in enumerate(words)]
    for topic, own in enumerate(parents(stored) if stored.family.supers else ()):
        found[topic]["super_topics"] = own.tolist()
    return found


def super_topics(stored: StoredModel, counts: Iterable[Counts], top: int) -> list[dict[str, Any]]:
    _require_top(top)
    if not stored.family.supers:
        return []
    weights, shares = children(stored), (stored.pairs.sum(axis=1) / stored.pairs.sum()).tolist()
    per_count = weights / np.maximum(stored.listed.totals, 1)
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
        for n, words in enumerate(stored.listed.spell(rows))
    ]


def children(stored: StoredModel) -> np.ndarray:
    """(super-topics, topics): P(topic | super-topic), over the training tokens."""
    return _normalised(stored.pairs)


def parents(stored: StoredModel) -> np.ndarray:
    """(topics, super-topics): P(super-topic | topic)."""
    return _normalised(stored.pairs.T)


def _normalised(counts: np.ndarray) -> np.ndarray:
    """A row without tokens is even."""
    weights = counts + (counts.sum(axis=1, keepdims=True) == 0)
    return weights / weights.sum(axis=1, keepdims=True)


def _require_top(top: int) -> None:
    if top < 1:
        raise InputError(f"the number of top words must be at least 1, not {top}")


def read_topics(folder: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """What `topics()` and `super_topics()` of the model give, without holding it in memory."""
    stored = StoredModel.open(folder)
    return topics(stored, stored.counts(), 10), super_topics(stored, stored.counts(), 10)
