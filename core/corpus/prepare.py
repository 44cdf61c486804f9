"""From documents to a prepared corpus, in two passes that hold the vocabulary but not the tokens.

The first pass numbers the words and spools the tokens to disk. The second, which knows how many
documents each word is in, drops the rare ones and cuts the shards.
"""

import json
import tempfile
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.readers import Document
from sketchlda.corpus.shards import (
    CORPUS,
    MAX_SHARD_DOCUMENTS,
    VOCABULARY_FILE,
    Corpus,
    Shard,
    Vocabulary,
    shard_file,
)
from sketchlda.corpus.tokenizer import Tokenizer
from sketchlda.errors import InputError, LimitError
from sketchlda.files import write_file
from sketchlda.sketch.hashing import word_keys

MAX_DOCUMENT_TOKENS = 16_000_000  # The sampler counts in float32, which is exact up to 2**24.
_BATCH_TOKENS = 2**20
_BATCH_DOCUMENTS = 2**14
_SHARDS_WANTED = 16
_MIN_SHARD_TOKENS, _MAX_SHARD_TOKENS = 2**13, 2**20


class _Batch(NamedTuple):
    ids: list[str]
    #: Where each document's tokens end.
    ends: np.ndarray
    tokens: np.ndarray


def prepare(
    documents: Iterable[Document],
    tokenizer: Tokenizer,
    min_df: int | None,
    folder: Path,
    on_progress: Callable[[int], None] = lambda documents: None,
) -> Corpus:
    """Write a prepared corpus to `folder`, atomically. `on_progress` is told of documents read."""
    if min_df is not None and min_df < 1:
        raise InputError(f"--min-df must be at least 1, not {min_df}")
    with CORPUS.replace(folder) as draft, tempfile.TemporaryFile(dir=draft) as file:
        spool = _Spool(file)
        for batch in _number_words(documents, tokenizer, spool.numbers):
            spool.add(batch)
            on_progress(len(batch.ids))
        wanted = _wanted_words(spool, tokenizer)
        if min_df is None:
            min_df = 1 if tokenizer.verbatim else _default_min_df(spool, wanted)
        vocabulary, positions = _choose_vocabulary(spool, wanted, min_df)
        write_file(draft / VOCABULARY_FILE, vocabulary.to_bytes())

        # Shards depend on the corpus alone, so that the model does not depend on the cluster.
        target = -(-int(vocabulary.frequencies.sum()) // _SHARDS_WANTED)
        target = min(max(target, _MIN_SHARD_TOKENS), _MAX_SHARD_TOKENS)
        shard_tokens, checksums = [], []
        for number, group in enumerate(_group(spool.documents_again(positions), target)):
            shard = _make_shard(group, vocabulary.keys)
            write_file(draft / shard_file(number), shard.to_bytes())
            shard_tokens.append(len(shard.documents))
            tokens = {name: part for name, part in vars(shard).items() if name != "ids"}
            checksums.append(arrayfile.checksum(tokens, len(group)))
        facts = {
            "digest": arrayfile.checksum({}, checksums),
            "documents": spool.documents,
            "words": len(vocabulary.keys),
            "min_df": min_df,
            "shard_tokens": shard_tokens,
            "tokenizer": tokenizer.describe(),
        }
        write_file(draft / CORPUS.manifest, CORPUS.dump(facts))
    return Corpus(folder)


def _default_min_df(spool: "_Spool", wanted: np.ndarray) -> int:
    """3, and less where there are few documents with words, or where no word would be left."""
    by_size = 1 if spool.filled_documents < 100 else 2 if spool.filled_documents < 1000 else 3
    return min(by_size, int(spool.document_frequencies[wanted].max()))


def _number_words(
    documents: Iterable[Document], tokenizer: Tokenizer, numbers: dict[str, int]
) -> Iterator[_Batch]:
    ids: list[str] = []
    ends: list[int] = []
    tokens = array("I")
    for name, text in documents:
        tokens.fromlist(list(map(numbers.__getitem__, tokenizer.split(text))))
        if len(tokens) - (ends[-1] if ends else 0) > MAX_DOCUMENT_TOKENS:
            raise LimitError(f"document {name} has over {MAX_DOCUMENT_TOKENS:,} words: split it")
        ids.append(name)
        ends.append(len(tokens))
        if len(tokens) >= _BATCH_TOKENS or len(ids) >= _BATCH_DOCUMENTS:
            yield _Batch(ids, np.array(ends), np.array(tokens, np.uint32))
            ids, ends, tokens = [], [], array("I")
    if ids:
        yield _Batch(ids, np.array(ends), np.array(tokens, np.uint32))


class _Spool:
    """Numbered tokens on disk, and how often each word has occurred."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._batches = 0
        self.numbers: dict[str, int] = defaultdict(count().__next__)
        self.documents = self.filled_documents = 0
        self.frequencies = np.zeros(0, np.int64)
        self.document_frequencies = np.zeros(0, np.int64)

    def add(self, batch: _Batch) -> None:
        self._file.write(json.dumps(batch.ids).encode() + b"\n")
        np.save(self._file, batch.ends)
        np.save(self._file, batch.tokens)
        self._batches += 1
        self.documents += len(batch.ids)
        lengths = np.diff(batch.ends, prepend=0)
        self.filled_documents += int(np.count_nonzero(lengths))
        owners = np.repeat(np.arange(len(batch.ids)), lengths)
        pairs = np.sort(owners << 32 | batch.tokens)
        once_per_document = pairs[np.diff(pairs, prepend=-1) != 0] & 0xFFFFFFFF
        self.frequencies = self._counted(self.frequencies, batch.tokens)
        self.document_frequencies = self._counted(self.document_frequencies, once_per_document)

    def _counted(self, before: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        counts = np.bincount(tokens, minlength=len(self.numbers))
        counts[: len(before)] += before
        return counts

    def documents_again(self, positions: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
        """Each document's id and its kept tokens, as positions in the vocabulary."""
        self._file.seek(0)
        for _ in range(self._batches):
            ids = json.loads(self._file.readline())
            ends = np.load(self._file)
            tokens = positions[np.load(self._file)]
            kept = tokens >= 0
            kept_ends = np.concatenate(([0], np.cumsum(kept)))[ends]
            yield from zip(ids, np.split(tokens[kept], kept_ends[:-1]), strict=True)


def _wanted_words(spool: _Spool, tokenizer: Tokenizer) -> np.ndarray:
    words = list(spool.numbers)
    if not words:
        raise InputError(
            "the input has no words: check --text-column, or pass --format tokens "
            "if its tokens are numbers or codes"
        )
    wanted = np.fromiter(map(tokenizer.keeps, words), bool, len(words))
    if not wanted.any():
        raise InputError(
            "the input has only stop words and very short words: "
            "pass --stopwords none, or --format tokens to keep everything"
        )
    return wanted


def _choose_vocabulary(
    spool: _Spool, wanted: np.ndarray, min_df: int
) -> tuple[Vocabulary, np.ndarray]:
    """The kept words, and for each numbered word its position among them, or -1."""
    words = list(spool.numbers)
    kept = np.flatnonzero(wanted & (spool.document_frequencies >= min_df))
    if len(kept) == 0:
        raise InputError(f"no word is in {min_df} or more documents: lower --min-df")
    keys, first, position = np.unique(
        word_keys(words[i] for i in kept), return_index=True, return_inverse=True
    )
    frequencies = np.zeros(len(keys), np.int64)
    np.add.at(frequencies, position, spool.frequencies[kept])  # Words that share a key are one.
    positions = np.full(len(words), -1, np.int64)
    positions[kept] = position
    return Vocabulary(keys, frequencies, [words[i] for i in kept[first]]), positions


def _group(
    documents: Iterable[tuple[str, np.ndarray]], target_tokens: int
) -> Iterator[list[tuple[str, np.ndarray]]]:
    group, tokens = [], 0
    for document in documents:
        group.append(document)
        tokens += len(document[1])
        if tokens >= target_tokens or len(group) == MAX_SHARD_DOCUMENTS:
            yield group
            group, tokens = [], 0
    if group:
        yield group


def _make_shard(group: list[tuple[str, np.ndarray]], keys: np.ndarray) -> Shard:
    ids, tokens = zip(*group, strict=True)
    owners = np.repeat(np.arange(len(group)), [len(document) for document in tokens])
    pairs = np.sort(np.concatenate(tokens) << 16 | owners)
    words = pairs >> 16
    firsts = np.flatnonzero(np.diff(words, prepend=-1))
    return Shard(
        keys=keys[words[firsts]],
        starts=np.append(firsts, len(pairs)).astype(np.int64),
        documents=(pairs & 0xFFFF).astype(np.uint16),
        ids=arrayfile.pack_strings(list(ids)),
    )
