"""`sketchlda.Sketch`, and what it shares with a sketch on servers: sizing, batches and `info`."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sketchlda.declarations import require_range
from sketchlda.errors import InputError
from sketchlda.settings import MAX_DEPTH, MAX_HASH_BITS, MAX_TOPICS
from sketchlda.sketch.counters import Counter
from sketchlda.sketch.countmin import CountMin
from sketchlda.sketch.heavy_hitters import HeavyHitters, Usage
from sketchlda.sketch.keys import Key, Keys, listed
from sketchlda.sketch.layout import MAX_PARTITIONS, Layout, Shape, buffer_bytes, fit_partitions
from sketchlda.sketch.old_pickles import sketch_file
from sketchlda.sketch.updates import require_countable
from sketchlda.system.memory import parse_size, require_memory

DEFAULT_TOP_K = 100
_DEFAULT_DEPTH = 4
_PART_KEYS = 2**17


class Sketch:
    """A count-min sketch in this process. It is not safe to share between threads.

    Give its size in one of three ways: `width`; `error`, the most that an estimate may be too high
    by, as a share of the total; or `memory`, such as "64MB". `depth` or `confidence` may go with
    any of them. Each key has `columns` counters, which are exact, from "int8" to "int64", or
    approximate with a `base`, from "morris8" to "morris64". `update` is "batched", "independent",
    "correlated" or "conservative". With `hash_bits`, keys are first hashed to features of so many
    bits. The `top_k` heaviest keys are tracked.
    """

    __module__ = "sketchlda"

    def __init__(
        self,
        *,
        depth: int | None = None,
        width: int | None = None,
        error: float | None = None,
        confidence: float | None = None,
        memory: int | str | None = None,
        columns: int = 1,
        counter: str = "int32",
        base: float | None = None,
        update: str = "batched",
        hash_bits: int | None = None,
        seed: int = 0,
        top_k: int = DEFAULT_TOP_K,
    ) -> None:
        kind = Counter.named(counter, base)
        sizes = depth, width, error, confidence, memory
        shape = choose_shape(*sizes, columns, kind, seed, update, hash_bits)
        self._hitters = empty_sketch(shape, top_k)

    def __getstate__(self) -> dict[str, Any]:
        return {"data": self.to_bytes()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if old := state.get("_hitters"):
            self._hitters = HeavyHitters(
                CountMin.from_bytes(sketch_file(old.counts), "the pickle"), old.top_k
            )
            self._hitters.offer(Keys.of(list(old._candidates.values()))[0])
        else:
            self._hitters = HeavyHitters.from_bytes(state["data"], "the pickle")

    def increment(self, keys: Iterable[Key], amounts: ArrayLike | None = None) -> None:
        """Add `amounts`, by default 1, to the keys' counters. A bad item refuses the batch."""
        for part, numbers in pack_increments(keys, amounts, self._hitters.counts.shape):
            self._hitters.add(part, part.hashes(), numbers)

    def query(self, keys: Iterable[Key]) -> np.ndarray:
        """An estimate per key, or a row of them if the sketch has several columns."""
        batch, order = Keys.of(keys)
        return unpack_estimates(self._hitters.counts.query(batch.hashes()), order)

    def merge(self, other: "Sketch") -> None:
        """Add the counts of a sketch with the same shape, counter and seed."""
        theirs = heavy_hitters_of(other)
        self._hitters.counts.merge(theirs.counts)
        self._hitters.offer(theirs.candidates())

    def top_k(self, count: int | None = None) -> list[tuple[Key, float]]:
        """The heaviest keys, the heaviest first, with their estimates summed over the columns."""
        return self._hitters.top(count)

    def info(self) -> dict[str, Any]:
        """The shape, the totals, the load, the saturation and the error bound."""
        return describe(self._hitters.counts.shape, self._hitters.top_k, self._hitters.usage())

    def to_bytes(self) -> bytes:
        """The sketch, compressed, with its version and a checksum."""
        return self._hitters.to_bytes()

    @staticmethod
    def from_bytes(data: bytes) -> "Sketch":
        return sketch_of(HeavyHitters.from_bytes(bytes(data), "the sketch's data"))


def empty_sketch(shape: Shape, top_k: int) -> HeavyHitters:
    require_memory(buffer_bytes(shape, 0), "the sketch", "make it smaller")
    return HeavyHitters(CountMin(Layout(shape)), top_k)


def sketch_of(hitters: HeavyHitters) -> Sketch:
    sketch = Sketch.__new__(Sketch)
    sketch._hitters = hitters
    return sketch


def heavy_hitters_of(sketch: Sketch) -> HeavyHitters:
    if not isinstance(sketch, Sketch):
        raise InputError("only a sketchlda.Sketch can be merged: download a remote sketch first")
    return sketch._hitters


def choose_shape(
    depth: int | None,
    width: int | None,
    error: float | None,
    confidence: float | None,
    memory: int | str | None,
    columns: int,
    counter: Counter,
    seed: int,
    update: str,
    hash_bits: int | None,
) -> Shape:
    if sum(size is not None for size in (width, error, memory)) != 1:
        raise InputError("give the sketch's size as exactly one of width, error and memory")
    if confidence is not None:
        if depth is not None or not 0 < confidence < 1 - math.exp(-MAX_DEPTH):
            raise InputError(
                "confidence must be above 0 and below 0.9999998, and given without depth"
            )
        depth = math.ceil(-math.log1p(-confidence))
    depth = _DEFAULT_DEPTH if depth is None else depth
    require_range("the depth", depth, 1, MAX_DEPTH)
    require_range("the number of columns", columns, 1, MAX_TOPICS)
    if error is not None:
        if not 1e-9 <= error < 1:
            raise InputError(f"error must be from 1e-9 up to 1, not {error}")
        width = math.ceil(math.e / error)
    elif memory is not None:
        width = (parse_size(memory) - 8 * columns) // (depth * columns * counter.dtype.itemsize)
        if width < 1:
            raise InputError(
                f"no sketch of this depth and columns fits in {memory}: give more memory"
            )
    assert width is not None
    require_range("the width", width, 1, 2**32 - 1)
    require_range("the seed", seed, 0, 2**64 - 1)
    if hash_bits is not None:
        require_range("hash_bits", hash_bits, 0, MAX_HASH_BITS)
    depth, width, columns, bits = int(depth), int(width), int(columns), int(hash_bits or 0)
    partitions = default_partitions(depth, width, columns, bits)
    return Shape(depth, width, columns, partitions, counter, int(seed), update, bits)


def default_partitions(depth: int, width: int, columns: int, hash_bits: int) -> int:
    """Up to 64 of at least 128 buckets, and more where a partition would pass a million cells."""
    wanted = max(min(width // 128, 64), -(-depth * width * columns // 2**20))
    return fit_partitions(max(min(wanted, width, MAX_PARTITIONS), 1), width, hash_bits)


def pack_increments(
    keys: Iterable[Key], amounts: ArrayLike | None, shape: Shape
) -> list[tuple[Keys, np.ndarray | None]]:
    """The whole batch, checked, in parts that fit in the cache: keys, and their int64 amounts."""
    items = listed(keys)
    numbers = None if amounts is None else _checked_amounts(amounts, len(items), shape.columns)
    if numbers is not None:
        require_countable(shape, numbers)
    parts: list[tuple[Keys, np.ndarray | None]] = []
    for start in range(0, len(items), _PART_KEYS):
        span = slice(start, start + _PART_KEYS)
        part, order = Keys.of(items if len(items) <= _PART_KEYS else items[span])
        if numbers is None:
            parts.append((part, None))
        else:
            parts.append((part, numbers[span] if order is None else numbers[span][order]))
    return parts


def _checked_amounts(amounts: ArrayLike, keys: int, columns: int) -> np.ndarray:
    try:
        numbers = np.asarray(amounts)
    except ValueError:
        raise InputError("every key's amounts must have the same length") from None
    whole = numbers.dtype.kind in "iu" or (
        numbers.dtype.kind == "f" and bool((numbers == np.floor(numbers)).all())
    )
    if not whole or numbers.min(initial=0) < 0 or numbers.max(initial=0).item() >= 2**63:
        raise InputError("amounts must be whole numbers from 0 to 2**63 - 1")
    wanted = (keys, columns)
    if numbers.ndim == 0:
        numbers = np.broadcast_to(numbers, wanted)
    elif numbers.shape != wanted and (numbers.shape != (keys,) or numbers.size != keys * columns):
        raise InputError(f"the amounts have shape {numbers.shape}, but the keys need {wanted}")
    return numbers.reshape(wanted).astype(np.int64)


def unpack_estimates(estimates: np.ndarray, order: np.ndarray | None) -> np.ndarray:
    if order is not None:
        estimates = estimates[np.argsort(order)]
    return estimates[:, 0] if estimates.shape[1] == 1 else estimates


def describe(shape: Shape, top_k: int, usage: Usage) -> dict[str, Any]:
    return {
        **shape.describe(),
        "top_k": top_k,
        "bytes": buffer_bytes(shape, 0),
        "total": sum(usage.totals),
        "totals": usage.totals,
        "load": usage.used_cells / usage.cells,
        "saturated_cells": usage.saturated_cells,
        "error_bound": usage.error_bound(shape),
        "confidence": 1 - math.exp(-shape.depth),
    }
