"""Sparse integer vectors, as int64 (index, value) pairs, that the coordinator adds up."""

from collections.abc import Iterable

import numpy as np

from sketchlda.errors import DamagedError

PAIR_BYTES = 16


def encode(vector: np.ndarray) -> bytes:
    indices = np.flatnonzero(vector)
    return np.stack((indices, vector[indices]), axis=1).astype("<i8").tobytes()


def add(vectors: Iterable[bytes]) -> bytes:
    pairs = _pairs(b"".join(vectors))
    indices, groups = np.unique(pairs[:, 0], return_inverse=True)
    values = np.zeros(len(indices), np.int64)
    np.add.at(values, groups, pairs[:, 1])
    return np.stack((indices, values), axis=1).astype("<i8").tobytes()


def decode(data: bytes, size: int) -> np.ndarray:
    indices, values = _pairs(data).T
    if not ((indices >= 0) & (indices < size)).all():
        raise DamagedError("the statistics do not fit the job: run one release on all workers")
    vector = np.zeros(size, np.int64)
    vector[indices] = values
    return vector


def _pairs(data: bytes) -> np.ndarray:
    return np.frombuffer(data, "<i8").reshape(-1, 2)
