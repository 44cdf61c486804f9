"""From documents to a prepared corpus, in memory that grows with neither tokens nor terms.

Batches are tokenised in threads and put on disk. Counting then finds the terms to keep, and a
second pass over the batches cuts the shards.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sketchlda.corpus import shards
from sketchlda.corpus.shards import CORPUS, MAX_SHARD_DOCUMENTS, SHARD_FORM, Corpus, Shard
from sketchlda.corpus.term_counts import Batch, Documents, IsKnown, TermCounter, TermCounts
from sketchlda.errors import InputError, LimitError, option
from sketchlda.readers.documents import MAX_DOCUMENT_TOKENS, Document
from sketchlda.readers.in_memory import Bag
from sketchlda.readers.inputs import ReadFiles, read_files
from sketchlda.storage import arrayfile
from sketchlda.storage.files import write_file
from sketchlda.storage.scratch import Scratch
from sketchlda.system.jit import index, kernel
from sketchlda.system.threads import map_ahead, usable_cores
from sketchlda.text.batch_tokenizer import BatchTokenizer, in_batches
from sketchlda.text.spans import number_in_order
from sketchlda.text.terms import Terms
from sketchlda.text.tokenizer import Tokenizer

MAX_LISTED_WORDS = 500_000
_EXCERPT_CHARACTERS, _EXCERPT_TOKENS = 320, 40
_MAX_THREADS = 8  # One thread reads the files, and cannot feed more.
_SHARDS_WANTED = 16
_MIN_SHARD_TOKENS, _MAX_SHARD_TOKENS = 2**13, 2**20

MakeBatchTokenizer = Callable[[Tokenizer], Callable[[list[str | list[str]]], Terms]]


class ReadBackend(NamedTuple):
    """How files are read and tokenised, and how many batches at once. The default is local."""

    read: ReadFiles = read_files
    make_tokenizer: MakeBatchTokenizer = BatchTokenizer
    batches: int | None = None


def prepare(
    documents: Iterable[Document],
    tokenizer: Tokenizer,
    min_df: int | None,
    folder: Path,
    on_progress: Callable[[int], None] = lambda documents: None,
    threads: int | None = None,
    excerpts: bool = True,
    known: IsKnown | None = None,
    ordered: bool = False,
    make_tokenizer: MakeBatchTokenizer = BatchTokenizer,
) -> Corpus:
    """Write a prepared corpus to `folder`, atomically.

    `on_progress` gets each batch's size. Words that are `known` are kept whatever `min_df` is.
    `ordered` also stores the order of the tokens.
    """
    if ordered and tokenizer.ngrams > 1:
        raise InputError(
            f"n-grams overlap, so they have no order to keep: leave {option('ngrams')} out"
        )
    threads, split = min(threads or usable_cores(), _MAX_THREADS), make_tokenizer(tokenizer)

    def spool(group: list[Document]) -> tuple[Batch, int, bool, bool]:
        if (ordered or tokenizer.ngrams > 1) and any(isinstance(text, Bag) for _, text in group):
            ordering = f"{option('model', 'hmm')} or {option('keep_order')}"
            needs = ordering if ordered else option("ngrams")
            raise InputError(
                f"a bag of words has no order: give running text, or leave {needs} out"
            )
        terms = split([document.text for document in group])
        lengths = np.diff(terms.ends, prepend=0)
        if lengths.max() > MAX_DOCUMENT_TOKENS:
            name = group[lengths.argmax()].id
            raise LimitError(f"document {name} has over {MAX_DOCUMENT_TOKENS:,} tokens: split it")
        openings = [_excerpt(document.text) if excerpts else "" for document in group]
        batch = Batch.stored(scratch, [document.id for document in group], openings, terms)
        had_text = any(isinstance(document.text, str) for document in group)
        return batch, int(np.count_nonzero(lengths)), terms.had_words, had_text

    def write_shard(numbered: tuple[int, list[Documents]]) -> tuple[int, int, str]:
        number, parts = numbered
        shard = _make_shard(parts, ordered)
        write_file(staging / shards.shard_file(number), shard.to_bytes())
        texts = {"excerpts": arrayfile.pack_strings([e for part in parts for e in part.excerpts])}
        write_file(staging / shards.excerpts_file(number), arrayfile.pack("excerpts", texts))
        tokens = {name: part for name, part in SHARD_FORM.dump(shard).items() if name != "ids"}
        empty = sum(int((part.lengths == 0).sum()) for part in parts)
        checksum = arrayfile.checksum(tokens, sum(len(part.ids) for part in parts))
        return len(shard.documents), empty, checksum

    with (
        CORPUS.replace(folder) as staging,
        Scratch(staging) as scratch,
        ThreadPoolExecutor(threads) as pool,
    ):
        batches, filled, had_words, had_text = [], 0, False, False
        for batch, count, word, text in map_ahead(
            pool, spool, in_batches(documents, lambda document: document.text), threads
        ):
            batches.append(batch)
            filled, had_words, had_text = filled + count, had_words or word, had_text or text
            on_progress(batch.ends.size)
        _require_tokens(filled, had_words)

        counter = TermCounter(scratch, batches)
        # The default min_df is 3, or less if few documents have words or no word would be left.
        pretokenised = tokenizer.verbatim or not had_text
        default = 1 if pretokenised or filled < 100 else 2 if filled < 1000 else 3
        for least in [min_df] if min_df else range(default, 0, -1):
            words, tokens, term_files = _write_vocabulary(counter, least, known, staging)
            if words:
                break
        else:
            raise InputError(f"no word is in {min_df} or more documents: lower {option('min_df')}")

        # Shards depend on the corpus alone, so that the model does not depend on the cluster.
        target = min(max(-(-tokens // _SHARDS_WANTED), _MIN_SHARD_TOKENS), _MAX_SHARD_TOKENS)
        groups = _in_shards((counter.documents(n) for n in range(len(batches))), target)
        written = map_ahead(pool, write_shard, enumerate(groups), threads - 1)
        shard_tokens, empty_documents, checksums = zip(*written, strict=True)
        manifest = {
            "digest": arrayfile.checksum({}, checksums),
            "documents": sum(batch.ends.size for batch in batches),
            "empty_documents": sum(empty_documents),
            "words": words,
            "min_df": least,
            "ordered": ordered,
            "shard_tokens": shard_tokens,
            "term_files": term_files,
            "tokenizer": tokenizer.describe(),
        }
        write_file(staging / CORPUS.manifest, CORPUS.dump(manifest))
    return Corpus(folder)


def _excerpt(text: str | list[str]) -> str:
    if isinstance(text, Bag):
        text = [word for word, _ in Counter(text).most_common(_EXCERPT_TOKENS)]
    text = text.strip() if isinstance(text, str) else " ".join(text[:_EXCERPT_TOKENS])
    return text if len(text) <= _EXCERPT_CHARACTERS else f"{text[:_EXCERPT_CHARACTERS]}\u2026"


def _require_tokens(filled_documents: int, had_words: bool) -> None:
    if not had_words:
        raise InputError(
            "the input has no words: check that it is the texts, or give "
            f"{option('format', 'tokens')} if its tokens are numbers or codes"
        )
    if not filled_documents:
        raise InputError(
            "the input has only stop words and very short words: give "
            f"{option('stopwords', 'none')}, or {option('format', 'tokens')} to keep everything"
        )


def _write_vocabulary(
    counter: TermCounter, min_df: int, known: IsKnown | None, folder: Path
) -> tuple[int, int, int]:
    """Write the listed words, and the rest by key. Returns counts of words, tokens and files."""
    listed = TermCounts(np.zeros(0, np.uint64), np.zeros(0, np.int64), np.zeros(0, np.int64))
    words = tokens = files = 0
    for part in counter.count(min_df, known):
        words, tokens = words + len(part.keys), tokens + int(part.frequencies.sum())
        both = TermCounts(*map(np.concatenate, zip(listed, part, strict=True)))
        listed = both.commonest(MAX_LISTED_WORDS)
        if listed is not both:
            dropped = np.ones(len(both.keys), bool)
            dropped[np.searchsorted(both.keys, listed.keys)] = False
            others = {"keys": both.keys[dropped], "frequencies": both.frequencies[dropped]}
            write_file(folder / shards.terms_file(files), arrayfile.pack("terms", others))
            files += 1
    arrays = {"keys": listed.keys, "frequencies": listed.frequencies}
    arrays["words"] = counter.texts(listed.entries)
    write_file(folder / shards.VOCABULARY_FILE, arrayfile.pack("vocabulary", arrays))
    return words, tokens, files


def _in_shards(batches: Iterable[Documents], target: int) -> Iterator[list[Documents]]:
    """Regroup batches into shards, each ending once it has `target` tokens or is full."""
    parts: list[Documents] = []
    tokens = documents = 0
    for ids, excerpts, keys, lengths in batches:
        offsets, first = np.append(0, lengths.cumsum()), 0
        while first < len(ids):
            enough = int(np.searchsorted(offsets, offsets[first] + target - tokens))
            end = min(enough, first + MAX_SHARD_DOCUMENTS - documents, len(ids))
            span, part_keys = slice(first, end), keys[offsets[first] : offsets[end]]
            parts.append(Documents(ids[span], excerpts[span], part_keys, lengths[span]))
            tokens, documents, first = tokens + len(parts[-1].keys), documents + end - first, end
            if tokens >= target or documents == MAX_SHARD_DOCUMENTS:
                yield parts
                parts, tokens, documents = [], 0, 0
    if parts:
        yield parts


def _make_shard(parts: list[Documents], ordered: bool) -> Shard:
    keys = np.concatenate([part.keys for part in parts])
    words, firsts = number_in_order(keys)
    lengths = np.concatenate([part.lengths for part in parts])
    ids = arrayfile.pack_strings([name for part in parts for name in part.ids])
    order = np.empty(len(words) if ordered else 0, np.uint32)
    if ordered:
        order[np.argsort(words, kind="stable")] = np.arange(len(words))
    return Shard(keys[firsts], *_by_word(words, lengths, len(firsts)), ids, order)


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
