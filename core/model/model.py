"""A trained model, as `sketchlda.load` gives it."""

import os
from collections.abc import Iterable, Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

import numpy as np

from sketchlda.errors import InputError, option
from sketchlda.families.hmm import HMM, transitions
from sketchlda.model import matrices, topic_lists
from sketchlda.model.evaluation import CompletionScore, WindowCounts
from sketchlda.model.old_pickles import model_files
from sketchlda.model.stored import StoredModel
from sketchlda.readers.in_memory import Bag, Text, as_document, several, several_texts, strings
from sketchlda.settings import level_columns
from sketchlda.sketch.hashing import word_keys
from sketchlda.system.randomness import random_numbers
from sketchlda.text.tokenizer import JOINER

_COHERENCE_WORDS, _DIVERSITY_WORDS = 10, 25


class Model:
    """A trained topic model. Get one from `sketchlda.load`."""

    __module__ = "sketchlda"

    def __init__(self, stored: StoredModel) -> None:
        stored.keeps_files = True
        self._stored, self._info, self._tokenizer = stored, stored.info, stored.tokenizer
        self._words, self._examples = stored.word_topics, stored.examples
        self._family, self._fitted = stored.family, stored.fitted
        self._children = topic_lists.children(stored)

    def __getstate__(self) -> dict[str, Any]:
        return {"files": self._stored.contents()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        contents = model_files(state["_saved"]) if "_saved" in state else state["files"]
        Model.__init__(self, StoredModel.of_contents(contents))

    def __repr__(self) -> str:
        info = self._info
        return f"<sketchlda.Model: {info['topics']} topics from {info['documents']:,} documents>"

    def info(self) -> dict[str, Any]:
        """The settings and sizes that `sketchlda info` prints."""
        return deepcopy(self._info)

    def topics(self, top: int = 10) -> list[dict[str, Any]]:
        """For each topic its number, its `share` of the tokens, and its `top` likeliest `words`.

        In PAM, `super_topics` is the share of its tokens that came through each of those.
        """
        return topic_lists.topics(self._stored, [self._words.counts], top)

    def super_topics(self, top: int = 10) -> list[dict[str, Any]]:
        """As `topics`, with `super_topic` for the number, and P(topic | it) as `topics`.

        Only PAM has any.
        """
        return topic_lists.super_topics(self._stored, [self._words.counts], top)

    def examples(self, top: int = 3) -> list[list[dict[str, Any]]]:
        """For each topic, the `id`, `share` and `excerpt` of the documents that best show it."""
        if top < 1:
            raise InputError(f"the number of examples must be at least 1, not {top}")
        found: list[list[dict[str, Any]]] = [[] for _ in range(self._words.topics)]
        for topic, _, share, name, excerpt in self._examples.rows():
            found[topic].append({"id": name, "share": share, "excerpt": " ".join(excerpt.split())})
        return [examples[:top] for examples in found]

    def topic_word(
        self, words: Iterable[str], source: str = "model", level: str = "topic"
    ) -> np.ndarray:
        """P(word | topic), with shape (topics, words). Words are taken as they are.

        An n-gram is its words joined by `_` or a space.
        Each topic sums to 1 over the training vocabulary. By default the counts are exact, and a
        word that training never saw gets the small probability of the prior alone. With
        `source="sketch"` they are read from the fixed-size sketch. `level="super"` gives PAM's
        super-topics.
        """
        readers = {"model": self._words.probabilities, "sketch": self._words.sketch_probabilities}
        if source not in readers:
            raise InputError(f"source must be 'model' or 'sketch', not {source!r}")
        terms = strings(several(words, "words"))
        if self._tokenizer.ngrams > 1:
            terms = (term.replace(" ", JOINER) for term in terms)
        level_columns(level, self._family.topics, self._family.supers, both=False)
        chances = readers[source](word_keys(terms)).T
        return self._children @ chances if level == "super" else chances

    def infer(self, documents: Iterable[Text], level: str = "topic") -> np.ndarray:
        """P(topic | document), with shape (documents, topics).

        A document's row is the same every time, whatever else is in the batch. Unknown words are
        left out, and a document with no known word gets the shares of the prior. For PAM,
        `level="super"` gives the super-topics, and `"both"` the topics and then those.
        """
        family = self._family
        columns = level_columns(level, family.topics, family.supers)
        keys = map(self._keys, map(self._split, several_texts(documents)))
        shares = [family.infer(self._fitted, known) for known in map(self._known, keys)]
        return np.array(shares).reshape(len(shares), family.topics + family.supers)[:, columns]

    def tag(self, documents: Iterable[Text]) -> list[list[tuple[str, int, float]]]:
        """For a hidden Markov model: each token, its likeliest state, and how likely that is.

        An unknown word is tagged by its neighbours alone.
        """
        family, tagged = self._require_hmm(), []
        for words in map(self._split, several_texts(documents)):
            keys = word_keys(words)
            states = family.states(self._fitted, keys, self._words.knows(keys))
            best = states.argmax(axis=1).tolist(), states.max(axis=1).tolist()
            tagged.append(list(zip(words, *best, strict=True)))
        return tagged

    def transitions(self) -> np.ndarray:
        """For a hidden Markov model: P(next state | state), and in a last row the first state's."""
        self._require_hmm()
        return transitions(self._fitted.table, self._fitted.alpha)

    def evaluate(self, documents: Iterable[Text]) -> dict[str, Any]:
        """Held-out `perplexity` and `npmi` coherence, as `sketchlda evaluate` prints them."""
        completion = CompletionScore(self._family, self._fitted)
        tops = [topic["words"] for topic in self.topics(_DIVERSITY_WORDS)]
        above = [topic["words"] for topic in self.super_topics(_COHERENCE_WORDS)]
        windows = WindowCounts([word_keys(words[:_COHERENCE_WORDS]) for words in (*tops, *above)])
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
        perplexity, both = completion.perplexity(), windows.npmi()
        npmi = both[: len(tops)]
        return {
            "perplexity": perplexity,
            "npmi": sum(npmi) / len(npmi),
            "npmi_by_topic": npmi,
            **({"npmi_by_super_topic": both[len(tops) :]} if above else {}),
            "diversity": len(set().union(*tops)) / max(sum(map(len, tops)), 1),
            "documents": count,
            "tokens": tokens,
            "unknown_share": 1 - known_tokens / tokens,
        }

    def training_documents(self, level: str = "topic") -> Iterator[tuple[str, np.ndarray]]:
        """Each training document's id and P(topic | document) after the last sweep, in order."""
        columns = level_columns(level, self._family.topics, self._family.supers)
        for ids, mixtures, _ in matrices.document_topics(self._stored):
            yield from zip(ids, mixtures[:, columns], strict=True)

    def pyldavis(self) -> dict[str, Any]:
        """The arguments of `pyLDAvis.prepare`. Documents without a token are left out."""
        return {**matrices.pyldavis(self._stored), "sort_topics": False, "start_index": 0}

    def _require_hmm(self) -> HMM:
        if not isinstance(self._family, HMM):
            raise InputError(
                "only a hidden Markov model has tags and transitions: train with "
                f"{option('model', 'hmm')}"
            )
        return self._family

    def _split(self, document: Text) -> list[str]:
        if self._family.ordered and isinstance(document, Bag):
            raise InputError(
                "an hmm needs the words in order, which a bag has lost: give the texts"
            )
        return self._tokenizer.words(as_document(document))

    def _keys(self, words: list[str]) -> np.ndarray:
        return word_keys(self._tokenizer.with_ngrams(words))

    def _known(self, keys: np.ndarray) -> np.ndarray:
        return keys[self._words.knows(keys)]


def load(path: str | os.PathLike[str]) -> Model:
    """Open the model folder at `path`. Raises InputError if it is not a whole model."""
    return Model(StoredModel.open(Path(path)))
