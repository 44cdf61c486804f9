"""From counts to bags of words, for every format that holds counts."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from sketchlda.errors import LimitError
from sketchlda.readers.documents import MAX_DOCUMENT_TOKENS, File
from sketchlda.readers.in_memory import Bag
from sketchlda.storage.scratch import Scratch

MAX_SIZE = 2**31 - 1
MAX_EMPTY_DOCUMENTS = 10**7


def whole_count(file: File, text: str, line: int) -> int:
    with suppress(ValueError):
        if (count := float(text)) >= 0 and count.is_integer():
            return min(int(count), MAX_SIZE)
    raise file.error(
        f"{text[:20]!r} is not a count: give whole counts, and not weights such as tf-idf", line
    )


def are_counts(values: np.ndarray) -> bool:
    return bool(((values >= 0) & (values <= MAX_SIZE) & (values == np.floor(values))).all())


def make_bag(
    file: File, document: int, words: Sequence[str] | np.ndarray, counts: Sequence[int] | np.ndarray
) -> Bag:
    """Each of `words`, as often as its count says."""
    repeats = np.asarray(counts, np.int64)
    if repeats.sum() > MAX_DOCUMENT_TOKENS:
        raise LimitError(
            f"{file}: document {document} has over {MAX_DOCUMENT_TOKENS:,} tokens: split it"
        )
    return Bag(np.repeat(np.asarray(words, object), repeats).tolist())


def spool(chunks: Iterable[np.ndarray]) -> np.ndarray:
    """Join chunks of entries on disk. An entry is a row of document, word and count."""
    with Scratch(None) as scratch:
        for chunk in chunks:
            if chunk.size:
                scratch.put(chunk.astype(np.int32, copy=False).reshape(-1))
        return scratch.mapped(np.dtype(np.int32)).reshape(-1, 3)


def by_document(
    file: File, entries: np.ndarray, documents: int, first: int = 0, axis: int = 0
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the word numbers and the counts of each document.

    The entries may be in any order. Their column `axis` numbers the documents, from `first`.
    """
    if documents > len(entries) + MAX_EMPTY_DOCUMENTS:
        raise LimitError(f"{file} has over {MAX_EMPTY_DOCUMENTS:,} empty documents: drop them")
    numbers = entries[:, axis]
    order = np.argsort(numbers, kind="stable") if (numbers[1:] < numbers[:-1]).any() else None
    sizes = np.bincount(numbers, minlength=first + documents)[first:]
    for start, end in pairwise(np.append(0, sizes.cumsum())):
        rows = entries[start:end] if order is None else entries[order[start:end]]
        yield rows[:, 1 - axis], rows[:, 2]
