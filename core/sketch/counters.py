"""The two kinds of cell: 8-bit Morris counters and plain int32 counters.

A Morris cell holding c stands for (base^c - 1) / (base - 1). A count between two such values is
rounded up or down at random, so that the mean is kept. Cells stop at their largest value.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sketchlda.errors import InputError
from sketchlda.jit import inline, kernel
from sketchlda.randomness import random_bits
from sketchlda.settings import COUNTERS, DEFAULT_BASE

INT32_MAX = 2**31 - 1
_TABULATED = 4096  # Counts below this are rounded by table look-up.


@dataclass(frozen=True)
class Counter:
    """A kind of cell. `base` is 1 for int32, whose cells are exact."""

    name: str
    base: float

    def __post_init__(self) -> None:
        if self.name not in COUNTERS:
            raise InputError(f"unknown counter {self.name!r}: choose {' or '.join(COUNTERS)}")
        if self.name == "int32" and self.base != 1:
            raise InputError("int32 counters are exact and take no base: leave the base out")
        if self.name == "morris8" and not 1.001 <= self.base <= 1.25:
            raise InputError(f"the base must be from 1.001 to 1.25, not {self.base}")

    @classmethod
    def named(cls, name: str, base: float | None = None) -> "Counter":
        default = 1.0 if name == "int32" else DEFAULT_BASE
        return cls(name, default if base is None else base)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.name == "morris8" else np.int32)

    @property
    def full(self) -> int:
        """What a saturated cell holds."""
        return int(np.iinfo(self.dtype).max)

    @cached_property
    def values(self) -> np.ndarray:
        """The count that each Morris code stands for. Empty for int32."""
        values = np.zeros(256 if self.name == "morris8" else 0)
        for code in range(1, len(values)):  # No pow(): its last bit varies between platforms.
            values[code] = values[code - 1] * self.base + 1
        return values

    def decode(self, cells: np.ndarray) -> np.ndarray:
        """The counts that `cells` stand for: float64 from Morris cells, int64 from int32."""
        return self.values[cells] if self.name == "morris8" else cells.astype(np.int64)

    def encode(self, counts: np.ndarray, key: np.uint64) -> np.ndarray:
        """Round uint32 `counts` to cells, with the random stream `key`."""
        if self.name == "int32":
            return np.minimum(counts, INT32_MAX).astype(np.int32)
        cells = np.empty(counts.shape, np.uint8)
        _round_counts(counts.reshape(-1), self.values, self._steps, key, cells.reshape(-1))
        return cells

    def merge(self, cells: np.ndarray, others: np.ndarray, key: np.uint64) -> None:
        """Add the counts in `others` to the contiguous `cells`, in place."""
        if self.name == "int32":
            cells[...] = np.minimum(cells.astype(np.int64) + others, INT32_MAX)
        else:
            _merge_codes(cells.reshape(-1), others.reshape(-1), self.values, key)

    @cached_property
    def _steps(self) -> np.ndarray:
        """For each small count its real-valued code, with 24 bits after the point."""
        codes = np.interp(np.arange(_TABULATED), self.values, np.arange(256))
        return np.rint(np.ldexp(codes, 24)).astype(np.uint32)


@inline
def round_to_code(count: float, values: np.ndarray, bits: np.uint64) -> int:
    """The Morris code below or above `count`, chosen with `bits` so that the mean is `count`."""
    code = 0
    for step in (128, 64, 32, 16, 8, 4, 2, 1):
        code += step if values[code + step] <= count else 0
    if code == 255:
        return code
    chance = np.float64(bits >> np.uint64(11)) * math.pow(2.0, -53)
    return code + int(chance * (values[code + 1] - values[code]) < count - values[code])


@kernel
def _round_counts(
    counts: np.ndarray, values: np.ndarray, steps: np.ndarray, key: np.uint64, cells: np.ndarray
) -> None:
    # The first loop has no branch, so it is vectorised. The few large counts are mended after it.
    for start in range(0, len(counts), 256):
        block = counts[start : start + 256]
        codes = cells[start : start + 256]
        largest = np.uint32(0)
        for i in range(len(block)):
            largest = max(largest, block[i])
            step = steps[np.uint64(min(block[i], np.uint32(_TABULATED - 1)))]
            codes[i] = (step + (random_bits(key, start + i) >> np.uint64(40))) >> np.uint64(24)
        if largest >= _TABULATED:
            for i in range(len(block)):
                if block[i] >= _TABULATED:
                    codes[i] = round_to_code(block[i], values, random_bits(key, start + i))


@kernel
def _merge_codes(cells: np.ndarray, others: np.ndarray, values: np.ndarray, key: np.uint64) -> None:
    for i in range(len(cells)):
        if others[i]:
            total = values[cells[i]] + values[others[i]]
            cells[i] = round_to_code(total, values, random_bits(key, i))
