"""Formats that hold counts of words, and no text."""

from typing import Any

from sketchlda.readers.formats.counts import bags
from sketchlda.readers.formats.counts.detect import bag_format
from sketchlda.readers.formats.format import Format


def _bag(name: str, read: Any, *suffixes: str) -> Format:
    return Format(
        name,
        read,
        suffixes=suffixes,
        resembles=lambda file, head: bag_format(head) == name,
        options=("vocabulary",),
    )


FORMATS = [
    _bag("uci", bags.read_uci, ".uci"),
    _bag("mm", bags.read_matrix_market, ".mm", ".mtx"),
    _bag("ldac", bags.read_ldac, ".ldac", ".lda-c"),
    _bag("vw", bags.read_vowpal_wabbit, ".vw"),
]
