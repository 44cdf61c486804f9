"""Which rows of cells a key owns.

A sketch is a matrix with one column per counter (per topic, in LDA), cut into partitions. Each
partition holds everything about its keys: first a row for each of its private keys, then its share
of the buckets of each hash function. So a key's counters are contiguous, and one server answers it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sketchlda.declarations import require_range
from sketchlda.errors import InputError, LimitError
from sketchlda.settings import MAX_DEPTH, MAX_HASH_BITS, MAX_TOPICS, require_update
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.hashing import find, partition_starts, partitions_of
from sketchlda.storage.forms import StoredForm
from sketchlda.system.jit import index, kernel
from sketchlda.system.randomness import Purpose, random_bits, scale, stream

VERSION = 1
MAX_PARTITIONS = 2**16
MAX_PARTITION_CELLS = 2**23  # A partition is the unit of transfer, so it must fit in a message.
MAX_ROWS = 2**32 - 1


@dataclass(frozen=True)
class Shape:
    """What two sketches must share to be merged. Depth and width are 0 for an exact table."""

    depth: int
    width: int
    columns: int
    partitions: int
    counter: Counter
    seed: int
    update: str = "batched"
    #: Feature hashing: only this many upper bits of a key are used. 0 uses them all.
    hash_bits: int = 0

    def __post_init__(self) -> None:
        lowest = 0 if self.depth == self.width == 0 else 1
        require_range("the depth", self.depth, lowest, MAX_DEPTH)
        require_range("the width", self.width, lowest, MAX_ROWS // max(self.depth, 1))
        require_range("the number of columns", self.columns, 1, MAX_TOPICS)
        most = min(self.width or MAX_PARTITIONS, MAX_PARTITIONS)
        require_range("the number of partitions", self.partitions, 1, most)
        require_range("the seed", self.seed, 0, 2**64 - 1)
        require_update(self.update)
        require_range("the number of hash bits", self.hash_bits, 0, MAX_HASH_BITS)
        if self.partitions != fit_partitions(self.partitions, self.width, self.hash_bits):
            raise InputError(
                "with feature hashing the partitions must be a power of 2, and at most the features"
            )

    @property
    def one_by_one(self) -> bool:
        """Whether the cells depend on the order of the increments, and not only on their sum."""
        return self.update == "conservative" or not (self.counter.exact or self.update == "batched")

    def describe(self) -> dict[str, Any]:
        counter = {"counter": self.counter.name, "base": self.counter.base}
        return {"version": VERSION, **_FORM.dump(self), **counter}

    @classmethod
    def from_description(cls, fields: dict[str, Any]) -> "Shape":
        if fields["version"] != VERSION:
            raise InputError(
                f"the sketch has version {fields['version']}, but this sketchlda knows {VERSION}: "
                "use the same release on both sides"
            )
        return _FORM.load(fields | {"counter": Counter(fields["counter"], fields["base"])})

    def require_same(self, other: "Shape") -> None:
        ours, theirs = self.describe(), other.describe()
        differences = [f"{k} {ours[k]} against {theirs[k]}" for k in ours if ours[k] != theirs[k]]
        if differences:
            raise InputError(
                f"the sketches differ ({', '.join(differences)}): make both with the same settings"
            )


_FORM = StoredForm(Shape, "depth width columns partitions counter seed update hash_bits")


class Layout:
    """Maps keys to rows. Each of the sorted `private_keys` has a row to itself."""

    def __init__(self, shape: Shape, private_keys: np.ndarray | None = None) -> None:
        self.shape = shape
        self.private_keys = np.empty(0, np.uint64) if private_keys is None else private_keys
        self._private_starts = partition_starts(self.private_keys, shape.partitions)
        buckets = shape.width * np.arange(shape.partitions + 1) // shape.partitions
        self.widths = np.diff(buckets)
        #: The first row of each partition, and the number of rows at the end.
        self.starts = self._private_starts + shape.depth * buckets
        #: The first row of each partition that is not private.
        self.shared_starts = self.starts[:-1] + np.diff(self._private_starts)
        self.salt = stream(Purpose.BUCKET, shape.seed)
        self.rows = int(self.starts[-1])
        self.largest_partition = int(np.diff(self.starts).max())
        most = most_partition_cells(shape.counter)
        if self.rows > MAX_ROWS or self.largest_partition * shape.columns > most:
            raise LimitError(
                f"a partition of this sketch would pass {most:,} cells: "
                "use more partitions, or a smaller sketch"
            )

    @property
    def nbytes(self) -> int:
        return buffer_bytes(self.shape, len(self.private_keys))

    def rows_of(self, keys: np.ndarray) -> np.ndarray:
        """uint32 (keys, depth): the rows of each key. A private key's row is repeated.

        In an exact table every key must be private.
        """
        shape = self.shape
        keys = np.require(keys, np.uint64, ["C", "W"])
        rows = np.empty((len(keys), max(shape.depth, 1)), np.uint32)
        if shape.depth:
            unused = np.uint64(-shape.hash_bits % 64)
            features = keys >> unused << unused if unused else keys
            _bucket_rows(features, self.salt, self.shared_starts, self.widths, rows)
            if len(self.private_keys) == 0:
                return rows
        at = find(self.private_keys, keys)
        private = at >= 0
        if shape.depth == 0 and not private.all():
            raise InputError("an exact table has no row for a key that it was not made with")
        partition = partitions_of(keys[private], shape.partitions)
        offsets = self.starts[partition] - self._private_starts[partition]
        rows[private] = (offsets + at[private])[:, None]
        return rows


def fit_partitions(wanted: int, width: int, hash_bits: int) -> int:
    """Adjust a number of partitions so that feature hashing keeps each feature within one."""
    if not hash_bits:
        return wanted
    return 2 ** min((wanted - 1).bit_length(), max(width, 1).bit_length() - 1, hash_bits)


def most_partition_cells(counter: Counter) -> int:
    return MAX_PARTITION_CELLS // (2 if counter.dtype.itemsize == 8 else 1)


def buffer_bytes(shape: Shape, private_rows: int) -> int:
    """The size of one read buffer: cells, the keys of the private rows, and the totals."""
    cells = (private_rows + shape.depth * shape.width) * shape.columns
    return cells * shape.counter.dtype.itemsize + 8 * (private_rows + shape.columns)


@kernel
def _bucket_rows(
    keys: np.ndarray, salt: np.uint64, first_rows: np.ndarray, widths: np.ndarray, rows: np.ndarray
) -> None:
    for i in range(len(keys)):
        p = index(scale(keys[i], len(widths)))
        salted, first, width = keys[i] ^ salt, first_rows[p], widths[p]
        for level in range(rows.shape[1]):
            rows[i, level] = first + level * width + scale(random_bits(salted, level + 1), width)
