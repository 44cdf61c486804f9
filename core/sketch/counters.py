"""The two kinds of cell, of 8 to 64 bits: Morris counters, and exact signed integers.

A Morris cell holding c stands for (base^c - 1) / (base - 1). A count between two such values is
rounded up or down at random, so that the mean is kept. Cells stop at their largest value.
"""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, cast

import numpy as np

from sketchlda.errors import InputError
from sketchlda.settings import COUNTERS, DEFAULT_BASE
from sketchlda.system.jit import index, inline, kernel
from sketchlda.system.randomness import random_bits, uniform

INT32_MAX = 2**31 - 1
_TABULATED = 4096  # Counts below this are rounded with a lookup array.
_LOWEST_BASE, _HIGHEST_BASE = 1 + 1e-9, 1e6
_LARGEST_COUNT = 2.0**64


@dataclass(frozen=True)
class Counter:
    """A kind of cell. `base` is 1 for exact ones."""

    name: str
    base: float

    def __post_init__(self) -> None:
        if self.name not in COUNTERS:
            raise InputError(f"unknown counter {self.name!r}: choose one of {', '.join(COUNTERS)}")
        if self.exact and self.base != 1:
            raise InputError(f"{self.name} counters are exact and take no base: leave the base out")
        in_range = isinstance(self.base, Real) and _LOWEST_BASE <= self.base <= _HIGHEST_BASE
        if not (self.exact or in_range):
            raise InputError(f"the base must be from 1.000000001 to 1000000, not {self.base}")

    @classmethod
    def named(cls, name: str, base: float | None = None) -> "Counter":
        default = 1.0 if str(name).startswith("int") else DEFAULT_BASE
        return cls(name, default if base is None else base)

    @property
    def exact(self) -> bool:
        return self.name.startswith("int")

    @property
    def read_directly(self) -> bool:
        """Whether the samplers read these cells directly. Other kinds are decoded beforehand."""
        return self.name in ("morris8", "int32")

    @cached_property
    def dtype(self) -> np.dtype:
        name = "int64" if self.name == "morris64" else self.name  # No code needs the last bit.
        return np.dtype(name.replace("morris", "uint"))

    @cached_property
    def full(self) -> int:
        """The value of a saturated cell. No Morris cell counts past 2^64."""
        if self.name == "morris8":
            return int(np.isfinite(self.values).sum()) - 1
        return int(np.iinfo(self.dtype).max if self.exact else self.values[-1])

    @cached_property
    def values(self) -> np.ndarray:
        """The lookup array that decodes cells. It avoids pow(), whose last bit varies by platform.

        For exact cells it is empty. For morris8 it holds the count of each code. For wider cells it
        holds the counts of the codes 1, 2, 4 and so on, then base - 1, then the largest code.
        """
        if self.exact:
            return np.zeros(0)
        if self.name == "morris8":
            counts = [0.0]
            while len(counts) < 256:
                counts.append(counts[-1] * self.base + 1)
            return np.where(np.array(counts) <= _LARGEST_COUNT, counts, np.inf)
        steps, growth = [1.0], self.base - 1
        while steps[-1] <= _LARGEST_COUNT:
            steps.append(steps[-1] * (2 + growth * steps[-1]))
        values = np.array([*steps[:-1], growth, np.iinfo(self.dtype).max])
        values[-1] = cast(Any, _code_below).py_func(_LARGEST_COUNT, values)[0]
        return values

    def decode(self, cells: np.ndarray) -> np.ndarray:
        """The counts that `cells` stand for: float64 from Morris cells, int64 from exact ones."""
        if self.exact:
            return cells.astype(np.int64)
        if self.name == "morris8":
            return self.values[cells]
        return _decode_wide(cells.astype(np.int64).reshape(-1), self.values).reshape(cells.shape)

    def encode(self, counts: np.ndarray, key: np.uint64) -> np.ndarray:
        """Round uint32 `counts` to cells, with the random stream `key`."""
        if self.exact:
            return np.minimum(counts, min(self.full, 2**32 - 1)).astype(self.dtype)
        cells = np.empty(counts.shape, self.dtype)
        if self.name == "morris8":
            _round_counts(counts.reshape(-1), self.values, self._steps, key, cells.reshape(-1))
        else:
            _round_wide(counts.reshape(-1), self.values, key, cells.reshape(-1))
        return cells

    def merge(self, cells: np.ndarray, others: np.ndarray, key: np.uint64) -> None:
        """Add the counts in `others` to the contiguous `cells`, in place."""
        if self.exact:
            cells += np.minimum(others, self.full - cells)
        else:
            _merge_codes(cells.reshape(-1), others.reshape(-1), self.values, key)

    @cached_property
    def _steps(self) -> np.ndarray:
        """The fractional Morris code of each small count, in fixed point with 24 fraction bits."""
        known = self.values[: self.full + 1]
        codes = np.interp(np.arange(_TABULATED), known, np.arange(len(known)))
        return np.rint(np.ldexp(codes, 24)).astype(np.uint32)


@inline
def value_of(code: int, values: np.ndarray) -> float:
    """The count v of a Morris code, built up by v(a + b) = v(a) + v(b) + (base - 1) v(a) v(b)."""
    if len(values) == 256:
        return values[index(code)]
    value = 0.0
    for bit in range(len(values) - 3, -1, -1):
        if code >> bit & 1:
            value += values[bit] * (1 + values[-2] * value)
    return value


@inline
def gap_at(code: int, values: np.ndarray) -> float:
    """base^code: how many increments a Morris cell that is not full waits for, on average."""
    if len(values) == 256:
        return values[index(code + 1)] - values[index(code)]
    return 1 + values[-2] * value_of(code, values)


@inline
def _code_below(count: float, values: np.ndarray) -> tuple[int, float]:
    """The largest code whose value is at most `count`, and that value."""
    code, value = 0, 0.0
    if len(values) == 256:
        for step in (128, 64, 32, 16, 8, 4, 2, 1):
            code += step if values[code + step] <= count else 0
        return code, values[code]
    for bit in range(len(values) - 3, -1, -1):
        more = value + values[bit] * (1 + values[-2] * value)
        if more <= count and code + (1 << bit) <= values[-1]:
            code, value = code + (1 << bit), more
    return code, value


@inline
def round_to_code(count: float, values: np.ndarray, bits: np.uint64) -> int:
    """The Morris code below or above `count`, chosen with `bits` so that the mean is `count`."""
    code, value = _code_below(count, values)
    if code == (255 if len(values) == 256 else values[-1]):
        return code
    return code + int(uniform(bits) * gap_at(code, values) < count - value)


@kernel
def _round_counts(
    counts: np.ndarray, values: np.ndarray, steps: np.ndarray, key: np.uint64, cells: np.ndarray
) -> None:
    # The first loop has no branch, so it is vectorised. The few large counts are redone after it.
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
def _round_wide(counts: np.ndarray, values: np.ndarray, key: np.uint64, cells: np.ndarray) -> None:
    for i in range(len(counts)):
        cells[i] = round_to_code(counts[i], values, random_bits(key, i))


@kernel
def _decode_wide(cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(cells))
    for i in range(len(cells)):
        if cells[i]:
            counts[i] = value_of(cells[i], values)
    return counts


@kernel
def _merge_codes(cells: np.ndarray, others: np.ndarray, values: np.ndarray, key: np.uint64) -> None:
    for i in range(len(cells)):
        if others[i]:
            total = value_of(int(np.int64(cells[i])), values)
            total += value_of(int(np.int64(others[i])), values)
            cells[i] = round_to_code(total, values, random_bits(key, i))
