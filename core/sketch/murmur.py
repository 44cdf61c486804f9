"""MurmurHash3 x64 128 of many keys at once. A call of mmh3 for each would be the main cost."""

import numpy as np

from sketchlda.system.jit import index, inline, kernel

_C1, _C2 = np.uint64(0x87C37B91114253D5), np.uint64(0x4CF5AD432745937F)
_FIRST_BYTES = np.array([2 ** (8 * min(max(n - 8, 0), 8)) - 1 for n in range(25)], np.uint64)


def murmur_spans(
    text: np.ndarray, starts: np.ndarray, ends: np.ndarray, seed: int = 0
) -> np.ndarray:
    """The first 64 hash bits of each span of the bytes `text`, which needs 16 bytes of padding."""
    # An overlapping view: the 8 bytes from each position on.
    words = np.ndarray(len(text) - 7, "<u8", text.data, strides=(1,))
    words.flags.writeable = False  # So that one compiled kernel serves read-only and writable text.
    return _murmur(words, starts, ends, seed)


@inline
def _rotate(value: np.uint64, by: int) -> np.uint64:
    return (value << np.uint64(by)) | (value >> np.uint64(64 - by))


@inline
def _finish(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return value ^ (value >> np.uint64(33))


@kernel
def _murmur(words: np.ndarray, starts: np.ndarray, ends: np.ndarray, seed: int) -> np.ndarray:
    five, out = np.uint64(5), np.empty(len(starts), np.uint64)
    for i in range(len(out)):
        at, end = starts[i], ends[i]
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
    return out
