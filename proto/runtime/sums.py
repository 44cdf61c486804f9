"""Integer vectors that workers have the coordinator add up, as pairs of place and value."""

from collections.abc import Iterable

import numpy as np

from sketchlda.errors import DamagedError

PAIR_BYTES = 16


def encode(vector: np.ndarray) -> bytes:
    places = np.flatnonzero(vector)
    return np.stack((places, vector[places]), axis=1).astype("<i8").tobytes()


def add(vectors: Iterable[bytes]) -> bytes:
    pairs = _pairs(b"".join(vectors))
    places, groups = np.unique(pairs[:, 0], return_inverse=True)
    values = np.zeros(len(places), np.int64)
    np.add.at(values, groups, pairs[:, 1])
    return np.stack((places, values), axis=1).astype("<i8").tobytes()


def decode(data: bytes, size: int) -> np.ndarray:
    places, values = _pairs(data).T
    if not ((places >= 0) & (places < size)).all():
        raise DamagedError("the statistics do not fit the job: run one release on all workers")
    vector = np.zeros(size, np.int64)
    vector[places] = values
    return vector


def _pairs(data: bytes) -> np.ndarray:
    return np.frombuffer(data, "<i8").reshape(-1, 2)
