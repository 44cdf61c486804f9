"""A model's numbers as tables, for other programs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sketchlda import arrayfile
from sketchlda.errors import InputError
from sketchlda.model.saved import Saved
from sketchlda.sizes import require_memory

_PART_CELLS = 2**20


def columns(info: dict[str, Any]) -> list[str]:
    """The names of a document's shares."""
    levels = ("topic", info["topics"]), ("super_topic", info["super_topics"])
    return [f"{level}_{n}" for level, count in levels for n in range(count)]


def document_topics(saved: Saved) -> Iterator[tuple[list[str], np.ndarray, np.ndarray]]:
    """The training documents in parts: their ids, their shares as `columns`, and their tokens."""
    width = saved.family.topics * max(saved.family.supers, 1)
    step = max(_PART_CELLS // width, 1)
    for ids, counts in saved.documents():
        for start in range(0, len(ids), step):
            dense = counts.dense(np.arange(start, min(start + step, len(ids))), width)
            mixtures = saved.family.shares(saved.fitted, dense)
            yield ids[start : start + step], mixtures, dense.sum(axis=1).astype(np.int64)


class WordTable:
    """The listed words' counts, by topic."""

    def __init__(self, saved: Saved) -> None:
        self._model = model = saved.word_topics
        self.words = arrayfile.unpack_strings(model.listed.words)
        starts, topics, counts = model.counts
        rows, order = (
            np.repeat(np.arange(len(self.words)), np.diff(starts)),
            topics.argsort(kind="stable"),
        )
        self._rows, self._counts = rows[order], counts[order] / model.sweeps
        self._starts = np.searchsorted(topics[order], np.arange(model.topics + 1))
        self._betas = model.betas(model.listed.keys)
        self.frequencies = np.bincount(self._rows, self._counts, len(self.words))

    def topic(self, topic: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The words that have tokens in it, the likeliest first: rows, tokens, P(word | topic)."""
        span = slice(*self._starts[topic : topic + 2])
        order = np.argsort(-self._counts[span], kind="stable")
        rows, counts = self._rows[span][order], self._counts[span][order]
        return rows, counts, (counts + self._betas[rows]) / self._model.norm[topic]


def pyldavis(saved: Saved) -> dict[str, Any]:
    topics, table = saved.info["topics"], WordTable(saved)
    if topics < 2:
        raise InputError("pyLDAvis cannot show one topic: train with more")
    cells = topics * (len(table.words) + saved.info["documents"])
    require_memory(24 * cells, "pyLDAvis's dense arrays", "use `sketchlda report`")
    chances = saved.word_topics.probabilities(saved.listed.keys).T
    _, mixtures, lengths = zip(*document_topics(saved), strict=True)
    filled = np.concatenate(lengths) > 0
    return {
        "topic_term_dists": chances / chances.sum(axis=1, keepdims=True),
        "doc_topic_dists": np.concatenate(mixtures)[filled, :topics],
        "doc_lengths": np.concatenate(lengths)[filled],
        "vocab": table.words,
        "term_frequency": table.frequencies,
    }
