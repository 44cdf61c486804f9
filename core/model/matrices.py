"""A model's numbers as arrays, for the exports and the report."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sketchlda.errors import InputError
from sketchlda.model.stored import StoredModel
from sketchlda.storage import arrayfile
from sketchlda.system.memory import require_memory

_PART_CELLS = 2**20


def columns(info: dict[str, Any]) -> list[str]:
    """The names of the columns of a document's shares: the topics, then the super-topics."""
    levels = ("topic", info["topics"]), ("super_topic", info["super_topics"])
    return [f"{level}_{n}" for level, count in levels for n in range(count)]


def document_topics(stored: StoredModel) -> Iterator[tuple[list[str], np.ndarray, np.ndarray]]:
    """Yield the training documents in parts: ids, shares (documents, `columns`), and lengths."""
    width = stored.family.topics * max(stored.family.supers, 1)
    step = max(_PART_CELLS // width, 1)
    for ids, counts in stored.documents():
        for start in range(0, len(ids), step):
            dense = counts.dense(np.arange(start, min(start + step, len(ids))), width)
            mixtures = stored.family.shares(stored.fitted, dense)
            yield ids[start : start + step], mixtures, dense.sum(axis=1).astype(np.int64)


class WordTable:
    """The listed words' counts, sorted by topic so that one topic can be read at a time."""

    def __init__(self, stored: StoredModel) -> None:
        self._model = model = stored.word_topics
        self.words = arrayfile.unpack_strings(model.listed.words)
        starts, topics, counts = model.counts
        rows = np.repeat(np.arange(len(self.words)), np.diff(starts))
        order = topics.argsort(kind="stable")
        self._rows, self._counts = rows[order], counts[order] / model.sweeps
        self._starts = np.searchsorted(topics[order], np.arange(model.topics + 1))
        self._betas = model.betas(model.listed.keys)
        self.frequencies = np.bincount(self._rows, self._counts, len(self.words))

    def topic(self, topic: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, tokens and P(word | topic) of the words in a topic, the most tokens first."""
        span = slice(*self._starts[topic : topic + 2])
        order = np.argsort(-self._counts[span], kind="stable")
        rows, counts = self._rows[span][order], self._counts[span][order]
        return rows, counts, (counts + self._betas[rows]) / self._model.norm[topic]


def pyldavis(stored: StoredModel) -> dict[str, Any]:
    topics, table = stored.info["topics"], WordTable(stored)
    if topics < 2:
        raise InputError("pyLDAvis cannot show one topic: train with more")
    cells = topics * (len(table.words) + stored.info["documents"])
    require_memory(24 * cells, "pyLDAvis's dense arrays", "use `sketchlda report`")
    probabilities = stored.word_topics.probabilities(stored.listed.keys).T
    _, mixtures, lengths = zip(*document_topics(stored), strict=True)
    nonempty = np.concatenate(lengths) > 0
    return {
        "topic_term_dists": probabilities / probabilities.sum(axis=1, keepdims=True),
        "doc_topic_dists": np.concatenate(mixtures)[nonempty, :topics],
        "doc_lengths": np.concatenate(lengths)[nonempty],
        "vocab": table.words,
        "term_frequency": table.frequencies,
    }
