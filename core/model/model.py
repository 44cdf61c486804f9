"""A trained model, as `sketchlda.load` gives it."""

from collections.abc import Iterable, Iterator
from copy import deepcopy
from typing import Any

import numpy as np

from sketchlda.corpus.tokenizer import JOINER
from sketchlda.errors import InputError
from sketchlda.model import tables
from sketchlda.model.evaluation import CompletionScore, WindowCounts
from sketchlda.model.inference import infer_mixture
from sketchlda.model.saved import Saved
from sketchlda.randomness import random_numbers
from sketchlda.sizes import require_memory
from sketchlda.sketch.hashing import word_keys
from sketchlda.texts import Bag, Text, as_document, several, several_texts, strings

_COHERENCE_WORDS, _DIVERSITY_WORDS = 10, 25
_PART_CELLS = 2**21


class Model:
    """A trained topic model. Get one from `sketchlda.load`."""

    def __init__(self, saved: Saved) -> None:
        self._saved, self._info, self._tokenizer = saved, saved.info, saved.tokenizer
        self._words, self._examples = saved.word_topics, saved.examples
        self._alpha = np.array(saved.info["alpha"])

    def __repr__(self) -> str:
        info = self._info
        return f"<sketchlda.Model: {info['topics']} topics from {info['documents']:,} documents>"

    def info(self) -> dict[str, Any]:
        """The settings and sizes that `sketchlda info --json` prints."""
        return deepcopy(self._info)

    def topics(self, top: int = 10) -> list[dict[str, Any]]:
        """For each topic its number, its `share` of the tokens, and its `top` likeliest `words`."""
        return self._words.listed.topics([self._words.counts], top)

    def examples(self, top: int = 3) -> list[list[dict[str, Any]]]:
        """For each topic, the `id`, `share` and `excerpt` of the documents that best show it."""
        if top < 1:
            raise InputError(f"the number of examples must be at least 1, not {top}")
        found: list[list[dict[str, Any]]] = [[] for _ in self._alpha]
        for topic, _, share, name, excerpt in self._examples.rows():
            found[topic].append({"id": name, "share": share, "excerpt": " ".join(excerpt.split())})
        return [examples[:top] for examples in found]

    def topic_word(self, words: Iterable[str], source: str = "model") -> np.ndarray:
        """P(word | topic), with shape (topics, words). Words are taken as they are.

        An n-gram is its words joined by `_` or a space.
        Each topic sums to 1 over the training vocabulary. By default the counts are exact, and a
        word that training never saw gets the small probability of the prior alone. With
        `source="sketch"` they are read from the fixed-size sketch.
        """
        readers = {"model": self._words.probabilities, "sketch": self._words.sketch_probabilities}
        if source not in readers:
            raise InputError(f"source must be 'model' or 'sketch', not {source!r}")
        terms = strings(several(words, "words"))
        if self._tokenizer.ngrams > 1:
            terms = (term.replace(" ", JOINER) for term in terms)
        return readers[source](word_keys(terms)).T

    def infer(self, documents: Iterable[Text]) -> np.ndarray:
        """P(topic | document), with shape (documents, topics).

        A document's row is the same every time, whatever else is in the batch. Unknown words are
        left out, and a document with no known word gets the shares of the prior.
        """
        keys = map(self._keys, map(self._split, several_texts(documents)))
        mixtures = list(map(self._mixture, map(self._known, keys)))
        return np.array(mixtures).reshape(len(mixtures), self._words.topics)

    def evaluate(self, documents: Iterable[Text]) -> dict[str, Any]:
        """Held-out `perplexity` and `npmi` coherence, as `sketchlda evaluate` prints them."""
        completion = CompletionScore(self._mixture, self._word_topic)
        tops = [topic["words"] for topic in self.topics(_DIVERSITY_WORDS)]
        windows = WindowCounts([word_keys(words[:_COHERENCE_WORDS]) for words in tops])
        count = tokens = known_tokens = 0
        for document in several_texts(documents):
            words = self._split(document)
            if isinstance(document, Bag):  # Any order would do, but not one with repeats in a row.
                words = [words[n] for n in random_numbers(np.uint64(0), len(words)).argsort()]
            keys = self._keys(words)
            known = self._known(keys)
            completion.add(known)
            starts = [np.arange(len(words) - more) for more in range(self._tokenizer.ngrams)]
            windows.add(keys[np.argsort(np.concatenate(starts), kind="stable")])
            count, tokens, known_tokens = count + 1, tokens + len(keys), known_tokens + len(known)
        perplexity, npmi = completion.perplexity(), windows.npmi()
        return {
            "perplexity": perplexity,
            "npmi": sum(npmi) / len(npmi),
            "npmi_by_topic": npmi,
            "diversity": len(set().union(*tops)) / max(sum(map(len, tops)), 1),
            "documents": count,
            "tokens": tokens,
            "unknown_share": 1 - known_tokens / tokens,
        }

    def training_documents(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each training document's id and P(topic | document) after the last sweep, in order."""
        for ids, mixtures, _ in tables.document_topics(self._saved):
            yield from zip(ids, mixtures, strict=True)

    def pyldavis(self) -> dict[str, Any]:
        """The arguments of `pyLDAvis.prepare`. Documents without a token are left out."""
        return {**tables.pyldavis(self._saved), "sort_topics": False, "start_index": 0}

    def _split(self, document: Text) -> list[str]:
        return self._tokenizer.words(as_document(document))

    def _keys(self, words: list[str]) -> np.ndarray:
        return word_keys(self._tokenizer.with_ngrams(words))

    def _known(self, keys: np.ndarray) -> np.ndarray:
        return keys[self._words.knows(keys)]

    def _mixture(self, keys: np.ndarray) -> np.ndarray:
        distinct, repeats = np.unique(keys, return_counts=True)
        return infer_mixture(self._word_topic(distinct), repeats, self._alpha)

    def _word_topic(self, keys: np.ndarray) -> np.ndarray:
        """float32 (keys, topics). For a long document it is filled a part at a time."""
        topics, step = self._words.topics, max(_PART_CELLS // self._words.topics, 1)
        if len(keys) > step:  # Its users make up to two more of this size.
            require_memory(12 * len(keys) * topics, "a document this long", "split it")
        result = np.empty((len(keys), topics), np.float32)
        for start in range(0, len(keys), step):
            result[start : start + step] = self._words.probabilities(keys[start : start + step])
        return result
