"""Documents' mixtures as lines of CSV. Python would take longer to format than to infer them."""

from itertools import pairwise

import numpy as np

from sketchlda.system.escaping import csv_cell
from sketchlda.system.jit import index, lean_kernel

_DIGITS = 8
_LEAST = 10 ** (_DIGITS - 1)
_LONGEST_CELL = len(",1.2345678e-308")
_COMMA, _POINT, _ZERO, _E, _MINUS, _LINE_END = b",.0e-\n"
#: For each n, two factors that turn 10 ** -n into a number of 8 digits. One alone would overflow.
_POWERS = np.array(
    [(float(10 ** min(e, 300)), float(10 ** max(e - 300, 0))) for e in range(_DIGITS - 1, 333)]
)


def csv_lines(names: list[str], mixtures: np.ndarray) -> str:
    """A line for each name, with its shares from 0 to 1 as the format `.8g` writes them."""
    room = np.empty(mixtures.size * _LONGEST_CELL + len(names), np.uint8)
    edges = np.zeros(len(names) + 1, np.int64)
    _format(np.ascontiguousarray(mixtures, np.float64), _POWERS, room, edges)
    text, cuts = str(room[: edges[-1]].data, "ascii"), edges.tolist()
    parts = [""] * (2 * len(names))
    parts[::2] = names if "".join(names).isalnum() else map(_quoted, names)
    parts[1::2] = [text[start:end] for start, end in pairwise(cuts)]
    return "".join(parts)


def _quoted(name: str) -> str:
    cell = csv_cell(name)
    return '"' + cell.replace('"', '""') + '"' if "," in cell or '"' in cell else cell


@lean_kernel
def _format(shares: np.ndarray, powers: np.ndarray, text: np.ndarray, edges: np.ndarray) -> None:
    at, ten = 0, np.uint64(10)
    for row in range(len(shares)):
        for share in shares[row]:
            text[index(at)], text[index(at + 1)] = _COMMA, _ZERO
            if not share > 0:
                at += 2
                continue
            at, place, scaled = at + 1, -1, 0.0  # The first digit stands for 10 ** -place.
            while scaled < _LEAST:
                place += 1
                scaled = share * powers[index(place), 0] * powers[index(place), 1]
            digits = np.uint64(np.rint(scaled))
            if digits >= 10 * _LEAST:
                digits, place = digits // ten, place - 1
            plain = 0 < place <= 4
            # The digits go after "0.00", or leave room for the first to move before the point.
            if plain:
                for i in range(2, 5):
                    text[index(at + i)] = _ZERO
            first = at + 1 + place * plain
            for i in range(_DIGITS):
                text[index(first + _DIGITS - 1 - i)] = np.uint64(_ZERO) + digits % ten
                digits //= ten
            if not plain:
                text[index(at)] = text[index(first)]
            text[index(at + 1)], at = _POINT, first + _DIGITS
            while text[index(at - 1)] == _ZERO:
                at -= 1
            at -= text[index(at - 1)] == _POINT
            if place > 4:
                text[index(at)], text[index(at + 1)] = _E, _MINUS
                text[index(at + 2)] = _ZERO + place // 100
                at += 4 + (place >= 100)
                text[index(at - 2)] = _ZERO + place // 10 % 10
                text[index(at - 1)] = _ZERO + place % 10
        text[index(at)] = _LINE_END
        at += 1
        edges[row + 1] = at
