"""Telling a table's header from a title above it and from the data below it."""

import re
import statistics
from collections.abc import Sequence
from itertools import zip_longest

from sketchlda.readers.documents import File
from sketchlda.readers.formats.tables.evidence import amount_of_text
from sketchlda.readers.formats.tables.exports import known_export
from sketchlda.readers.formats.tables.names import COLUMN_NAMES, TEXT_NAMES, normal_name
from sketchlda.readers.formats.tables.surveys import Header, survey_header

_MAX_TITLE_ROWS, _MAX_FULL_TITLE_ROWS = 30, 4
_MISSING = ("", "-", "na", "n/a", "nan", "none", "null")
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,:/ -]*")
_SPARK_PART = re.compile(r"part-(\w-)?\d{5}")


def columns_of(rows: Sequence[list[str]]) -> list[tuple[str, ...]]:
    return list(zip_longest(*rows, fillvalue=""))


def names_the_text(file: File, cell: str) -> bool:
    wanted = file.options.text_column
    names = map(normal_name, [wanted, *wanted.split(",")]) if wanted else TEXT_NAMES
    return len(cell) < 500 and not cell.isdecimal() and normal_name(cell) in names


def is_export_header(row: list[str]) -> bool:
    return len(row) > 2 and bool(known_export({normal_name(cell[:50]) for cell in row}))


def find_header(file: File, rows: list[list[str]]) -> Header:
    """Find the header among the first rows of a table, none of which is blank."""
    if survey := survey_header(rows):
        return survey
    preferred = set(file.preferred_columns.text if file.preferred_columns else ())
    are_numbers = all(map(str.isdecimal, preferred))
    for n, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        if is_export_header(row) or (not are_numbers and preferred <= set(row)):
            return Header(n, n + 1, row)
    end, names = _guess_header(file, rows)
    # Spark writes no title, and by default no header, so a first row must prove to be one.
    if _SPARK_PART.match(file.path.name):
        first = rows[0]
        is_named = any(normal_name(cell[:50]) in COLUMN_NAMES for cell in first)
        is_plain = bool(names) and all(map(str.isidentifier, first))
        proven = is_named or is_plain or _header_votes(first, columns_of(rows[1:])) > 0
        end, names = (1, first) if proven else (0, [])
    return Header(end - bool(names), end, names)


def _guess_header(file: File, rows: list[list[str]]) -> tuple[int, list[str]]:
    """Return the index of the first row of data, and the header (empty if there is none)."""
    by_column = columns_of(rows)
    amounts = list(map(amount_of_text, by_column))
    longest = amounts.index(max(amounts))
    for column in range(len(by_column)) if file.options.text_column else [longest]:
        filled = [n for n, cell in enumerate(by_column[column][:_MAX_TITLE_ROWS]) if cell.strip()]
        for n in filled[:4]:
            if names_the_text(file, by_column[column][n]):
                return n + 1, rows[n]
    # A title fills fewer cells than the table. A header may have no name for its first column.
    sizes = [sum(bool(cell.strip()) for cell in row) for row in rows]
    usual = max(statistics.median_high(sizes), 1)
    at = next(
        n
        for n, row in enumerate(rows)
        if sizes[n] >= usual or (sizes[n] and not row[0].strip() and sizes[n] + 1 >= usual)
    )
    # A title may also be as wide as the table. Then the header below it is plainly one.
    for n, row in enumerate(rows[at : at + _MAX_FULL_TITLE_ROWS + 1], at):
        below = columns_of(rows[n + 1 :])
        if _header_votes(row, below) > 0 and (n == at or _is_like_a_name(row, below, longest)):
            return n + 1, row
    for n in (at, at - 1) if at and sizes[at - 1] > 1 else (at,):
        if _is_header(rows[n], columns_of(rows[n + 1 :]), longest):
            return n + 1, rows[n]
    while at and sizes[at - 1] > 1:
        at -= 1
    return at, []


def _is_header(row: list[str], below: list[tuple[str, ...]], text: int) -> bool:
    filled = [cell for cell in row if cell]
    if len(row) > 1 and filled == [str(n) for n in range(len(row) - (not row[0]))]:
        return True  # How pandas names columns that have no names.
    if (votes := _header_votes(row, below)) or text >= min(len(row), len(below)):
        return votes >= 0
    return _is_like_a_name(row, below, text)


def _is_like_a_name(row: list[str], below: list[tuple[str, ...]], text: int) -> bool:
    if text >= min(len(row), len(below)):
        return False
    name, usual = row[text].strip(), statistics.median([len(c) for c in below[text] if c] or [0])
    return name.endswith(("?", ":")) or (len(name.split()) <= 4 and 2 * len(name) < usual)


def _header_votes(row: list[str], below: list[tuple[str, ...]]) -> int:
    """Score `row` as a header: +1 for each cell unlike its column, -1 for each one like it."""
    votes = 0
    for cell, column in zip(row, below, strict=False):
        filled = [other for other in column if normal_name(other[:40]) not in _MISSING]
        if normal_name(cell) in _MISSING or not filled:
            continue
        if cell in filled:
            votes -= 1
        elif all(map(_NUMBER.fullmatch, filled)):
            votes += -1 if _NUMBER.fullmatch(cell) else 1
        elif all(len(other) < 40 and any(map(str.isdigit, other)) for other in filled):  # Codes.
            is_alike = any(map(str.isdigit, cell)) and len(cell) >= min(map(len, filled)) - 1
            votes += -1 if is_alike else 1
        else:
            votes += normal_name(cell) in COLUMN_NAMES
    return votes
