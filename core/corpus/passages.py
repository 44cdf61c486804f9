"""Cutting long documents into passages of about equal length."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from sketchlda.errors import InputError, option
from sketchlda.readers.documents import Document
from sketchlda.readers.in_memory import Bag

_HAN_AND_KANA = "\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff"
_THAI_AND_THE_LIKE = "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"
#: In scripts without spaces, a word's usual number of characters counts as a word.
_WORD = re.compile(
    rf"[^\s\u3001\u3002\uff01\uff0c\uff1f{_HAN_AND_KANA}{_THAI_AND_THE_LIKE}]+"
    rf"|[{_HAN_AND_KANA}]{{1,2}}|[{_THAI_AND_THE_LIKE}]{{1,5}}"
)
#: Where to cut, the best first: after a paragraph, a sentence, a line, a clause or a word.
_BREAKS = [
    re.compile(pattern)
    for pattern in (
        r"\n[ \t\r]*\n|\u2029",
        r"(?<!\b[A-Z])(?<!\b[MD][rs])(?<!\bMrs)[.!?\u2026\u061f\u0964][\"'\u201d\u2019\u00bb)]*"
        r"\s(?![a-z])|[\u3002\uff01\uff1f\u104b\u17d4][\u201d\u300d\u300f]?",
        r"\n",
        r"[.,;]\s|[\u3001\uff0c]",
        r"\s",
    )
]
#: How far a cut may move to reach a break, as a share of a passage.
_LEEWAY = 0.2


def in_passages(documents: Iterable[Document], words: int) -> Iterator[Document]:
    """Passages get the ids ID#1, ID#2... A document that is not cut keeps its id."""
    for name, text in documents:
        parts = passages(text, words)
        if len(parts) == 1:
            yield Document(name, text)
        else:
            yield from (Document(f"{name}#{n}", part) for n, part in enumerate(parts, 1))


def passages(text: str | list[str], words: int) -> list[str | list[str]]:
    """Parts of about `words` words, which together are all of `text`."""
    if isinstance(text, Bag):
        raise InputError(
            "a bag of words has no order, so it has no passages: give running text, or leave "
            f"{option('split')} out"
        )
    if len(text) < 1.5 * words:
        return [text]
    if isinstance(text, str):
        cuts = [0, *_cuts(text, words), len(text)]
    else:
        count = round(len(text) / words)
        cuts = [len(text) * n // count for n in range(count + 1)]
    return [text[start:end] for start, end in pairwise(cuts)]


def _cuts(text: str, words: int) -> Iterator[int]:
    starts = np.fromiter(map(re.Match.start, _WORD.finditer(text)), np.int64)
    done, leeway = 0, int(words * _LEEWAY)
    # What is left is shared out evenly each time, so the last passage is like the others.
    while (count := round((len(starts) - done) / words)) > 1:
        aim = done + (len(starts) - done) // count
        low, cut, high = starts[[aim - leeway, aim, aim + leeway]].tolist()
        for pattern in _BREAKS:
            if near := [match.end() for match in pattern.finditer(text, low, high)]:
                cut = near[int(np.abs(np.array(near) - cut).argmin())]
                break
        yield cut
        done = int(np.searchsorted(starts, cut))
