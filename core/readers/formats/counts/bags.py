"""Bags of words: UCI, Matrix Market, LDA-C and Vowpal Wabbit."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np

from sketchlda.errors import LimitError, option
from sketchlda.readers.documents import MAX_DOCUMENT_TOKENS, Document, File
from sketchlda.readers.formats.counts.vocabularies import Vocabulary
from sketchlda.readers.in_memory import Bag
from sketchlda.storage.scratch import Scratch

_CHUNK_LINES = 2**16
_MAX_SIZE = 2**31 - 1
_MAX_EMPTY_DOCUMENTS = 10**7
_BANNER = re.compile(r"%%matrixmarket\s+matrix\s+coordinate\s+(real|integer|pattern)\s+general\s*")

_Lines = Iterator[tuple[int, str]]


def read_uci(file: File, lines: Iterator[str]) -> Iterator[Document]:
    numbered = _nonblank(lines)
    header = " ".join(line for _, line in islice(numbered, 3))
    return _read_entries(file, header, numbered, fields=3)


def read_matrix_market(file: File, lines: Iterator[str]) -> Iterator[Document]:
    numbered = _nonblank(lines)
    banner = _BANNER.fullmatch(next(numbered, (1, ""))[1].lower())
    if not banner:
        raise file.error(
            "not a general Matrix Market matrix of counts in coordinate form: save it as one"
        )
    numbered = (entry for entry in numbered if not entry[1].startswith("%"))
    fields = 2 if banner[1] == "pattern" else 3
    return _read_entries(file, next(numbered, (1, ""))[1], numbered, fields)


def read_ldac(file: File, lines: Iterator[str]) -> Iterator[Document]:
    vocabulary = Vocabulary(file, first_number=0)
    for count, (number, line) in enumerate(_nonblank(lines), 1):
        size, *pairs = (field.partition(":") for field in line.split())
        if size[0] != str(len(pairs)) or not all(re.fullmatch(r"\d{1,18}", p[0]) for p in pairs):
            raise file.error(
                "expected a number, and so many pairs like 7:2: mend the line, or "
                f"check {option('format')}",
                number,
            )
        counted = ((vocabulary.word(int(w)), _count(file, n, number)) for w, _, n in pairs)
        yield Document(f"{file.prefix}{count}", _bag(file, count, counted))


def read_vowpal_wabbit(file: File, lines: Iterator[str]) -> Iterator[Document]:
    """Read a document a line, with its tag as the id. Labels and namespaces are ignored."""
    vocabulary = None
    for count, (number, line) in enumerate(_nonblank(lines), 1):
        head, bar, rest = line.partition("|")
        if not bar:
            raise file.error(
                f"no | before the words: mend the line, or check {option('format')}", number
            )
        # What touches a bar names a namespace after it, and is a tag before the first.
        features = [f for space in rest.split("|") for f in f"|{space}".split()[1:]]
        pairs = [f.rpartition(":")[::2] if ":" in f else (f, "1") for f in features]
        if vocabulary is None and pairs:
            vocabulary = Vocabulary(file, 0, search=all(w.isdecimal() for w, _ in pairs))
        if vocabulary and vocabulary.path:
            pairs = [(vocabulary.word(int(w)) if w.isdecimal() else w, n) for w, n in pairs]
        tag = "".join(head.split()[-1:])
        tag = tag.lstrip("'") if head.endswith(tag) or tag.startswith("'") else ""
        counted = ((word, _count(file, n, number)) for word, n in pairs)
        yield Document(tag or f"{file.prefix}{count}", _bag(file, count, counted))


def _nonblank(lines: Iterator[str]) -> _Lines:
    return ((number, line) for number, line in enumerate(lines, 1) if not line.isspace())


def _count(file: File, text: str, line: int) -> int:
    with suppress(ValueError):
        if (count := float(text)) >= 0 and count.is_integer():
            return int(count)
    raise file.error(f"{text[:20]!r} is not a count: give whole counts, and not weights", line)


def _bag(file: File, document: int, counted: Iterable[tuple[str, int]]) -> Bag:
    bag = Bag()
    for word, count in counted:
        if len(bag) + count > MAX_DOCUMENT_TOKENS:
            raise LimitError(
                f"{file}: document {document} has over {MAX_DOCUMENT_TOKENS:,} tokens: split it"
            )
        bag += [word] * count
    return bag


def _read_entries(file: File, header: str, lines: _Lines, fields: int) -> Iterator[Document]:
    """Read lines of document, word and count in any order, spooling them to disk to check them."""
    sizes = [int(size) for size in header.split() if re.fullmatch(r"\d{1,10}", size)]
    if len(sizes) != 3 or len(header.split()) != 3 or max(sizes[:2]) > _MAX_SIZE:
        raise file.error(
            f"it must begin with its documents, words and entries: check {option('format')}"
        )
    vocabulary = Vocabulary(file, first_number=1)
    with Scratch(None) as scratch:
        while chunk := list(islice(lines, _CHUNK_LINES)):
            scratch.put(_parse(file, chunk, fields, sizes).reshape(-1))
        entries = scratch.mapped(np.dtype(np.int32)).reshape(-1, 3)
    documents, words, promised = sizes
    if len(entries) != promised:
        raise file.error(
            f"its header promises {promised:,} entries, but it has {len(entries):,}: "
            "get a whole copy, or mend the header"
        )
    if words != len(vocabulary.words) == documents:
        file.notes.append("a document a column")
        entries, documents, words = entries[:, [1, 0, 2]], words, documents
    if len(vocabulary.words) > words:
        file.warn(
            f"it has {words:,} words, but {vocabulary.path} has more: check {option('vocabulary')}."
        )
    if documents > len(entries) + _MAX_EMPTY_DOCUMENTS:
        raise LimitError(f"{file} has over {_MAX_EMPTY_DOCUMENTS:,} empty documents: drop them")
    if (entries[1:, 0] < entries[:-1, 0]).any():
        entries = entries[np.argsort(entries[:, 0], kind="stable")]
    offsets = np.bincount(entries[:, 0], minlength=documents + 1).cumsum()  # Numbers start at 1.
    for document, (start, end) in enumerate(pairwise(offsets), 1):
        counted = ((vocabulary.word(w), n) for w, n in entries[start:end, 1:].tolist())
        yield Document(f"{file.prefix}{document}", _bag(file, document, counted))


def _parse(file: File, chunk: list[tuple[int, str]], fields: int, sizes: list[int]) -> np.ndarray:
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        entries = np.loadtxt([line for _, line in chunk], comments=None, ndmin=2)
        if entries.shape == (len(chunk), fields):
            entries = np.pad(entries, ((0, 0), (0, 3 - fields)), constant_values=1)
            fits = (entries >= [1, 1, 0]) & (entries <= [*sizes[:2], _MAX_SIZE])
            if fits.all() and (entries == entries.round()).all():
                return entries.astype(np.int32)
    if len(chunk) > 1:  # Bisect to find the bad line.
        halves = chunk[: len(chunk) // 2], chunk[len(chunk) // 2 :]
        return np.concatenate([_parse(file, half, fields, sizes) for half in halves])
    raise file.error(
        f"expected a row from 1 to {sizes[0]:,}, a column from 1 to {sizes[1]:,} and a whole "
        f"count, not {chunk[0][1].strip()[:40]!r}: mend the line, and give counts, not weights",
        chunk[0][0],
    )
