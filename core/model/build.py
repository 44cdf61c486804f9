"""From a finished run to the files of a model, a few shards at a time."""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.shards import Corpus, Vocabulary
from sketchlda.counts import Counts, concatenate, regroup, tally
from sketchlda.learning import State
from sketchlda.model import files
from sketchlda.model.documents import DocumentWriter
from sketchlda.model.earlier import Earlier
from sketchlda.model.filter import KeyFilter
from sketchlda.model.resketch import Resketch
from sketchlda.model.words import WordList
from sketchlda.run import RunFolder
from sketchlda.scratch import Scratch, Stored
from sketchlda.sketch.countmin import unpack_blocks
from sketchlda.sketch.hashing import find
from sketchlda.sketch.noise import damping_of
from sketchlda.sketch.packed import Packed
from sketchlda.storage import Storage

#: At most about this many of the shards' (word, topic) pairs are held at once.
_PART_ENTRIES = 2**21


class Built(NamedTuple):
    digest: str
    saturated_cells: int
    #: The number of files of word counts.
    parts: int
    state: State


class _Tallied(NamedTuple):
    """A shard's word counts on disk, and for each part of the list its first word among them."""

    rows: Stored
    counts: tuple[Stored, ...]
    cuts: np.ndarray
    totals: np.ndarray


class _SketchFacts(NamedTuple):
    checksum: str
    saturated: int
    damping: np.ndarray
    #: Summed estimates by topic: of listed words with and without a private row, and of others.
    of_private: np.ndarray
    of_shared: np.ndarray
    of_unlisted: np.ndarray


def build(
    corpus: Corpus,
    run: RunFolder,
    out: Storage,
    scratch: Scratch,
    pool: Executor,
    earlier: Earlier | None = None,
) -> Built:
    """Count the saved assignments of the last sweeps exactly, and add the `earlier` counts."""
    sampling, vocabulary = run.plan.sampling, (earlier or corpus).vocabulary
    documents = DocumentWriter(corpus, run, out, earlier)
    topics, shards = sampling.topics, len(corpus.shard_tokens)
    most = np.minimum(vocabulary.frequencies * len(sampling.averaged), topics * shards).cumsum()
    bounds = np.unique(np.searchsorted(most, np.arange(0, most[-1], _PART_ENTRIES)))
    private = find(run.plan.layout.private_keys, vocabulary.keys) >= 0
    shape, all_listed = run.plan.layout.shape, vocabulary.size == len(vocabulary.keys)
    anew = all_listed and shape.depth and shape.counter.tuned and not shape.one_by_one
    resketch = Resketch(run.plan.layout, len(sampling.averaged)) if anew else None

    def count_shard(number: int) -> _Tallied:
        shard, saved = corpus.shard(number), [run.restore(i, number) for i in sampling.averaged]
        if not earlier:  # From here a longer run can replay all that it will average.
            RunFolder(out, ".", run.plan).save(sampling.averaged[0], number, saved[0])
        documents.add(number, shard, saved[-1])
        samples = np.stack([checkpoint.topics for checkpoint in saved])
        return set_aside(shard.keys, tally(shard.starts, samples, topics))

    def set_aside(keys: np.ndarray, words: Counts) -> _Tallied:
        rows = find(vocabulary.keys, keys)
        totals, listed = words.totals(topics), rows >= 0
        if not listed.all():
            words = regroup(words, listed.cumsum() * listed - 1, int(listed.sum()), topics)
        cuts = np.append(np.searchsorted(rows[listed], bounds), listed.sum())
        stored = tuple(map(scratch.put, words.narrowed()))
        return _Tallied(scratch.put(rows[listed]), stored, cuts, totals)

    def merge_part(part: int) -> tuple[str, np.ndarray]:
        """Gives its checksum, and its tokens by topic of the words with private rows."""
        first, end = np.append(bounds, len(vocabulary.keys))[part : part + 2]
        rows, counts = zip(*(_slice(scratch, shard, part) for shard in tallied), strict=True)
        merged = regroup(concatenate(counts), np.concatenate(rows) - first, end - first, topics)
        if resketch:
            resketch.add(vocabulary.keys[first:end], merged)
        narrowed = merged.narrowed()._asdict()
        out.write(files.counts(part), arrayfile.pack("counts", narrowed))
        of_private = merged.counts * np.repeat(private[first:end], np.diff(merged.starts))
        return arrayfile.checksum(narrowed), merged._replace(counts=of_private).totals(topics)

    tallied = list(pool.map(count_shard, range(shards)))
    choosing = pool.submit(documents.write_examples)
    if earlier:
        old = set_aside(earlier.saved.listed.keys, earlier.counts(len(sampling.averaged)))
        tallied.append(
            old._replace(totals=old.totals + earlier.unlisted_totals(len(sampling.averaged)))
        )
    checksums, private_totals = zip(*pool.map(merge_part, range(len(bounds))), strict=True)
    data = resketch.to_bytes(pool.map) if resketch else run.published()
    writing = pool.submit(out.write, files.SKETCH, data)
    sketch = _read_sketch(data, vocabulary, private)
    if earlier:
        sketch.of_unlisted[:] += earlier.unseen_estimates
    totals = np.sum([shard.totals for shard in tallied], axis=0)
    # The shared rows' estimates are scaled until they sum to what their words really have.
    shared = sketch.of_shared + sketch.of_unlisted
    true_shared = (totals - np.sum(private_totals, axis=0)) / len(sampling.averaged)
    shared_scale = np.divide(true_shared, shared, out=np.zeros(topics), where=shared > 0)
    if shape.depth == 0:
        shared_scale[:] = 1
    unlisted = (part.keys for part in vocabulary.unlisted())
    others = (
        vocabulary.size - len(vocabulary.keys),
        earlier.saved.listed.others if earlier else None,
    )
    listed = WordList(
        words=vocabulary.words,
        keys=vocabulary.keys,
        others=KeyFilter.of(unlisted, *others).words,
        totals=totals,
        damping=sketch.damping,
        shared_scale=shared_scale,
        other_estimates=sketch.of_unlisted,
        all_estimates=sketch.of_private + shared * shared_scale,
        **run.plan.guidance._asdict(),
    )
    out.write(files.WORDS, arrayfile.pack("words", listed._asdict()))
    writing.result()
    choosing.result()
    state = run.plan.learner.with_likelihood(
        run.state(sampling.iterations), sampling.iterations, documents.log_likelihood
    )
    table = {"table": state.table, "pairs": documents.pairs}
    out.write(files.TABLE, arrayfile.pack("table", table))
    priors = [state.alpha.tolist(), state.beta, listed.betas.tolist(), arrayfile.checksum(table)]
    facts = [*priors, len(sampling.averaged), sketch.checksum, checksums]
    integers = {name: array for name, array in listed._asdict().items() if array.dtype.kind != "f"}
    return Built(arrayfile.checksum(integers, facts), sketch.saturated, len(bounds), state)


def _slice(scratch: Scratch, shard: _Tallied, part: int) -> tuple[np.ndarray, Counts]:
    first, end = shard.cuts[part : part + 2]
    starts = scratch.get(shard.counts[0], first, end + 1)
    entries = (scratch.get(stored, starts[0], starts[-1]) for stored in shard.counts[1:])
    return scratch.get(shard.rows, first, end), Counts(starts - starts[0], *entries)


def _read_sketch(data: bytes, vocabulary: Vocabulary, private: np.ndarray) -> _SketchFacts:
    layout, _, blocks, _ = unpack_blocks(data, "the last sketch")
    sketch, checksums = Packed(layout), []
    for block in blocks:
        sketch.set_block(block)
        checksums.append(arrayfile.checksum({"cells": np.frombuffer(block.cells, np.uint8)}))
    damping, of_unlisted = damping_of(sketch), np.zeros(layout.shape.columns)
    for part in vocabulary.unlisted():
        of_unlisted += sketch.sum_estimates(part.keys, damping)
    return _SketchFacts(
        checksum=arrayfile.checksum({}, [layout.shape.describe(), checksums]),
        saturated=sketch.saturated,
        damping=damping,
        of_private=sketch.sum_estimates(vocabulary.keys[private]),
        of_shared=sketch.sum_estimates(vocabulary.keys[~private], damping),
        of_unlisted=of_unlisted,
    )
