"""The shards that a worker holds in one epoch, and counting their assignments into deltas."""

from itertools import pairwise

import numpy as np

from sketchlda.errors import DamagedError, InputError
from sketchlda.jit import index, kernel
from sketchlda.randomness import Purpose, stream
from sketchlda.run import RunFolder
from sketchlda.seeding import Seeds
from sketchlda.sketch.codec import UINT32_MAX, Sparse, encode_totals
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import Block, CountMin
from sketchlda.sketch.hashing import partition_starts
from sketchlda.sketch.layout import Layout, Shape
from sketchlda.worker.sweep import Tokens, Weights, assign_first, make_weights, sweep


class Holding:
    """Shards laid end to end, so that one kernel call can count a partition across all of them."""

    def __init__(self, run: RunFolder, numbers: list[int]) -> None:
        self._run, plan = run, run.plan
        sampling, layout = plan.sampling, plan.layout
        rows, starts, documents, bounds = [], [], [], []
        word_ends, token_ends = [0], [0]
        #: What `sweep` returns, less this, is the log-likelihood of each token given all others.
        self.log_norm = 0.0
        for number in numbers:
            try:
                shard = run.shard(number)
            except DamagedError as error:  # No earlier checkpoint would mend this.
                raise InputError(str(error)) from None
            rows.append(layout.rows_of(shard.keys))
            starts.append(shard.starts[:-1] + token_ends[-1])
            documents.append(shard.documents)
            bounds.append(partition_starts(shard.keys, layout.shape.partitions) + word_ends[-1])
            word_ends.append(word_ends[-1] + len(shard.keys))
            token_ends.append(token_ends[-1] + len(shard.documents))
            lengths = np.bincount(shard.documents)
            lengths = lengths[lengths > 0]
            self.log_norm += (
                lengths * np.log(lengths - 1 + sampling.topics * sampling.alpha)
            ).sum()
        self.tokens = token_ends[-1]
        self._all = whole = Tokens(
            np.concatenate(rows),
            np.concatenate([*starts, [self.tokens]]),
            np.concatenate(documents),
            np.zeros(self.tokens, plan.assignment_type),
        )
        #: (partitions + 1, shards): where each partition's words start in each shard.
        self._bounds = np.stack(bounds, axis=1)
        self.shards = {
            number: Tokens(
                whole.rows[a:b],
                whole.starts[a : b + 1],
                whole.documents[c:d],
                whole.assignments[c:d],
            )
            for number, (a, b), (c, d) in zip(
                numbers, pairwise(word_ends), pairwise(token_ends), strict=True
            )
        }

    def restore(self, iteration: int, number: int) -> None:
        tokens = self.shards[number]
        if iteration == 0:
            shard, plan = self._run.shard(number), self._run.plan
            topics = plan.sampling.topics
            clusters = plan.seeds.nearest(shard.keys, shard.starts, shard.documents, topics)
            assign_first(tokens, clusters, topics, self._stream(0, number))
            return
        saved = self._run.restore(iteration, number)
        if saved.shape != tokens.assignments.shape:
            raise DamagedError(f"checkpoint {iteration} does not fit shard {number}")
        tokens.assignments[:] = saved

    def sweep(self, weights: Weights, iteration: int, number: int) -> float:
        return sweep(weights, self.shards[number], self._stream(iteration, number))

    def count(self, partition: int) -> Block:
        """The counts of one partition. Only that much is ever held as wide integers."""
        layout = self._run.plan.layout
        first, end = layout.starts[partition : partition + 2]
        counts = np.zeros((end - first, layout.shape.columns), np.uint32)
        _count(self._all, self._bounds[partition], self._bounds[partition + 1], first, counts)
        # Each token is counted once in the private rows and the first hash function's.
        once = layout.shared_starts[partition] + layout.widths[partition] - first
        totals = _column_sums(counts[:once])
        return Block(partition, Sparse.of(counts).to_bytes(), encode_totals(totals))

    def _stream(self, iteration: int, number: int) -> np.uint64:
        return stream(Purpose.SAMPLE, self._run.plan.sampling.seed, iteration, number)


def warm_up() -> None:
    """Load or compile a default job's kernels now, so that other workers do not wait for it."""
    table = CountMin(Layout(Shape(1, 1, 1, 1, Counter.named("morris8"), 0)))
    rows, starts = table.layout.rows_of(np.zeros(1, np.uint64)), np.arange(2)
    tokens = Tokens(rows, starts, np.zeros(1, np.uint16), np.zeros(1, np.uint8))
    counts = np.zeros((1, 1), np.uint32)
    keys = np.zeros(0, np.uint64)
    seeds = Seeds(keys, starts[:1], np.zeros(0, np.uint16), np.zeros(0, np.float32))
    assign_first(tokens, seeds.nearest(keys, starts[:1], tokens.documents, 1), 1, np.uint64(0))
    _count(tokens, starts[:1], starts[1:], 0, counts)
    _column_sums(counts)
    Sparse.of(counts).add_to(table.cells)
    sweep(make_weights(table, 1, 1, 1), tokens, np.uint64(0))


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
