"""Exact frequencies of any number of terms, in fixed memory.

Each batch's terms go to disk, sorted by key. They are then added up one range of keys at a time.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sketchlda.corpus.batches import Batch, KeyRanges
from sketchlda.sketch.hashing import find
from sketchlda.storage import arrayfile
from sketchlda.storage.scratch import Scratch, ScratchVector
from sketchlda.system.jit import index, kernel
from sketchlda.text.spans import Spans, number_in_order

#: Says of each key whether the base model has its word.
IsKnown = Callable[[np.ndarray], np.ndarray]


class Documents(NamedTuple):
    ids: Spans
    excerpts: Spans
    #: The key of each token, and the number of tokens in each document.
    keys: np.ndarray
    lengths: np.ndarray
    #: By document: the number of the one that it is a copy of, or -1.
    originals: np.ndarray


class Limits(NamedTuple):
    """Which terms are kept. `known` ones may be in any number of documents."""

    least_documents: int
    most_documents: float
    #: The sorted keys of terms that are never kept.
    unwanted: np.ndarray
    known: IsKnown | None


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
        self._ranges = KeyRanges(scratch, [batch.keys for batch in batches])
        #: For each range, which of its entries are kept.
        self._kept: list[ScratchVector] = []
        #: After `count`, as (documents, entry): the terms in too many, and the kept one in most.
        self.too_common: list[tuple[int, int]] = []
        self.widest = 0, 0

    def count(self, limits: Limits) -> Iterator[TermCounts]:
        """The terms that are within `limits`, range by range."""
        self._kept, self.too_common, self.widest = [], [], (0, 0)
        for part in range(self._ranges.count):
            keys, frequencies, documents = (
                self._ranges.of_range(part, [getattr(batch, name) for batch in self._batches])
                for name in ("keys", "frequencies", "document_frequencies")
            )
            numbers, firsts = number_in_order(keys)
            keys, spread = keys[firsts], np.bincount(numbers, documents).astype(np.int64)
            wanted = (spread > 0) & (find(limits.unwanted, keys) < 0)
            known = limits.known(keys) if limits.known else np.zeros(len(keys), bool)
            common = wanted & ~known & (spread > limits.most_documents)
            kept = wanted & ~common & (known | (spread >= limits.least_documents))
            self._kept.append(self._scratch.put(kept[numbers]))
            starts, stops = self._ranges.cuts[:, part : part + 2].T
            sizes = stops - starts
            shifts = self._firsts[:-1] + starts - (sizes.cumsum() - sizes)
            entries = firsts + np.repeat(shifts, sizes)[firsts]
            self.too_common += zip(spread[common].tolist(), entries[common].tolist(), strict=True)
            if kept.any():
                widest = (spread * kept).argmax()
                self.widest = max(self.widest, (int(spread[widest]), int(entries[widest])))
            sums = np.bincount(numbers, frequencies)[kept].astype(np.int64)
            yield TermCounts(keys[kept], sums, entries[kept])

    def texts(self, entries: np.ndarray) -> np.ndarray:
        """The terms at `entries`, as `arrayfile.pack_strings` gives them."""
        order, parts = np.argsort(entries), [np.zeros(0, np.uint8)]
        groups = np.split(entries[order], np.searchsorted(entries[order], self._firsts[1:-1]))
        for batch, first, group in zip(self._batches, self._firsts[:-1], groups, strict=True):
            if len(group):
                spans = Spans.of_joined(self._scratch.get(batch.texts), arrayfile.STRING_END)
                parts.append(spans.take(group - first).joined(arrayfile.STRING_END))
        packed = Spans.of_joined(np.concatenate(parts), arrayfile.STRING_END)
        return packed.take(np.argsort(order)).joined(arrayfile.STRING_END)

    def documents(self, number: int) -> Documents:
        """Read batch `number` with only the tokens that the last `count` kept."""
        batch, get = self._batches[number], self._scratch.get
        kept = self._ranges.of_batch(number, self._kept)
        tokens = _kept_tokens(get(batch.tokens), get(batch.ends), get(batch.keys), kept)
        ids, excerpts = (
            Spans.of_joined(get(s), arrayfile.STRING_END) for s in (batch.ids, batch.excerpts)
        )
        originals = get(batch.originals) if batch.originals else np.full(batch.ends.size, -1)
        return Documents(ids, excerpts, *tokens, originals)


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
