"""Giving the copies that training left out the topic counts of their originals."""

import numpy as np

from sketchlda.families.counts import Counts
from sketchlda.storage.scratch import Scratch, ScratchVector


class CountsOnDisk:
    """Each shard's counts by document. An original may be in any earlier shard."""

    def __init__(self, scratch: Scratch, shards: int) -> None:
        self._scratch = scratch
        self._vectors: list[tuple[ScratchVector, ...]] = [()] * shards
        self._sizes = np.zeros(shards, np.int64)

    def put(self, shard: int, counts: Counts) -> None:
        self._vectors[shard] = tuple(map(self._scratch.put, counts))
        self._sizes[shard] = len(counts.starts) - 1

    def with_copies(self, shard: int, originals: np.ndarray) -> Counts:
        """Once all are put: a shard's counts, with those of the `originals` that are not -1."""
        own, offsets = Counts(*map(self._scratch.get, self._vectors[shard])), self._sizes.cumsum()
        topics, counts = (np.split(vector, own.starts[1:-1]) for vector in own[1:])
        for row in np.flatnonzero(originals >= 0):
            home = int(np.searchsorted(offsets, originals[row], "right"))
            starts, *entries = self._vectors[home]
            place = originals[row] - offsets[home] + self._sizes[home]
            span = self._scratch.get(starts, place, place + 2)
            topics[row], counts[row] = (self._scratch.get(vector, *span) for vector in entries)
        starts_of_rows = np.cumsum([0, *map(len, topics)])
        return Counts(starts_of_rows, np.concatenate(topics), np.concatenate(counts))
