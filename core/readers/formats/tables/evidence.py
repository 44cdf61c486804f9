"""Measuring how much running text some cells hold, in any language."""

import re
from collections.abc import Iterable, Sequence

#: What programs write for a value that is not there.
MISSING_VALUES = frozenset(
    ("NA", "<NA>", "NaN", "NULL", "\\N", "#N/A", "#NAME?", "#VALUE!", "#REF!", "#NULL!")
) | {"[No abstract available]", "[deleted]", "[removed]", "{question_not_shown}"}

_DOMINANCE = 2.5
_LOOKED_AT = 400  # Characters of each cell.
_LINK_OR_TAG = re.compile(r"https?://\S*|www\.\S+|<[a-zA-Z/][^<>]*>")
_SERIALISED = re.compile(
    r"""\s*(\[\s*)?\{\s*\\?u?["'][^"']*["']\s*:|\s*\[\s*[\[\d][\d\s,.\[\]-]{9}"""
)
_LIST_OF_STRINGS = re.compile(r"""\s*(\[|c\()u?["']""")
_SEPARATOR = re.compile(r"[,;|]")
_TRACE = 0.02  # The weight of what is text only if nothing else is.


def amount_of_text(cells: Iterable[str]) -> float:
    """Estimate the letters in `cells`. ASCII without spaces, like an id, counts a tenth."""
    return sum(
        sum(map(str.isalpha, cell[:200]))
        * max(len(cell) / 200, 1)
        * (0.1 if cell.isascii() and " " not in cell.strip() else 1)
        for cell in cells
    )


def amount_of_prose(cells: Iterable[str]) -> float:
    """Estimate the letters of running text in a column.

    A phrase counts in full only once, so that labels and lists of ticked boxes count little.
    """
    seen, total = set[str](), 0.0
    for cell in cells:
        if not cell or cell in MISSING_VALUES:
            continue
        start = _LINK_OR_TAG.sub(" ", cell[:_LOOKED_AT])
        if not (letters := sum(map(str.isalpha, start))):
            letters = bool(cell.startswith(("http", "<")))
        phrases = {phrase.strip() for phrase in _SEPARATOR.split(start)}
        new = sum(map(len, phrases - seen)) / max(sum(map(len, phrases)), 1)
        seen |= phrases
        least = 0.25 if len(cell) > 200 and ". " in start else 0.05
        total += letters * max(len(cell) / _LOOKED_AT, 1) * _weight(start) * max(new, least)
    return total


def rivals(amounts: Sequence[float]) -> list[int]:
    """The indexes of the greatest amount and of those that come near it."""
    most = max(amounts, default=0)
    return [n for n, amount in enumerate(amounts) if _DOMINANCE * amount > most]


def dominant_index(amounts: Sequence[float]) -> int | None:
    """The index of the amount that is far above all others, if there is one."""
    return near[0] if len(near := rivals(amounts)) == 1 else None


def is_prose(cells: Iterable[str]) -> bool:
    """Whether the cells that are filled hold several words each, which are mostly their own."""
    filled = [cell for cell in cells if cell.strip() and cell not in MISSING_VALUES]
    return amount_of_prose(filled) > (12 if all(map(str.isascii, filled)) else 8) * len(filled)


def _weight(text: str) -> float:
    """How much a cell is like running words, from 0 to 1."""
    words = text.split()
    if _SERIALISED.match(text):
        return _TRACE / 4
    if len(words) < 2 and text.isascii():
        return 0.1 if text.strip().isalpha() else _TRACE / 4
    if _LIST_OF_STRINGS.match(text):
        return 0.2
    # Names, addresses and references are made of capitals and numbers, with many commas.
    capitals = 0 if text.isupper() else sum(word[0].isupper() for word in words)
    numbers = sum(word.lstrip("([")[:1].isdigit() for word in words if word.isascii())
    share = (capitals + numbers) / max(len(words), 1)
    separators = len(_SEPARATOR.findall(text))
    if separators >= 2 and separators > 0.18 * len(words) and share > 0.35 + 0.8 / len(words):
        return _TRACE
    if share > 0.7:
        return 0.2 if len(words) <= 3 else 0.5
    return 1
