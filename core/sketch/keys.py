"""Batches of string and integer keys, packed so that a kernel can hash them."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from sketchlda.errors import InputError, LimitError
from sketchlda.jit import index, inline, kernel

Key = str | int
MAX_KEY_BYTES = 4096
_END = b"\xff"  # UTF-8 never uses this byte.


class Keys:
    """Strings, each followed by 0xFF, and then integers."""

    def __init__(self, joined: bytes = b"", integers: np.ndarray | None = None) -> None:
        if joined and not joined.endswith(_END):
            raise InputError("each of the joined strings must be followed by the byte 0xFF")
        self.joined = joined
        self.integers = np.zeros(0, np.int64) if integers is None else integers
        self._bytes = np.frombuffer(joined, np.uint8)
        self._starts = np.append(0, np.flatnonzero(self._bytes == _END[0]) + 1)
        self._strings = len(self._starts) - 1
        #: The bytes of each string, with its end mark.
        self.sizes = np.diff(self._starts)
        if self.sizes.max(initial=0) > MAX_KEY_BYTES + 1:
            raise LimitError(f"a key is longer than {MAX_KEY_BYTES:,} bytes: shorten or hash it")

    @classmethod
    def of(cls, keys: Iterable[Key]) -> tuple["Keys", np.ndarray | None]:
        """The batch and, if packing changed the order, where each of its keys was in `keys`."""
        if isinstance(keys, str | bytes) or not isinstance(keys, Iterable):
            raise InputError("expected a list of keys: put a single one in brackets")
        if isinstance(keys, np.ndarray) and keys.dtype.kind == "i" and keys.ndim == 1:
            return cls(integers=keys.astype(np.int64)), None
        items = keys if isinstance(keys, list) else list(keys)
        try:
            return cls(join(items)), None
        except TypeError:  # Not all are strings.
            pass
        for kind in set(map(type, items)):
            if kind is bool or not issubclass(kind, str | Integral):
                raise InputError(f"a key must be a string or an integer, not a {kind.__name__}")
        is_string = np.array([isinstance(key, str) for key in items])
        order, strings = np.argsort(~is_string, kind="stable"), int(is_string.sum())
        ordered = [items[i] for i in order.tolist()]
        try:
            integers = np.array([int(key) for key in ordered[strings:]], np.int64)
        except OverflowError:
            raise InputError("an integer key must fit in int64: pass it as a string") from None
        return cls(join(ordered[:strings]), integers), order

    def __len__(self) -> int:
        return self._strings + len(self.integers)

    def __getitem__(self, position: int) -> Key:
        if position >= self._strings:
            return int(self.integers[position - self._strings])
        return self.joined[self._starts[position] : self._starts[position + 1] - 1].decode()

    def take(self, positions: np.ndarray) -> "Keys":
        """The keys at the rising `positions`."""
        if len(positions) == len(self):
            return self
        strings, integers = np.split(positions, [np.searchsorted(positions, self._strings)])
        wanted = np.zeros(self._strings, bool)
        wanted[strings] = True
        first, end = (strings[0], strings[-1] + 1) if len(strings) else (0, 0)
        span = self._bytes[self._starts[first] : self._starts[end]]
        joined = span[np.repeat(wanted[first:end], self.sizes[first:end])].tobytes()
        return Keys(joined, self.integers[integers - self._strings])

    def hashes(self) -> np.ndarray:
        """What `hashing.word_keys` gives for strings. Integers are 8 bytes with seed 1."""
        hashes = np.empty(len(self), np.uint64)
        _murmur(self._bytes, self._starts, 1, 0, hashes[: self._strings])
        if len(self.integers):
            data = np.frombuffer(self.integers.astype("<i8").tobytes(), np.uint8)
            _murmur(data, np.arange(0, len(data) + 1, 8), 0, 1, hashes[self._strings :])
        return hashes

    def require_utf8(self) -> None:
        try:
            self.joined.replace(_END, b" ").decode()
        except UnicodeDecodeError:
            raise InputError("a string key is not valid UTF-8") from None


def join(strings: list) -> bytes:
    """Raises TypeError if an item is not a string."""
    try:
        joined = "\0".join(strings).encode()
        if joined.count(0) == len(strings) - 1:  # No key holds a NUL of its own.
            return joined.replace(b"\0", _END) + _END
        return b"".join(string.encode() + _END for string in strings)
    except UnicodeEncodeError:
        raise InputError("a key holds a lone surrogate, which is not valid Unicode") from None


_C1, _C2 = np.uint64(0x87C37B91114253D5), np.uint64(0x4CF5AD432745937F)


@inline
def _rotate(value: np.uint64, by: int) -> np.uint64:
    return (value << np.uint64(by)) | (value >> np.uint64(64 - by))


@inline
def _word(data: np.ndarray, start: int, end: int) -> np.uint64:
    word = np.uint64(0)
    for i in range(min(end - start, 8)):
        word |= np.uint64(data[index(start + i)]) << np.uint64(8 * i)
    return word


@inline
def _finish(value: np.uint64) -> np.uint64:
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xFF51AFD7ED558CCD)
    value = (value ^ (value >> np.uint64(33))) * np.uint64(0xC4CEB9FE1A85EC53)
    return value ^ (value >> np.uint64(33))


@kernel
def _murmur(data: np.ndarray, starts: np.ndarray, gap: int, seed: int, out: np.ndarray) -> None:
    """MurmurHash3 x64 128. Calling the mmh3 library once per key would take most of a batch's time."""
    five = np.uint64(5)
    for i in range(len(out)):
        at, end = starts[i], starts[i + 1] - gap
        length = np.uint64(end - at)
        h1 = h2 = np.uint64(seed)
        while at < end:
            h1 ^= _rotate(_word(data, at, end) * _C1, 31) * _C2
            second = _rotate(_word(data, at + 8, end) * _C2, 33) * _C1
            if end - at >= 16:
                h1 = (_rotate(h1, 27) + h2) * five + np.uint64(0x52DCE729)
                h2 = (_rotate(h2 ^ second, 31) + h1) * five + np.uint64(0x38495AB5)
            else:
                h2 ^= second
            at += 16
        h1 = (h1 ^ length) + (h2 ^ length)
        out[i] = _finish(h1) + _finish((h2 ^ length) + h1)
