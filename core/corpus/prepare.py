"""From documents to a prepared corpus, in memory that grows with neither tokens nor terms.

Batches are tokenised in threads and put on disk. A census then finds the terms to keep, and a
second pass over the batches cuts the shards.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.census import Batch, Census, Counted
from sketchlda.corpus.readers import Document
from sketchlda.corpus.shards import (
    CORPUS,
    MAX_SHARD_DOCUMENTS,
    VOCABULARY_FILE,
    Corpus,
    Shard,
    shard_file,
    terms_file,
)
from sketchlda.corpus.terms import Splitter, number_in_order
from sketchlda.corpus.tokenizer import Tokenizer
from sketchlda.errors import InputError, LimitError
from sketchlda.files import write_file
from sketchlda.jit import index, kernel
from sketchlda.scratch import Scratch
from sketchlda.threads import map_ahead, usable_cores

MAX_DOCUMENT_TOKENS = 16_000_000  # The sampler counts in float32, which is exact up to 2**24.
MAX_LISTED_WORDS = 500_000
_BATCH_CHARACTERS = 2**21
_BATCH_DOCUMENTS = 2**14
_MAX_THREADS = 8  # One thread reads the files, and cannot feed more.
_SHARDS_WANTED = 16
_MIN_SHARD_TOKENS, _MAX_SHARD_TOKENS = 2**13, 2**20


class _Documents(NamedTuple):
    ids: list[str]
    #: The key of each token, and the number of tokens in each document.
    keys: np.ndarray
    lengths: np.ndarray


def prepare(
    documents: Iterable[Document],
    tokenizer: Tokenizer,
    min_df: int | None,
    folder: Path,
    on_progress: Callable[[int], None] = lambda documents: None,
    threads: int | None = None,
) -> Corpus:
    """Write a prepared corpus to `folder`, atomically. `on_progress` is told of documents read."""
    if min_df is not None and min_df < 1:
        raise InputError(f"--min-df must be at least 1, not {min_df}")
    threads, split = min(threads or usable_cores(), _MAX_THREADS), Splitter(tokenizer)

    def spool(group: list[Document]) -> tuple[Batch, int, bool]:
        terms = split([document.text for document in group])
        lengths = np.diff(terms.ends, prepend=0)
        if lengths.max() > MAX_DOCUMENT_TOKENS:
            name = group[lengths.argmax()].id
            raise LimitError(f"document {name} has over {MAX_DOCUMENT_TOKENS:,} tokens: split it")
        batch = Batch.stored(scratch, [document.id for document in group], terms)
        return batch, int(np.count_nonzero(lengths)), terms.had_words

    def write_shard(numbered: tuple[int, list[_Documents]]) -> tuple[int, str]:
        number, parts = numbered
        shard = _make_shard(parts)
        write_file(draft / shard_file(number), shard.to_bytes())
        tokens = {name: part for name, part in vars(shard).items() if name != "ids"}
        return len(shard.documents), arrayfile.checksum(
            tokens, sum(len(part.ids) for part in parts)
        )

    with (
        CORPUS.replace(folder) as draft,
        Scratch(draft) as scratch,
        ThreadPoolExecutor(threads) as pool,
    ):
        batches, filled, had_words = [], 0, False
        for batch, count, any_word in map_ahead(pool, spool, _in_batches(documents), threads):
            batches.append(batch)
            filled, had_words = filled + count, had_words or any_word
            on_progress(batch.ends.size)
        _require_tokens(filled, had_words)

        census = Census(scratch, batches)
        # By default: 3, and less where few documents have words, or where no word would be left.
        default = 1 if tokenizer.verbatim or filled < 100 else 2 if filled < 1000 else 3
        for least in [min_df] if min_df else range(default, 0, -1):
            words, tokens = _write_vocabulary(census, least, draft)
            if words:
                break
        else:
            raise InputError(f"no word is in {min_df} or more documents: lower --min-df")

        # Shards depend on the corpus alone, so that the model does not depend on the cluster.
        target = min(max(-(-tokens // _SHARDS_WANTED), _MIN_SHARD_TOKENS), _MAX_SHARD_TOKENS)
        groups = _in_shards((_Documents(*census.documents(n)) for n in range(len(batches))), target)
        shards = list(map_ahead(pool, write_shard, enumerate(groups), threads - 1))
        facts = {
            "digest": arrayfile.checksum({}, [checksum for _, checksum in shards]),
            "documents": sum(batch.ends.size for batch in batches),
            "words": words,
            "min_df": least,
            "shard_tokens": [size for size, _ in shards],
            "term_files": len(list(draft.glob("terms-*"))),
            "tokenizer": tokenizer.describe(),
        }
        write_file(draft / CORPUS.manifest, CORPUS.dump(facts))
    return Corpus(folder)


def _in_batches(documents: Iterable[Document]) -> Iterator[list[Document]]:
    group, size = [], 0
    for document in documents:
        group.append(document)
        size += len(document.text)
        if size >= _BATCH_CHARACTERS or len(group) == _BATCH_DOCUMENTS:
            yield group
            group, size = [], 0
    if group:
        yield group


def _require_tokens(filled_documents: int, had_words: bool) -> None:
    if not had_words:
        raise InputError(
            "the input has no words: check --text-column, or pass --format tokens "
            "if its tokens are numbers or codes"
        )
    if not filled_documents:
        raise InputError(
            "the input has only stop words and very short words: "
            "pass --stopwords none, or --format tokens to keep everything"
        )


def _write_vocabulary(census: Census, min_df: int, folder: Path) -> tuple[int, int]:
    """List the commonest terms, and give the rest by key. Returns the kept terms and tokens."""
    listed = Counted(np.zeros(0, np.uint64), np.zeros(0, np.int64), np.zeros(0, np.int64))
    words = tokens = files = 0
    for part in census.count(min_df):
        words, tokens = words + len(part.keys), tokens + int(part.frequencies.sum())
        both = Counted(*map(np.concatenate, zip(listed, part, strict=True)))
        listed = both.commonest(MAX_LISTED_WORDS)
        if listed is not both:
            dropped = np.ones(len(both.keys), bool)
            dropped[np.searchsorted(both.keys, listed.keys)] = False
            others = {"keys": both.keys[dropped], "frequencies": both.frequencies[dropped]}
            write_file(folder / terms_file(files), arrayfile.pack("terms", others))
            files += 1
    arrays = {"keys": listed.keys, "frequencies": listed.frequencies}
    arrays["words"] = census.texts(listed.entries)
    write_file(folder / VOCABULARY_FILE, arrayfile.pack("vocabulary", arrays))
    return words, tokens


def _in_shards(batches: Iterable[_Documents], target: int) -> Iterator[list[_Documents]]:
    """A shard ends with the document that brings it to `target` tokens, or when it is full."""
    parts: list[_Documents] = []
    tokens = documents = 0
    for ids, keys, lengths in batches:
        offsets, first = np.append(0, lengths.cumsum()), 0
        while first < len(ids):
            enough = int(np.searchsorted(offsets, offsets[first] + target - tokens))
            end = min(enough, first + MAX_SHARD_DOCUMENTS - documents, len(ids))
            parts.append(
                _Documents(ids[first:end], keys[offsets[first] : offsets[end]], lengths[first:end])
            )
            tokens, documents, first = tokens + len(parts[-1].keys), documents + end - first, end
            if tokens >= target or documents == MAX_SHARD_DOCUMENTS:
                yield parts
                parts, tokens, documents = [], 0, 0
    if parts:
        yield parts


def _make_shard(parts: list[_Documents]) -> Shard:
    keys = np.concatenate([part.keys for part in parts])
    words, firsts = number_in_order(keys)
    lengths = np.concatenate([part.lengths for part in parts])
    ids = arrayfile.pack_strings([name for part in parts for name in part.ids])
    return Shard(keys[firsts], *_by_word(words, lengths, len(firsts)), ids)


@kernel
def _by_word(words: np.ndarray, lengths: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A counting sort: where each word's tokens start, and each token's document."""
    starts, documents = np.zeros(count + 2, np.int64), np.empty(len(words), np.uint16)
    for word in words:
        starts[index(word + 2)] += 1
    for word in range(count):
        starts[word + 2] += starts[word + 1]
    first = 0
    for document in range(len(lengths)):
        for word in words[first : first + lengths[document]]:
            documents[index(starts[index(word + 1)])] = document
            starts[index(word + 1)] += 1
        first += lengths[document]
    return starts[:-1], documents
