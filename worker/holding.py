"""The shards that a worker holds in one epoch, and counting their assignments into deltas."""

import math
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sketchlda.errors import DamagedError, InputError
from sketchlda.guidance import Pins, pin
from sketchlda.jit import index, kernel
from sketchlda.learning import LIKELIHOOD_UNIT, State
from sketchlda.randomness import Purpose, stream
from sketchlda.run import RunFolder
from sketchlda.scratch import Scratch
from sketchlda.seeding import Seeds
from sketchlda.sketch.codec import UINT32_MAX, Sparse, decode_totals, encode_totals
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import Block, CountMin
from sketchlda.sketch.hashing import partition_starts
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.sketch.noise import estimated_totals
from sketchlda.sketch.packed import Packed
from sketchlda.worker.rehearsal import start_from
from sketchlda.worker.sparse import document_lengths, make_sparse_weights, sparse_sweep
from sketchlda.worker.sweep import ONE_BETA, Tokens, assign_first, make_weights, sweep


class _Loaded(NamedTuple):
    """Where a shard lies in the holding's vectors."""

    words: slice
    tokens: slice
    #: Where each partition's words start, counted over the whole holding.
    bounds: np.ndarray
    #: The lengths that its documents have, and how many tokens are in documents of each.
    lengths: np.ndarray
    length_tokens: np.ndarray
    probes: np.ndarray
    pins: Pins
    betas: np.ndarray


class Holding:
    """Shards laid end to end, so that one kernel call can count a partition across all of them.

    Large vectors are mapped from files in `folder`, so the kernel can page them out.
    """

    def __init__(
        self,
        run: RunFolder,
        numbers: list[int],
        folder: Path | None = None,
        map_parallel: Any = map,
    ) -> None:
        self._run, plan, lock = run, run.plan, threading.Lock()
        layout, guidance = plan.layout, plan.guidance
        kinds = [
            np.dtype(k) for k in (np.uint32, np.int64, np.uint16, plan.sampling.assignment_type)
        ]

        def load(number: int) -> _Loaded:
            try:
                shard = run.shard(number)
            except DamagedError as error:  # No earlier checkpoint would mend this.
                raise InputError(str(error)) from None
            own_rows, size = layout.rows_of(shard.keys), len(shard.documents)
            with lock:  # The order of the shards makes no difference.
                rows.put(own_rows.reshape(-1))
                token = documents.put(shard.documents).offset // 2
                word = starts.put(shard.starts[:-1] + token).offset // 8
                assignments.put(np.zeros(size, plan.sampling.assignment_type))
            lengths = document_lengths(shard.documents)
            lengths, repeats = np.unique(lengths[lengths > 0], return_counts=True)
            return _Loaded(
                slice(word, word + len(shard.keys)),
                slice(token, token + size),
                word + partition_starts(shard.keys, layout.shape.partitions),
                lengths,
                lengths * repeats,
                plan.learner.probes_in(shard.keys, shard.starts),
                guidance.pins(shard.keys, shard.starts),
                guidance.betas_of(shard.keys, plan.sampling.beta)
                if len(guidance.betas)
                else ONE_BETA,
            )

        with ExitStack() as stack:
            files = [stack.enter_context(Scratch(folder)) for _ in kinds]
            rows, starts, documents, assignments = files
            loaded = list(map_parallel(load, numbers))
            self.tokens = max(shard.tokens.stop for shard in loaded)
            starts.put(np.array([self.tokens], np.int64))
            flat, *others = (file.mapped(kind) for file, kind in zip(files, kinds, strict=True))
        self._all = whole = Tokens(flat.reshape(-1, max(layout.shape.depth, 1)), *others)
        self._loaded = dict(zip(numbers, loaded, strict=True))
        #: By shard: that of each token given all others in the last sweep, in `LIKELIHOOD_UNIT`.
        self.log_likelihoods = dict.fromkeys(numbers, 0)
        #: The counts of an updated model are added once, so by the holder of shard 0.
        self._base = run.base() if plan.has_base and 0 in numbers else None
        #: (partitions + 1, shards): where each partition's words start in each shard.
        self._bounds = np.stack([shard.bounds for shard in loaded], axis=1)
        self.shards = {
            number: Tokens(
                whole.rows[words],
                whole.starts[words.start : words.stop + 1],
                whole.documents[tokens],
                whole.assignments[tokens],
            )
            for number, (words, tokens, *_) in self._loaded.items()
        }

    def restore(self, iteration: int, number: int) -> None:
        tokens = self.shards[number]
        if iteration == 0:
            shard, plan = self._run.shard(number), self._run.plan
            topics = plan.sampling.topics
            clusters = plan.seeds.nearest(shard.keys, shard.starts, shard.documents, topics)
            assign_first(tokens, clusters, topics, self._stream(0, number))
            if plan.rehearsed:
                start_from(plan.rehearsed, plan.sampling, number, shard.keys, tokens)
            pin(tokens.assignments, self._loaded[number].pins)
            return
        saved = self._run.restore(iteration, number)
        if saved.topics.shape != tokens.assignments.shape:
            raise DamagedError(f"checkpoint {iteration} does not fit shard {number}")
        tokens.assignments[:], self.log_likelihoods[number] = saved.topics, saved.log_likelihood

    def sweeper(
        self, table: CountMin | Packed, iteration: int, state: State
    ) -> Callable[[int], None]:
        """Gives the function that resamples a shard under `table`."""
        plan = self._run.plan
        # With the true totals, topics that have many collisions would draw ever more rare words.
        totals = estimated_totals(table, plan.words, iteration)
        words = plan.guidance.total_beta(state.beta, plan.words) / state.beta
        priors, all_alpha = (totals, state.alpha, state.beta, words), math.fsum(state.alpha)
        if isinstance(table, Packed):
            resample = partial(sparse_sweep, make_sparse_weights(table.cells, *priors))
        else:
            resample = partial(
                sweep, make_weights(table.padded_cells, table.shape.counter, *priors)
            )

        def sweep_shard(number: int) -> None:
            tokens, loaded = self.shards[number], self._loaded[number]
            log_weight = resample(tokens, self._stream(iteration, number), loaded.betas)
            log_norm = math.fsum(loaded.length_tokens * np.log(loaded.lengths - 1 + all_alpha))
            self.log_likelihoods[number] = round((log_weight - log_norm) / LIKELIHOOD_UNIT)
            pin(tokens.assignments, loaded.pins)

        return sweep_shard

    def statistics(self, iteration: int, map_parallel: Any) -> np.ndarray:
        """What the `Learner` needs of these shards after `iteration`."""
        learner, lock = self._run.plan.learner, threading.Lock()
        sums = np.zeros(learner.size(iteration), np.int64)
        sums[0] = sum(self.log_likelihoods.values())

        def add(number: int) -> None:
            _, _, documents, assignments = self.shards[number]
            counted = learner.count(documents, assignments, self._loaded[number].probes)
            with lock:
                sums[:] += counted

        list(map_parallel(add, self.shards if len(sums) > 1 else ()))
        return sums

    def count(self, partition: int) -> Block:
        """The counts of one partition. Only that much is ever held as wide integers."""
        layout = self._run.plan.layout
        first, end = layout.starts[partition : partition + 2]
        counts = np.zeros((end - first, layout.shape.columns), np.uint32)
        _count(self._all, self._bounds[partition], self._bounds[partition + 1], first, counts)
        # Each token is counted once in the private rows and the first hash function's.
        once = layout.shared_starts[partition] + layout.widths[partition] - first
        totals = _column_sums(counts[:once])
        if self._base:
            Sparse.from_bytes(self._base[partition].cells, counts.size).add_to(counts)
            totals += decode_totals(self._base[partition].totals, len(totals))
        return Block(partition, Sparse.of(counts).to_bytes(), encode_totals(totals))

    def _stream(self, iteration: int, number: int) -> np.uint64:
        return stream(Purpose.SAMPLE, self._run.plan.sampling.seed, iteration, number)


def warm_up() -> None:
    """Load or compile a default job's kernels now, so that other workers do not wait for it."""
    table = CountMin(Layout(Shape(1, 1, 1, 1, Counter.named("morris8"), 0)))
    rows, starts = table.layout.rows_of(np.zeros(1, np.uint64)), np.arange(2)
    tokens = Tokens(rows, starts, np.zeros(1, np.uint16), np.zeros(1, np.uint8))
    counts = np.zeros((1, 1), np.uint32)
    seeds = Seeds.none()
    assign_first(
        tokens, seeds.nearest(seeds.keys, starts[:1], tokens.documents, 1), 1, np.uint64(0)
    )
    _count(tokens, starts[:1], starts[1:], 0, counts)
    _column_sums(counts)
    document_lengths(tokens.documents)
    Sparse.from_bytes(Sparse.of(counts).to_bytes(), 1).add_to(table.cells)
    weights = make_weights(
        table.padded_cells, table.shape.counter, estimated_totals(table, 1, 0), 1, 1, 1
    )
    sweep(weights, tokens, np.uint64(0))


@kernel
def _count(
    tokens: Tokens,
    first_words: np.ndarray,
    end_words: np.ndarray,
    first_row: int,
    counts: np.ndarray,
) -> None:
    rows, starts, _, assignments = tokens
    last = rows.shape[1] - 1
    for shard in range(len(first_words)):
        for word in range(index(first_words[shard]), index(end_words[shard])):
            levels = 1 if rows[word, 0] == rows[word, last] else last + 1
            for level in range(levels):
                row = index(rows[word, level] - first_row)
                for i in range(index(starts[word]), index(starts[index(word + 1)])):
                    counts[row, assignments[i]] += counts[row, assignments[i]] != UINT32_MAX


@kernel
def _column_sums(counts: np.ndarray) -> np.ndarray:
    """Several times faster than numpy, which widens through a buffer."""
    totals = np.zeros(counts.shape[1], np.int64)
    for row in range(len(counts)):
        for column in range(len(totals)):
            totals[column] += counts[row, column]
    return totals
