"""The shards that a worker holds in one epoch."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from sketchlda.corpus.shards import Shard
from sketchlda.errors import DamagedError, InputError
from sketchlda.families.base import Start
from sketchlda.families.counts import by_document
from sketchlda.sketch.codec import SparseCells
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import Block, CountMin
from sketchlda.sketch.hashing import partition_starts
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.sketch.noise import estimated_totals
from sketchlda.sketch.sparse_countmin import SparseCountMin
from sketchlda.storage.scratch import Scratch
from sketchlda.system.randomness import Purpose, random_numbers, stream
from sketchlda.training.kmeans import Centroids
from sketchlda.training.learning import LIKELIHOOD_UNIT, State
from sketchlda.training.run_folder import Checkpoint, RunFolder
from sketchlda.training.word_priors import pin
from sketchlda.worker.counting import count_one_by_one, count_summed
from sketchlda.worker.sampling.dense import ONE_BETA, Tokens, assign_first, sweep
from sketchlda.worker.sampling.families import SWEEPS
from sketchlda.worker.sampling.sampler import LoadedShard, Sampler
from sketchlda.worker.sampling.sparse import document_lengths
from sketchlda.worker.sampling.weights import make_weights
from sketchlda.worker.warm_start import start_from


class ShardSet:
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
        layout, word_priors, sampling = plan.layout, plan.word_priors, plan.sampling
        kinds = "uint32", "int64", "uint16", sampling.assignment_type, "uint32", "uint8"

        def load(number: int) -> tuple[slice, slice, np.ndarray, tuple[Any, ...]]:
            """Gives its words and tokens, its partitions' starts, and the rest of `LoadedShard`."""
            try:
                shard = run.shard(number)
            except DamagedError as error:  # No earlier checkpoint would mend this.
                raise InputError(str(error)) from None
            own_rows, size = layout.rows_of(shard.keys), len(shard.documents)
            own_order = self._order_of(shard)
            with lock:  # The order of the shards makes no difference.
                rows.put(own_rows.reshape(-1))
                token = documents.put(shard.documents).offset // 2
                word = starts.put(shard.starts[:-1] + token).offset // 8
                assignments.put(np.zeros(size, sampling.assignment_type))
                order.put(own_order)
                supers.put(np.zeros(size if sampling.supers else 0, np.uint8))
            lengths = document_lengths(shard.documents)
            lengths, repeats = np.unique(lengths[lengths > 0], return_counts=True)
            betas = (
                word_priors.betas_of(shard.keys, sampling.beta)
                if len(word_priors.betas)
                else ONE_BETA
            )
            probes = plan.learner.probes_in(shard.keys, shard.starts)
            return (
                slice(word, word + len(shard.keys)),
                slice(token, token + size),
                word + partition_starts(shard.keys, layout.shape.partitions),
                (
                    lengths,
                    lengths * repeats,
                    probes,
                    word_priors.pins(shard.keys, shard.starts),
                    betas,
                ),
            )

        with ExitStack() as stack:
            files = [stack.enter_context(Scratch(folder)) for _ in kinds]
            rows, starts, documents, assignments, order, supers = files
            placed = list(map_parallel(load, numbers))
            self.tokens = max(tokens.stop for _, tokens, _, _ in placed)
            starts.put(np.array([self.tokens], np.int64))
            flat, *others = (file.mapped(np.dtype(k)) for file, k in zip(files, kinds, strict=True))
        self._all = whole = Tokens(flat.reshape(-1, max(layout.shape.depth, 1)), *others[:3])
        #: By shard: that of each token given all others in the last sweep, in `LIKELIHOOD_UNIT`.
        self._log_likelihoods = dict.fromkeys(numbers, 0)
        #: The counts of an updated model are added once, so by the holder of shard 0.
        self._base = run.base() if plan.has_base and 0 in numbers else None
        #: (partitions + 1, shards): where each partition's words start in each shard.
        self._bounds = np.stack([bounds for _, _, bounds, _ in placed], axis=1)
        self.shards: dict[int, LoadedShard] = {}
        for number, (words, tokens, _, rest) in zip(numbers, placed, strict=True):
            own = whole.rows[words], whole.starts[words.start : words.stop + 1]
            by_token = [vector[tokens] for vector in others[1:]]
            self.shards[number] = LoadedShard(Tokens(*own, *by_token[:2]), *by_token[2:], *rest)

    def restore(self, iteration: int, number: int) -> None:
        loaded = self.shards[number]
        if iteration == 0:
            return self._start(number, loaded)
        saved, topics = self._run.restore(iteration, number), loaded.tokens.assignments
        if (saved.topics.shape, saved.supers.shape) != (topics.shape, loaded.supers.shape):
            raise DamagedError(f"checkpoint {iteration} does not fit shard {number}")
        topics[:], loaded.supers[:] = saved.topics, saved.supers
        self._log_likelihoods[number] = saved.log_likelihood

    def checkpoint(self, number: int, state: State) -> Checkpoint:
        loaded = self.shards[number]
        return Checkpoint(
            loaded.tokens.assignments, loaded.supers, self._log_likelihoods[number], state
        )

    def sweeper(
        self, table: CountMin | SparseCountMin, iteration: int, state: State
    ) -> Callable[[int], None]:
        """Gives the function that resamples a shard under `table`."""
        resample = Sampler(self._run.plan, table, iteration, state)

        def sweep_shard(number: int) -> None:
            loaded = self.shards[number]
            self._log_likelihoods[number] = round(resample(number, loaded) / LIKELIHOOD_UNIT)
            pin(loaded.tokens.assignments, loaded.pins)

        return sweep_shard

    def statistics(self, iteration: int, map_parallel: Any) -> np.ndarray:
        """What the `PriorLearner` needs of these shards after `iteration`."""
        learner, lock = self._run.plan.learner, threading.Lock()
        sums = np.zeros(learner.size(iteration), np.int64)
        sums[0] = sum(self._log_likelihoods.values())

        def add(loaded: LoadedShard) -> None:
            _, _, documents, assignments = loaded.tokens
            counted = (
                [learner.family.count(loaded.sequences())] if learner.family.counts_size else []
            )
            if learner.learns(iteration):
                counted.append(learner.count(documents, assignments, loaded.probes))
            with lock:
                sums[1:] += np.concatenate(counted)

        list(map_parallel(add, self.shards.values() if len(sums) > 1 else ()))
        return sums

    def count(self, iteration: int, partition: int) -> Block:
        layout, bounds = self._run.plan.layout, self._bounds[partition : partition + 2]
        if layout.shape.one_by_one:
            key = stream(Purpose.COUNT, layout.shape.seed, iteration, partition, min(self.shards))
            return count_one_by_one(layout, partition, self._all, bounds, key)
        base = self._base[partition] if self._base else None
        return count_summed(layout, partition, self._all, bounds, base)

    def _order_of(self, shard: Shard) -> np.ndarray:
        plan, documents = self._run.plan, shard.documents
        if plan.sampling.model not in SWEEPS:
            return np.zeros(0, np.uint32)
        if plan.learner.family.ordered:
            return shard.order
        places = np.arange(len(documents), dtype=np.uint32)
        return by_document(documents, places, int(documents.max(initial=0)) + 1)[1][0]

    def _start(self, number: int, loaded: LoadedShard) -> None:
        shard, plan = self._run.shard(number), self._run.plan
        sampling, tokens = plan.sampling, loaded.tokens
        words, topics = (shard.keys, shard.starts, shard.documents), sampling.topics
        clusters = plan.centroids.nearest(*words, topics)
        assign_first(tokens, clusters, topics, stream(Purpose.SAMPLE, sampling.seed, 0, number))
        if plan.warm_start:
            start_from(plan.warm_start, sampling, number, shard.keys, tokens)
        if sampling.model in SWEEPS:
            supers, text = max(sampling.supers, 1), loaded.sequences()
            above = (plan.super_centroids or Centroids.none()).nearest(*words, supers)
            spread = number + np.arange(len(clusters))  # For documents that are near no cluster.
            start = Start(
                np.where(clusters < 0, spread % topics, clusters),
                np.where(above < 0, spread % supers, above),
                shard.keys,
                random_numbers(stream(Purpose.START, sampling.seed, number, 0), len(text.words)),
            )
            plan.learner.family.start(text, start)
            loaded.keep(text)
        pin(tokens.assignments, loaded.pins)


def warm_up() -> None:
    """Load or compile a default job's kernels now, so that other workers do not wait for it."""
    table = CountMin(Layout(Shape(1, 1, 1, 1, Counter.named("morris8"), 0)))
    rows, starts = table.layout.rows_of(np.zeros(1, np.uint64)), np.arange(2)
    tokens = Tokens(rows, starts, np.zeros(1, np.uint16), np.zeros(1, np.uint8))
    centroids = Centroids.none()
    assign_first(
        tokens, centroids.nearest(centroids.keys, starts[:1], tokens.documents, 1), 1, np.uint64(0)
    )
    document_lengths(tokens.documents)
    block = count_summed(table.layout, 0, tokens, starts.reshape(2, 1))
    SparseCells.from_bytes(block.cells, 1).add_to(table.cells)
    weights = make_weights(
        table.padded_cells, table.shape.counter, estimated_totals(table, 1, 0), 1, 1, 1
    )
    sweep(weights, tokens, np.uint64(0))
