"""Formats that hold counts of words, and no text."""

from functools import lru_cache
from typing import Any

from sketchlda.readers.formats.counts import bags, coordinates, count_tables, hdf5
from sketchlda.readers.formats.counts.detect import bag_format, is_count_table
from sketchlda.readers.formats.format import Format


def _bag_format(head: list[str]) -> str:
    """All four formats ask this of each file, so the last answer is kept."""
    return _cached_bag_format(tuple(head[:200]))


_cached_bag_format = lru_cache(1)(lambda lines: bag_format(list(lines)))


def _bag(name: str, read: Any, *suffixes: str) -> Format:
    return Format(
        name,
        read,
        suffixes=suffixes,
        resembles=lambda file, head: _bag_format(head) == name,
        options=("vocabulary",),
    )


FORMATS = [
    _bag("uci", coordinates.read_uci, ".uci"),
    _bag("mm", coordinates.read_matrix_market, ".mm", ".mtx"),
    _bag("ldac", bags.read_ldac, ".ldac", ".lda-c"),
    _bag("vw", bags.read_vowpal_wabbit, ".vw"),
    Format(
        "counts",
        count_tables.read,
        recognises=is_count_table,
        options=("id_column", "delimiter", "header_row"),
    ),
    Format(
        "h5ad",
        hdf5.read,
        binary=True,
        suffixes=(".h5ad", ".h5"),
        recognises=lambda file, head: head.startswith(hdf5.SIGNATURE),
    ),
]
