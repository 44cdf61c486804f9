"""Applying a model to documents: in batches, each tokenised and inferred by one thread."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import TypeVar

import numpy as np

from sketchlda.errors import InputError
from sketchlda.families.base import Documents
from sketchlda.model.stored import StoredModel
from sketchlda.readers.in_memory import Bag, Text, as_document, require_texts
from sketchlda.system.randomness import random_numbers
from sketchlda.text.batch_tokenizer import BatchTokenizer, in_batches
from sketchlda.text.terms import Terms

_T = TypeVar("_T")
Batch = list[str | list[str]]

#: A batch is large enough to hide Python's part, and small enough to share out among threads.
_BATCH_CHARACTERS, _BATCH_DOCUMENTS, _BATCH_SHARES = 2**19, 2**12, 2**20
#: An unlisted word's estimates are dense, so only about so many are held at once.
_UNLISTED_CELLS = 2**22


def batches_of(
    documents: Iterable[_T], text_of: Callable[[_T], str | list[str]], topics: int
) -> Iterator[list[_T]]:
    """The batches depend on the documents alone, so sums over them are the same on any threads."""
    most = min(max(_BATCH_SHARES // topics, 1), _BATCH_DOCUMENTS)
    return in_batches(documents, text_of, most, _BATCH_CHARACTERS)


class Inference:
    """Its methods may be called from any thread."""

    def __init__(self, stored: StoredModel) -> None:
        self._family, self._fitted, self._words = stored.family, stored.fitted, stored.word_topics
        self._ngrams, self.tokenizer = stored.tokenizer.ngrams, BatchTokenizer(stored.tokenizer)

    def batches(self, documents: Iterable[Text]) -> Iterator[Batch]:
        texts = map(as_document, require_texts(documents))
        for batch in batches_of(texts, lambda text: text, self._family.topics):
            if self._family.ordered and any(isinstance(text, Bag) for text in batch):
                raise InputError(
                    "an hmm needs the words in order, which a bag has lost: give the texts"
                )
            yield batch

    def mixtures(self, batch: Batch) -> np.ndarray:
        """Each document's share of each topic, and then of each super-topic."""
        parts = self._parts(self._known(self.tokenizer(batch)))
        shares = [self._family.infer_batch(self._fitted, part) for part in parts]
        return shares[0] if len(shares) == 1 else np.concatenate(shares)

    def completion(self, batch: Batch) -> tuple[float, np.ndarray, Documents]:
        """Score a batch by document completion.

        Returns the log-likelihood, each document's number of known tokens, and all the tokens in
        the order of the text.
        """
        # A bag is shuffled, since it has a word's repeats in a row.
        words = self.tokenizer.words([_shuffled(t) if isinstance(t, Bag) else t for t in batch])
        terms = words.with_ngrams(self._ngrams)
        known, text = self._known(terms), Documents(terms.tokens, terms.ends, terms.keys)
        score = self._family.log_completion_of_batch
        log_likelihood = sum(score(self._fitted, part) for part in self._parts(known))
        if self._ngrams > 1:  # The n-grams come after the words. Put each where it starts.
            lengths = np.diff(words.ends, prepend=0)
            runs = np.maximum(lengths[:, None] - np.arange(self._ngrams), 0).ravel()
            shifts = (words.ends - lengths).repeat(self._ngrams) - (runs.cumsum() - runs)
            starts = np.arange(len(text.tokens)) + shifts.repeat(runs)
            text = text._replace(tokens=text.tokens[np.argsort(starts, kind="stable")])
        wanted = ~self.tokenizer.unwanted_keys.holds(text.keys)
        return log_likelihood, known.lengths(), text.with_words(wanted)

    def _known(self, terms: Terms) -> Documents:
        return Documents(terms.tokens, terms.ends, terms.keys).with_words(
            self._words.knows(terms.keys)
        )

    def _parts(self, batch: Documents) -> Iterator[Documents]:
        """Cut a batch that has too many unlisted words."""
        most = _UNLISTED_CELLS // self._family.topics
        if len(batch.keys) <= most or (unlisted := ~self._words.lists(batch.keys)).sum() <= most:
            yield batch
            return
        so_far = np.append(0, unlisted[batch.tokens].cumsum())[batch.ends]
        cuts = np.flatnonzero(np.diff(so_far // max(most, 1))) + 1
        for first, end in pairwise([0, *cuts, len(batch.ends)]):
            yield batch.part(first, end)


def _shuffled(bag: Bag) -> Bag:
    return Bag(bag[n] for n in random_numbers(np.uint64(0), len(bag)).argsort().tolist())
