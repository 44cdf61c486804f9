"""MurmurHash3 x64 128 of many keys at once. A call of mmh3 for each would be the main cost."""

import numpy as np

from sketchlda.jit import index, inline, kernel

_C1, _C2 = np.uint64(0x87C37B91114253D5), np.uint64(0x4CF5AD432745937F)
_FIRST_BYTES = np.array([2 ** (8 * min(max(n - 8, 0), 8)) - 1 for n in range(25)], np.uint64)


def murmur(data: bytes, starts: np.ndarray, gap: int, seed: int, out: np.ndarray) -> None:
    """Fill `out` with the first 64 bits. Key i ends `gap` bytes before key i + 1 starts."""
    # An overlapping view: the 8 bytes from each position on.
    words = np.ndarray(len(data) + 9, "<u8", data + bytes(16), strides=(1,))
    _murmur(words, starts, gap, seed, out)


@inline
def _rotate(value: np.uint64, by: int) -> np.uint64:
    return (value << np.uint64(by)) | (value >> np.uint64(64 - by))


@inline
def _finish(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return value ^ (value >> np.uint64(33))


@kernel
def _murmur(words: np.ndarray, starts: np.ndarray, gap: int, seed: int, out: np.ndarray) -> None:
    five = np.uint64(5)
    for i in range(len(out)):
        at, end = starts[i], starts[i + 1] - gap
        length = np.uint64(end - at)
        h1 = h2 = np.uint64(seed)
        while end - at >= 16:
            h1 ^= _rotate(words[index(at)] * _C1, 31) * _C2
            h1 = (_rotate(h1, 27) + h2) * five + np.uint64(0x52DCE729)
            h2 ^= _rotate(words[index(at + 8)] * _C2, 33) * _C1
            h2 = (_rotate(h2, 31) + h1) * five + np.uint64(0x38495AB5)
            at += 16
        h1 ^= _rotate((words[index(at)] & _FIRST_BYTES[index(end - at + 8)]) * _C1, 31) * _C2
        h2 ^= _rotate((words[index(at + 8)] & _FIRST_BYTES[index(end - at)]) * _C2, 33) * _C1
        h1 = (h1 ^ length) + (h2 ^ length)
        out[i] = _finish(h1) + _finish((h2 ^ length) + h1)
