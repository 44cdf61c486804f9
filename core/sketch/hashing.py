"""From a word to its 64-bit key, and from a key to its partition."""

from collections.abc import Iterable

import mmh3
import numpy as np


def word_keys(words: Iterable[str]) -> np.ndarray:
    """The first 64 bits of MurmurHash3 x64 128, seed 0, of each word's UTF-8 bytes."""
    digest = mmh3.mmh3_x64_128_utupledigest
    return np.fromiter((digest(w.encode("utf-8", "surrogatepass"), 0)[0] for w in words), np.uint64)


def partitions_of(keys: np.ndarray, partitions: int) -> np.ndarray:
    """Each key's partition. It rises with the key, so sorted keys are grouped by partition."""
    return (((keys >> np.uint64(32)) * np.uint64(partitions)) >> np.uint64(32)).astype(np.int64)


def partition_starts(sorted_keys: np.ndarray, partitions: int) -> np.ndarray:
    """Where each partition begins in `sorted_keys`, and where the last one ends."""
    return np.searchsorted(partitions_of(sorted_keys, partitions), np.arange(partitions + 1))


def find(sorted_keys: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """The position of each key in `sorted_keys`, or -1."""
    if len(sorted_keys) == 0:
        return np.full(len(keys), -1, np.int64)
    at = np.minimum(np.searchsorted(sorted_keys, keys), len(sorted_keys) - 1)
    return np.where(sorted_keys[at] == keys, at, -1)
