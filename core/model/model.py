"""A trained model, as `sketchlda.load` gives it."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from sketchlda.corpus.tokenizer import JOINER, Tokenizer
from sketchlda.counts import Counts
from sketchlda.errors import InputError
from sketchlda.model.evaluation import CompletionScore, WindowCounts
from sketchlda.model.inference import infer_mixture
from sketchlda.model.words import WordTopics
from sketchlda.sizes import require_memory
from sketchlda.sketch.hashing import word_keys

#: A text, which is tokenised as in training, or tokens, which are taken as they are.
Text = str | Iterable[str]

_COHERENCE_WORDS = 10
_PART_CELLS = 2**21


class Model:
    """A trained topic model. Get one from `sketchlda.load`."""

    def __init__(
        self,
        info: dict[str, Any],
        tokenizer: dict[str, Any],
        words: WordTopics,
        documents: Callable[[], Iterable[tuple[list[str], Counts]]],
    ) -> None:
        self._info = info
        self._tokenizer = Tokenizer.from_description(tokenizer)
        self._words = words
        self._documents = documents

    def __repr__(self) -> str:
        info = self._info
        return f"<sketchlda.Model: {info['topics']} topics from {info['documents']:,} documents>"

    def info(self) -> dict[str, Any]:
        """The settings and sizes that `sketchlda info --json` prints."""
        return dict(self._info)

    def topics(self, top: int = 10) -> list[dict[str, Any]]:
        """For each topic its number, its `share` of the tokens, and its `top` likeliest `words`."""
        return self._words.listed.topics([self._words.counts], top)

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
        terms = _strings(_several(words, "words"))
        if self._tokenizer.ngrams > 1:
            terms = (term.replace(" ", JOINER) for term in terms)
        return readers[source](word_keys(terms)).T

    def infer(self, documents: Iterable[Text]) -> np.ndarray:
        """P(topic | document), with shape (documents, topics).

        A document's row is the same every time, whatever else is in the batch. Unknown words are
        left out, and a document with no known word gets equal shares.
        """
        keys = map(self._keys, map(self._split, _several(documents, "texts")))
        mixtures = list(map(self._mixture, map(self._known, keys)))
        return np.array(mixtures).reshape(len(mixtures), self._words.topics)

    def evaluate(self, documents: Iterable[Text]) -> dict[str, Any]:
        """Held-out `perplexity` and `npmi` coherence, as `sketchlda evaluate` prints them."""
        completion = CompletionScore(self._mixture, self._word_topic)
        windows = WindowCounts([word_keys(t["words"]) for t in self.topics(_COHERENCE_WORDS)])
        count = tokens = known_tokens = 0
        for document in _several(documents, "texts"):
            words = self._split(document)
            keys = self._keys(words)
            known = self._known(keys)
            completion.add(known)
            starts = [np.arange(len(words) - more) for more in range(self._tokenizer.ngrams)]
            windows.add(keys[np.argsort(np.concatenate(starts), kind="stable")])
            count, tokens, known_tokens = count + 1, tokens + len(keys), known_tokens + len(known)
        return {
            "perplexity": completion.perplexity(),
            "npmi": windows.mean_npmi(),
            "documents": count,
            "tokens": tokens,
            "unknown_share": 1 - known_tokens / tokens,
        }

    def training_documents(self) -> Iterator[tuple[str, np.ndarray]]:
        """Each training document's id and P(topic | document) after the last sweep, in order."""
        for ids, counts in self._documents():
            for row, name in enumerate(ids):
                weights = counts.dense(np.array([row]), self._words.topics)[0] + self._info["alpha"]
                yield name, weights / weights.sum()

    def _split(self, document: Text) -> list[str]:
        if isinstance(document, str):
            return list(filter(self._tokenizer.keeps, self._tokenizer.split(document)))
        if not isinstance(document, Iterable):
            raise InputError(f"a document must be a string or a list of tokens, not {document!r}")
        # In training, an n-gram reached across stop words.
        dropped = self._tokenizer.stopwords if self._tokenizer.ngrams > 1 else frozenset()
        return [word for word in _strings(document) if word not in dropped]

    def _keys(self, words: list[str]) -> np.ndarray:
        return word_keys(self._tokenizer.with_ngrams(words))

    def _known(self, keys: np.ndarray) -> np.ndarray:
        return keys[self._words.knows(keys)]

    def _mixture(self, keys: np.ndarray) -> np.ndarray:
        distinct, repeats = np.unique(keys, return_counts=True)
        return infer_mixture(self._word_topic(distinct), repeats, self._info["alpha"])

    def _word_topic(self, keys: np.ndarray) -> np.ndarray:
        """float32 (keys, topics). For a long document it is filled a part at a time."""
        topics, step = self._words.topics, max(_PART_CELLS // self._words.topics, 1)
        if len(keys) > step:  # Its users make up to two more of this size.
            require_memory(12 * len(keys) * topics, "a document this long", "split it")
        result = np.empty((len(keys), topics), np.float32)
        for start in range(0, len(keys), step):
            result[start : start + step] = self._words.probabilities(keys[start : start + step])
        return result


def _several(items: Iterable[Any], what: str) -> Iterable[Any]:
    if isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"expected a list of {what}: put a single one in brackets")
    return items


def _strings(words: Iterable[Any]) -> Iterator[str]:
    for word in words:
        if not isinstance(word, str):
            raise InputError(f"a word must be a string, not {word!r}")
        yield word
