"""Exact frequencies of any number of terms, in fixed memory.

Each batch's terms go to disk, sorted by key. They are then added up one range of keys at a time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sketchlda.sketch.hashing import partition_starts
from sketchlda.storage import arrayfile
from sketchlda.storage.scratch import Scratch, ScratchVector
from sketchlda.system.jit import index, kernel
from sketchlda.text.spans import Spans, number_in_order
from sketchlda.text.terms import Terms

#: Says of each key whether the base model has its word.
IsKnown = Callable[[np.ndarray], np.ndarray]

_RANGE_ENTRIES = 2**19


class Batch(NamedTuple):
    """Where a batch lies on disk. The vectors from `keys` on have an entry per term."""

    ids: ScratchVector
    excerpts: ScratchVector
    ends: ScratchVector
    tokens: ScratchVector
    texts: ScratchVector
    keys: ScratchVector
    frequencies: ScratchVector
    document_frequencies: ScratchVector

    @classmethod
    def stored(cls, scratch: Scratch, ids: list[str], excerpts: list[str], terms: Terms) -> "Batch":
        counts = _frequencies(terms.tokens, terms.ends, len(terms.keys))
        texts = terms.spans.joined(arrayfile.STRING_END)
        strings = map(arrayfile.pack_strings, (ids, excerpts))
        vectors = *strings, terms.ends, terms.tokens, texts, terms.keys, *counts
        return cls(*map(scratch.put, vectors))


class Documents(NamedTuple):
    ids: list[str]
    excerpts: list[str]
    #: The key of each token, and the number of tokens in each document.
    keys: np.ndarray
    lengths: np.ndarray


class TermCounts(NamedTuple):
    """Terms sorted by key. `entries` indexes each among all batches' terms."""

    keys: np.ndarray
    frequencies: np.ndarray
    entries: np.ndarray

    def commonest(self, count: int) -> "TermCounts":
        """The `count` most frequent terms. Ties go to the lower key."""
        if len(self.keys) <= count:
            return self
        least = np.partition(self.frequencies, -count)[-count]
        chosen = self.frequencies > least
        chosen[np.flatnonzero(self.frequencies == least)[: count - chosen.sum()]] = True
        return TermCounts(*(vector[chosen] for vector in self))


class TermCounter:
    """Adds up the batches' term counts, and then filters the batches down to the kept terms."""

    def __init__(self, scratch: Scratch, batches: list[Batch]) -> None:
        self._scratch, self._batches = scratch, batches
        self._firsts = np.cumsum([0, *(batch.keys.size for batch in batches)])
        ranges = -(-int(self._firsts[-1]) // _RANGE_ENTRIES)
        #: (batches, ranges + 1): where each range of keys starts in each batch.
        self._cuts = np.array([partition_starts(scratch.get(b.keys), ranges) for b in batches])
        #: Where each batch starts in each range, and for each range which entries are kept.
        self._places = np.diff(self._cuts).cumsum(axis=0) - np.diff(self._cuts)
        self._kept: list[ScratchVector] = []

    def count(self, min_df: int, known: IsKnown | None) -> Iterator[TermCounts]:
        """The terms that are in `min_df` documents or more, or are `known`, range by range."""
        self._kept = []
        for starts, stops in zip(self._cuts.T[:-1], self._cuts.T[1:], strict=True):
            slices = list(zip(self._batches, starts, stops, strict=True))
            keys, frequencies, documents = (
                np.concatenate([self._scratch.get(getattr(b, name), *cut) for b, *cut in slices])
                for name in ("keys", "frequencies", "document_frequencies")
            )
            numbers, firsts = number_in_order(keys)
            kept = np.bincount(numbers, documents) >= min_df
            if known:
                kept |= known(keys[firsts])
            self._kept.append(self._scratch.put(kept[numbers]))
            sizes, firsts = stops - starts, firsts[kept]
            shifts = self._firsts[:-1] + starts - (sizes.cumsum() - sizes)
            sums = np.bincount(numbers, frequencies)[kept].astype(np.int64)
            yield TermCounts(keys[firsts], sums, firsts + np.repeat(shifts, sizes)[firsts])

    def texts(self, entries: np.ndarray) -> np.ndarray:
        """The terms at `entries`, as `arrayfile.pack_strings` gives them."""
        order, parts = np.argsort(entries), []
        groups = np.split(entries[order], np.searchsorted(entries[order], self._firsts[1:-1]))
        for batch, first, group in zip(self._batches, self._firsts[:-1], groups, strict=True):
            spans = Spans.of_joined(self._scratch.get(batch.texts), arrayfile.STRING_END)
            parts.append(spans.take(group - first).joined(arrayfile.STRING_END))
        packed = Spans.of_joined(np.concatenate(parts), arrayfile.STRING_END)
        return packed.take(np.argsort(order)).joined(arrayfile.STRING_END)

    def documents(self, number: int) -> Documents:
        """Read batch `number` with only the tokens that the last `count` kept."""
        batch, get = self._batches[number], self._scratch.get
        cuts = zip(self._kept, self._places[number], np.diff(self._cuts[number]), strict=True)
        kept = np.concatenate([get(flags, start, start + size) for flags, start, size in cuts])
        tokens = _kept_tokens(get(batch.tokens), get(batch.ends), get(batch.keys), kept)
        ids, excerpts = (arrayfile.unpack_strings(get(s)) for s in (batch.ids, batch.excerpts))
        return Documents(ids, excerpts, *tokens)


@kernel
def _frequencies(tokens: np.ndarray, ends: np.ndarray, terms: int) -> tuple[np.ndarray, np.ndarray]:
    counts, start = np.zeros((terms, 3), np.uint32), 0  # Tokens, documents, and the last document.
    for document in range(len(ends)):
        for term in tokens[start : ends[document]]:
            counts[term, 0] += 1
            counts[term, 1] += counts[term, 2] != document + 1
            counts[term, 2] = document + 1
        start = ends[document]
    return counts[:, 0], counts[:, 1]


@kernel
def _kept_tokens(
    tokens: np.ndarray, ends: np.ndarray, keys: np.ndarray, kept: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    result, lengths = np.empty(len(tokens), np.uint64), np.empty(len(ends), np.int64)
    n, start = 0, 0
    for document in range(len(ends)):
        before = n
        for term in tokens[start : ends[document]]:
            result[index(n)] = keys[term]
            n += kept[term]
        lengths[document], start = n - before, ends[document]
    return result[:n], lengths
