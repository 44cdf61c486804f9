"""Tokenised batches on disk, and reading them back: whole, as a sample, or by range of keys."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sketchlda.sketch.hashing import partition_starts
from sketchlda.storage import arrayfile
from sketchlda.storage.scratch import Scratch, ScratchVector
from sketchlda.system.jit import kernel
from sketchlda.text.spans import number
from sketchlda.text.terms import Terms, unpacked

#: What a document was given as.
TEXT, TOKENS, BAG = range(3)
_RANGE_ENTRIES = 2**19
_LEAST_SAMPLED_TOKENS = 4096
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)

#: As `map`, but in threads.
MapParallel = Callable[[Callable[[Any], Any], list[Any]], Iterator[Any]]


class Batch(NamedTuple):
    """Where a batch lies on disk."""

    ids: ScratchVector
    excerpts: ScratchVector
    kinds: ScratchVector
    ends: ScratchVector
    tokens: ScratchVector
    adjacent: ScratchVector
    #: These four have an entry for each term, in the order of the keys. Some may be out of use.
    texts: ScratchVector
    keys: ScratchVector
    frequencies: ScratchVector
    document_frequencies: ScratchVector
    #: If the batch has copies: by document, the number of its original, or -1.
    originals: ScratchVector | None = None

    @classmethod
    def stored(
        cls, scratch: Scratch, ids: list[str], excerpts: list[str], kinds: np.ndarray, terms: Terms
    ) -> "Batch":
        strings = map(arrayfile.pack_strings, (ids, excerpts))
        return cls(*map(scratch.put, (*strings, kinds, *_vectors(terms))))

    def with_terms(self, scratch: Scratch, terms: Terms) -> "Batch":
        return Batch._make((*self[:3], *map(scratch.put, _vectors(terms)), self.originals))

    def with_tokens(self, scratch: Scratch, terms: Terms) -> "Batch":
        """As `with_terms`, for the batch's own terms after some tokens were dropped."""
        tokens, counts = map(scratch.put, _tokens(terms)), map(scratch.put, _counts(terms))
        return Batch._make((*self[:3], *tokens, self.texts, self.keys, *counts, self.originals))

    def terms(self, scratch: Scratch) -> Terms:
        tokens, ends, adjacent, keys, texts = map(
            scratch.get, (self.tokens, self.ends, self.adjacent, self.keys, self.texts)
        )
        adjacent = np.unpackbits(adjacent, count=len(tokens)).view(bool)
        return Terms(tokens, ends, adjacent, keys, unpacked(texts), np.full(len(ends), ""), True)

    def lengths(self, scratch: Scratch) -> np.ndarray:
        return np.diff(scratch.get(self.ends), prepend=0)


def even_sample(
    scratch: Scratch,
    batches: list[Batch],
    tokens: int,
    kinds: list[int],
    map_parallel: MapParallel = map,
) -> Terms:
    """About `tokens` tokens, from documents of these `kinds` that are spread over all `batches`.

    Which are taken depends only on their numbers. Of a very long one, the start and end are taken.
    """
    longest = max(tokens // sum(batch.ends.size for batch in batches), _LEAST_SAMPLED_TOKENS)

    def sizes(batch: Batch) -> np.ndarray:
        wanted = np.isin(scratch.get(batch.kinds), kinds)
        return np.minimum(batch.lengths(scratch), longest) * wanted

    share = tokens / max(sum(int(sizes(batch).sum()) for batch in batches), 1)
    offsets = np.cumsum([0, *(batch.ends.size for batch in batches)])

    def sample(n: int) -> Terms:
        numbers = np.arange(offsets[n], offsets[n + 1], dtype=np.uint64)
        taken = sizes(batches[n]) * (numbers * _GOLDEN_RATIO / 2.0**64 < share)
        return _edges(batches[n].terms(scratch), taken)

    count, parts = 0, []
    keys, texts = np.zeros(0, np.uint64), []  # The sample's terms, in the order they are met.
    for own in map_parallel(sample, list(range(len(batches)))):
        both = np.append(keys, own.keys)
        renumbered, firsts = number(both)
        texts.append(own.spans.take(firsts[len(keys) :] - len(keys)).joined(arrayfile.STRING_END))
        parts.append((renumbered[len(keys) :][own.tokens], count + own.ends, own.adjacent))
        keys, count = both[firsts], count + len(own.tokens)
    all_tokens, ends, adjacent = map(np.concatenate, zip(*parts, strict=True))
    return Terms(all_tokens, ends, adjacent, keys, unpacked(*texts), np.full(len(ends), ""), True)


def _edges(terms: Terms, taken: np.ndarray) -> Terms:
    """So many tokens of each document as `taken` says, half from its start and half from its end.

    Documents with none are left out, and so are the terms that are no longer used.
    """
    lengths = np.diff(terms.ends, prepend=0)
    # Each document is three runs of tokens: taken, left out and taken.
    pieces = np.stack((taken // 2, lengths - taken, taken - taken // 2), axis=1).ravel()
    edges = terms.without(np.tile([False, True, False], len(taken)).repeat(pieces))
    used = np.flatnonzero(np.bincount(edges.tokens, minlength=len(terms.keys)))
    places = np.zeros(len(terms.keys), np.uint32)
    places[used] = np.arange(len(used))
    return edges._replace(
        tokens=places[edges.tokens],
        ends=edges.ends[taken > 0],
        keys=terms.keys[used],
        spans=terms.spans.take(used),
    )


class KeyRanges:
    """Brings the equal keys of all batches together, in ranges of keys that fit in memory.

    Each batch has a sorted vector of `keys`, and other vectors with an entry for each key.
    """

    def __init__(self, scratch: Scratch, keys: Sequence[ScratchVector]) -> None:
        self._scratch = scratch
        self.count = max(-(-sum(vector.size for vector in keys) // _RANGE_ENTRIES), 1)
        #: (batches, ranges + 1): where each range starts in each batch.
        self.cuts = np.array([partition_starts(scratch.get(own), self.count) for own in keys])
        #: Where each batch starts in each range.
        self._places = np.diff(self.cuts).cumsum(axis=0) - np.diff(self.cuts)

    def of_range(self, part: int, by_batch: Sequence[ScratchVector]) -> np.ndarray:
        """The entries of range `part`, batch after batch."""
        slices = zip(by_batch, self.cuts[:, part], self.cuts[:, part + 1], strict=True)
        return np.concatenate([self._scratch.get(*own) for own in slices])

    def of_batch(self, batch: int, by_range: Sequence[ScratchVector]) -> np.ndarray:
        """The reverse: a batch's entries, from vectors that are laid out as `of_range` gives."""
        starts = self._places[batch]
        slices = zip(by_range, starts, starts + np.diff(self.cuts[batch]), strict=True)
        return np.concatenate([self._scratch.get(*own) for own in slices])


def _vectors(terms: Terms) -> tuple[np.ndarray, ...]:
    return *_tokens(terms), terms.spans.joined(arrayfile.STRING_END), terms.keys, *_counts(terms)


def _tokens(terms: Terms) -> tuple[np.ndarray, ...]:
    return terms.ends, terms.tokens, np.packbits(terms.adjacent)


def _counts(terms: Terms) -> tuple[np.ndarray, ...]:
    counts = np.zeros((len(terms.keys), 3), np.uint32)
    _count_terms(terms.tokens, terms.ends, counts)
    return counts[:, 0], counts[:, 1]


@kernel
def _count_terms(tokens: np.ndarray, ends: np.ndarray, counts: np.ndarray) -> None:
    """A term's row of `counts` gets its tokens, its documents, and the last of those."""
    start = 0
    for document in range(len(ends)):
        for term in tokens[start : ends[document]]:
            counts[term, 0] += 1
            counts[term, 1] += counts[term, 2] != document + 1
            counts[term, 2] = document + 1
        start = ends[document]
