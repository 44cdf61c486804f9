"""Batches of string and integer keys, packed so that a kernel can hash them."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sketchlda.errors import InputError, LimitError
from sketchlda.sketch.codec import bit_mask, count_bits
from sketchlda.sketch.murmur import murmur_spans
from sketchlda.system.jit import index, kernel

Key = str | int
MAX_KEY_BYTES = 4096
_END = b"\xff"  # UTF-8 never uses this byte.


class Keys:
    """A packed batch of keys: first the strings, each followed by 0xFF, and then the integers."""

    def __init__(self, joined: bytes = b"", integers: np.ndarray | None = None) -> None:
        if joined and not joined.endswith(_END):
            raise InputError("each of the joined strings must be followed by the byte 0xFF")
        self.joined = joined
        self.integers = np.zeros(0, np.int64) if integers is None else integers
        self._bytes = np.frombuffer(joined, np.uint8)
        marks = bit_mask(self._bytes == _END[0])
        self._starts = np.zeros(count_bits(marks) + 1, np.int64)
        _positions_after(marks, self._starts[1:])
        self._strings = len(self._starts) - 1
        #: The bytes of each string, with its end mark.
        self.sizes = np.diff(self._starts)
        if self.sizes.max(initial=0) > MAX_KEY_BYTES + 1:
            raise LimitError(f"a key is longer than {MAX_KEY_BYTES:,} bytes: shorten or hash it")

    @classmethod
    def of(cls, keys: Iterable[Key]) -> tuple["Keys", np.ndarray | None]:
        """Pack `keys`. Returns the batch, and each key's old position if they may have moved."""
        items = as_list(keys)
        if isinstance(items, np.ndarray):
            return cls(integers=items.astype(np.int64)), None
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
        """A batch of the keys at `positions`, which must be ascending."""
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
        """The uint64 hashes: as `word_keys` for strings, and of 8 bytes, seed 1, for integers."""
        text = np.frombuffer(self.joined + bytes(16), np.uint8)
        hashes = murmur_spans(text, self._starts[:-1], self._starts[1:] - 1)
        if len(self.integers) == 0:
            return hashes
        text = np.append(self.integers, [0, 0]).astype("<i8").view(np.uint8)
        starts = 8 * np.arange(len(self.integers))
        return np.append(hashes, murmur_spans(text, starts, starts + 8, seed=1))

    def require_utf8(self) -> None:
        if (self._bytes + np.uint8(1)).max(initial=0) <= 128:  # Only ASCII and end marks.
            return
        try:
            self.joined.replace(_END, b" ").decode()
        except UnicodeDecodeError:
            raise InputError("a string key is not valid UTF-8") from None


def as_list(keys: Iterable[Key]) -> list | np.ndarray:
    """`keys` as a list, or as they are if they are a vector of signed integers."""
    if isinstance(keys, str | bytes) or not isinstance(keys, Iterable):
        raise InputError("expected a list of keys: put a single one in brackets")
    if isinstance(keys, np.ndarray) and keys.dtype.kind == "i" and keys.ndim == 1:
        return keys
    return keys if isinstance(keys, list) else list(keys)


def join(strings: list) -> bytes:
    """Encode strings as UTF-8, each followed by 0xFF. Any other item raises TypeError."""
    try:
        joined = np.frombuffer("\0".join(strings).encode(), np.uint8)
        nuls = joined == 0
        if np.count_nonzero(nuls) == len(strings) - 1:  # No key contains a NUL.
            return b"".join(((joined - nuls.view(np.uint8)).data, _END))  # 0 - 1 wraps to 0xFF.
        return b"".join(string.encode() + _END for string in strings)
    except UnicodeEncodeError:
        raise InputError("a key holds a lone surrogate, which is not valid Unicode") from None


@kernel
def _positions_after(mask: np.ndarray, out: np.ndarray) -> None:
    n = 0
    for word in range(len(mask)):
        bits = mask[word]
        while bits:
            out[index(n)] = 64 * word + np.int64(trailing_zeros(bits)) + 1
            n += 1
            bits &= bits - np.uint64(1)
