"""The rules by which an amount is added to a key's cells.

    batched        The whole amount at once. The key's Morris cells round with one random number.
    independent    One by one. Each Morris cell draws its own random number.
    correlated     One by one. The key's Morris cells share each random number.
    conservative   As correlated, but only the key's least cells rise.

On exact cells the first three are all the plain count-min sketch.
"""

import math
from typing import NamedTuple

import numpy as np

from sketchlda.errors import InputError, LimitError
from sketchlda.sketch.counters import gap_at, round_to_code, value_of
from sketchlda.sketch.layout import Shape
from sketchlda.system.jit import index, inline, kernel, lean_kernel
from sketchlda.system.randomness import random_bits, uniform

#: The most one-by-one Morris increments that a batch may need. Each takes some nanoseconds.
MAX_BATCH_STEPS = 2**30


class Rule(NamedTuple):
    """A one-by-one update rule in a form that kernels take, with the counter's decoding."""

    independent: bool
    conservative: bool
    values: np.ndarray
    full: int

    @classmethod
    def of(cls, shape: Shape) -> "Rule":
        independent, conservative = shape.update == "independent", shape.update == "conservative"
        return cls(independent, conservative, shape.counter.values, shape.counter.full)


def require_countable(shape: Shape, amounts: np.ndarray) -> None:
    """Refuse negative amounts, and a batch that would take too long to count one by one."""
    if amounts.min(initial=0) < 0:
        raise InputError("an amount is negative: a count-min sketch can only count up")
    if shape.one_by_one and not shape.counter.exact:
        steps = np.minimum(amounts, min(shape.counter.full, 2 * MAX_BATCH_STEPS)).sum()
        if steps > MAX_BATCH_STEPS:
            raise LimitError(
                f"counting this batch one by one could take over {MAX_BATCH_STEPS:,} steps: "
                "send less at a time, or use the batched update"
            )


def add(
    shape: Shape, cells: np.ndarray, rows: np.ndarray, amounts: np.ndarray, key: np.uint64
) -> np.ndarray:
    """Add int64 (keys, columns) `amounts`, or a single row of them to every key.

    Returns each key's estimate just after its own addition, summed over the columns.
    """
    counter = shape.counter
    if shape.one_by_one:
        estimates = np.zeros(len(rows))
        _add_one_by_one(cells, rows, amounts, Rule.of(shape), key, estimates)
        return estimates
    return _add(cells, rows, amounts, None if counter.exact else counter.values, counter.full, key)


@inline
def levels_of(rows: np.ndarray, key: int) -> int:
    """How many distinct rows a key has: 1 if its row is private."""
    last = rows.shape[1] - 1
    return 1 if rows[index(key), 0] == rows[index(key), index(last)] else last + 1


@inline
def increment(
    cells: np.ndarray, rows: np.ndarray, column: int, amount: int, rule: Rule, bits: np.uint64
) -> None:
    """Increment `column` of the distinct `rows` `amount` times, by a one-by-one `rule`."""
    together = 1 if rule.independent else len(rows)
    for first in range(0, len(rows), together):
        key_rows, left = rows[first : first + together], amount
        while left > 0:
            least = _least_cell(cells, key_rows, column)
            if least >= rule.full:
                break
            if len(rule.values) == 0:
                for row in key_rows:
                    raised = least + min(left, rule.full - least)
                    cells[row, column] = max(cells[row, column], raised)
                break
            gap, bits = gap_at(least, rule.values), random_bits(bits, 1)
            number = uniform(bits)
            if left > 1 and gap > 1:  # Skip the increments that change no cell.
                idle = math.floor(min(math.log1p(-number) / math.log1p(-1 / gap), 2.0**62))
                if idle >= left:
                    break
                left, bits = left - idle, random_bits(bits, 1)
                number = uniform(bits) / gap
            left -= 1
            if number * gap < 1:
                for row in key_rows:
                    cell = int(np.int64(cells[row, column]))
                    if cell == least or (
                        not rule.conservative
                        and cell < rule.full
                        and number * gap_at(cell, rule.values) < 1
                    ):
                        cells[row, column] = cell + 1


@inline
def _least_cell(cells: np.ndarray, rows: np.ndarray, column: int) -> int:
    least = cells[rows[0], column]
    for level in range(1, len(rows)):
        least = min(least, cells[rows[level], column])
    return int(np.int64(least))


@lean_kernel
def _add_one_by_one(
    cells: np.ndarray,
    rows: np.ndarray,
    amounts: np.ndarray,
    rule: Rule,
    key: np.uint64,
    estimates: np.ndarray,
) -> None:
    columns = cells.shape[1]
    for i in range(len(rows)):
        key_rows = rows[i, : levels_of(rows, i)]
        for column in range(columns):
            amount = amounts[index(min(i, len(amounts) - 1)), column]
            increment(cells, key_rows, column, amount, rule, random_bits(key, i * columns + column))
            least = _least_cell(cells, key_rows, column)
            estimates[i] += value_of(least, rule.values) if len(rule.values) else least


@kernel
def _add(
    cells: np.ndarray,
    rows: np.ndarray,
    amounts: np.ndarray,
    values: np.ndarray | None,
    full: int,
    key: np.uint64,
) -> np.ndarray:
    """The batched rule. A key's cells share a random number, or their least would be too low."""
    columns, estimates = cells.shape[1], np.zeros(len(rows))
    for i in range(len(rows)):
        levels = levels_of(rows, i)
        for column in range(columns):
            amount, least = amounts[index(min(i, len(amounts) - 1)), column], full
            for level in range(levels):
                cell = int(np.int64(cells[rows[i, level], column]))
                if values is None:
                    cell += min(amount, full - cell)
                elif amount:
                    bits = random_bits(key, i * columns + column)
                    cell = round_to_code(value_of(cell, values) + amount, values, bits)
                cells[rows[i, level], column] = cell
                least = min(least, cell)
            if values is None:
                estimates[i] += least
            else:
                estimates[i] += value_of(least, values)
    return estimates


@kernel
def add_plain(cells: np.ndarray, rows: np.ndarray, amounts: np.ndarray, full: int) -> np.ndarray:
    """A fast `add` for one column of exact cells and no private row.

    It goes one hash function (level) at a time, since the cells of one fit in the cache.
    """
    estimates = np.full(len(rows), full, cells.dtype)
    for level in range(rows.shape[1]):
        for i in range(len(rows)):
            cell = np.int64(cells[rows[i, level]])
            cell += min(amounts[index(min(i, len(amounts) - 1))], full - cell)
            cells[rows[i, level]], estimates[i] = cell, min(estimates[i], cell)
    return estimates
