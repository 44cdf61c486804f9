"""From the rows of a CSV file or a sheet to documents: the title, the header and the rest."""

import re
import statistics
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

from sketchlda.errors import option
from sketchlda.readers.documents import Document, File
from sketchlda.readers.formats.tables import columns
from sketchlda.readers.formats.tables.columns import normal_name

#: A row's number in the file, and its cells.
Row = tuple[int, list[str]]

_MAX_TITLE_ROWS, _MAX_FULL_TITLE_ROWS = 30, 4
_MISSING = ("", "-", "na", "n/a", "nan", "none", "null")
_NUMBER = re.compile(r"\s*[-+]?\d[\d.,:/ -]*")


def read_rows(file: File, rows: Iterator[Row], unit: str) -> Iterator[Document]:
    """Yield a document for each row of data. `unit` is what errors call one: "line" or "row".

    A row of blank cells is skipped, unless the table has only one column.
    """
    rows = (row for row in rows if len(row[1]) == 1 or any(map(str.strip, row[1])))
    sample = columns.take_sample(rows)
    if not any(cell.strip() for _, cells in sample for cell in cells):
        return
    first, header = _chosen_header(file, sample, unit) or find_header(file, [c for _, c in sample])
    if title := sum(any(cells) for _, cells in sample[: first - bool(header)]):
        file.notes.append(f"{title} title row{'s' * (title > 1)} left out")
    body = sample[first:]
    if not body:
        return
    cells = columns_of([cells for _, cells in body])
    width = len(header or cells)
    cells = [*cells, *[()] * width][:width]
    names = [name or str(n + 1) for n, name in enumerate(header or [""] * width)]
    text, id_column = columns.choose_columns(file, names, cells)
    if not header:
        file.notes.append("no header")
    short = []
    for count, (number, row) in enumerate(chain(body, rows), 1):
        if unit == "line" and len(row) > width and any(map(str.strip, row[width:])):
            raise file.error(
                f"{len(row)} cells, but the table has {width} columns: put quotes round a cell "
                f"that holds the delimiter, or check {option('delimiter')} "
                f"and {option('header_row')}",
                number,
            )
        if len(row) < width:
            if unit == "line" and len(row) <= max(text):
                short.append(number)
            row += [""] * (width - len(row))
        name = "" if id_column is None else row[id_column].strip()
        yield Document(name or f"{file.prefix}{count}", "\n".join([row[n] for n in text]))
    if short:
        file.warn(
            f"{len(short):,} rows end before the text column, first on line {short[0]}. "
            "They count as empty documents."
        )


def columns_of(rows: Sequence[list[str]]) -> list[tuple[str, ...]]:
    return list(zip_longest(*rows, fillvalue=""))


def names_the_text(file: File, cell: str) -> bool:
    wanted = file.options.text_column
    names = map(normal_name, [wanted, *wanted.split(",")]) if wanted else columns.TEXT_NAMES
    return len(cell) < 500 and not cell.isdecimal() and normal_name(cell) in names


def find_header(file: File, rows: list[list[str]]) -> tuple[int, list[str]]:
    """Return the index of the first row of data, and the header (empty if there is none)."""
    by_column = columns_of(rows)
    amounts = list(map(columns.amount_of_text, by_column))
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


def _chosen_header(file: File, sample: list[Row], unit: str) -> tuple[int, list[str]] | None:
    if not file.options.header_row:
        return None if file.options.header_row is None else (0, [])
    for n, (number, cells) in enumerate(sample):
        if number == file.options.header_row:
            return n + 1, cells
    raise file.error(
        f"no row begins here: check {option('header_row')}", file.options.header_row, unit
    )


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
            votes += normal_name(cell) in columns.COLUMN_NAMES
    return votes
