"""Sparse counts by topic, and counting them from the tokens' assignments."""

from typing import NamedTuple

import numpy as np

from sketchlda.jit import index, kernel


class Counts(NamedTuple):
    """Rows of (topic, count) pairs, as in a CSR matrix. A row's topics are in no order."""

    starts: np.ndarray
    topics: np.ndarray
    counts: np.ndarray

    def dense(self, rows: np.ndarray, topics: int) -> np.ndarray:
        """The float64 (rows, topics) counts."""
        sizes = self.starts[rows + 1] - self.starts[rows]
        entries = np.arange(sizes.sum()) + np.repeat(
            self.starts[rows] - sizes.cumsum() + sizes, sizes
        )
        result = np.zeros((len(rows), topics))
        result[np.repeat(np.arange(len(rows)), sizes), self.topics[entries]] = self.counts[entries]
        return result


def concatenate(parts: list[Counts]) -> Counts:
    sizes = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
    topics = np.concatenate([part.topics for part in parts])
    return Counts(sizes.cumsum(), topics, np.concatenate([part.counts for part in parts]))


def tally(starts: np.ndarray, samples: np.ndarray, topics: int) -> Counts:
    """Count the topics in each run of tokens, summed over the (sweeps, tokens) `samples`."""
    room = int(np.minimum(np.diff(starts) * len(samples), topics).sum())
    result = _empty(len(starts) - 1, room)
    _tally(starts, samples, np.zeros(topics, np.int64), *result)
    return _trimmed(result)


def regroup(counts: Counts, targets: np.ndarray, rows: int, topics: int) -> Counts:
    """Add row i of `counts` into row `targets[i]` of `rows` new ones. -1 drops it."""
    order = np.argsort(targets, kind="stable")
    groups = np.searchsorted(targets[order], np.arange(rows + 1))
    result = _empty(rows, min(len(counts.topics), rows * topics))
    _regroup(*counts, order, groups, np.zeros(topics, np.int64), *result)
    return _trimmed(result)


def _empty(rows: int, room: int) -> Counts:
    # The kernels write each topic before they know whether it is new, so one more must fit.
    return Counts(
        np.zeros(rows + 1, np.int64), np.empty(room + 1, np.uint16), np.empty(room, np.int64)
    )


def _trimmed(counts: Counts) -> Counts:
    used = counts.starts[-1]
    return Counts(counts.starts, counts.topics[:used].copy(), counts.counts[:used].copy())


@kernel
def _tally(
    starts: np.ndarray,
    samples: np.ndarray,
    sums: np.ndarray,
    out_starts: np.ndarray,
    out_topics: np.ndarray,
    out_counts: np.ndarray,
) -> None:
    n = 0
    for row in range(len(starts) - 1):
        for sweep in range(len(samples)):
            for i in range(starts[row], starts[row + 1]):
                topic = samples[sweep, index(i)]
                out_topics[index(n)] = topic
                n += sums[topic] == 0
                sums[topic] += 1
        out_starts[row + 1] = n
        for entry in range(out_starts[row], n):
            out_counts[entry], sums[out_topics[entry]] = sums[out_topics[entry]], 0


@kernel
def _regroup(
    starts: np.ndarray,
    topics: np.ndarray,
    counts: np.ndarray,
    order: np.ndarray,
    groups: np.ndarray,
    sums: np.ndarray,
    out_starts: np.ndarray,
    out_topics: np.ndarray,
    out_counts: np.ndarray,
) -> None:
    n = 0
    for row in range(len(groups) - 1):
        for source in order[groups[row] : groups[row + 1]]:
            for i in range(starts[source], starts[source + 1]):
                topic = topics[index(i)]
                out_topics[index(n)] = topic
                n += sums[topic] == 0
                sums[topic] += counts[index(i)]
        out_starts[row + 1] = n
        for entry in range(out_starts[row], n):
            out_counts[entry], sums[out_topics[entry]] = sums[out_topics[entry]], 0
