"""Reading CSV and TSV: guessing the delimiter, and coping with irregular quotes."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from sketchlda.errors import InputError, option
from sketchlda.readers.codepages import take_characters
from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, Document, File
from sketchlda.readers.formats.tables.columns import COLUMN_NAMES, normal_name
from sketchlda.readers.formats.tables.rows import Row, names_the_text, read_rows

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_ONE_COLUMN = "\udfff"  # A delimiter that no decoded text has.
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_SAMPLE_CHARACTERS, _SAMPLE_LINES = 2**17, 2000


class Dialect(NamedTuple):
    #: Whether a row names the text column, and the share of rows that have `width` cells.
    has_header: bool
    evenness: float
    delimiter: str
    width: int
    rows: list[list[str]]


def read(file: File, lines: Iterator[str]) -> Iterator[Document]:
    head = take_characters(lines, _SAMPLE_CHARACTERS)
    dialect = sniff(file, head)
    if head and _EXCEL_HINT.fullmatch(head[0]):
        head[0] = "\n"
    if dialect.delimiter != _ONE_COLUMN:
        file.notes.append(_DELIMITERS.get(dialect.delimiter, f"split at {dialect.delimiter!r}"))
    return read_rows(file, _rows(file, chain(head, lines), dialect), "line")


def sniff(file: File, head: list[str]) -> Dialect:
    """Find the delimiter under which the first lines look most like a table."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_RECORD_CHARACTERS + 2))
    head = [line[:_SAMPLE_CHARACTERS] for line in head[:_SAMPLE_LINES]]
    fixed = file.options.delimiter
    if head and (hint := _EXCEL_HINT.fullmatch(head[0])):
        fixed, head = fixed or hint[1], head[1:]
    if fixed is not None:
        fixed = "\t" if fixed.lower() in ("tab", "\\t") else fixed
        if len(fixed) != 1 or fixed in '"\r\n':
            raise InputError(f"{option('delimiter')} must be one character or 'tab', not {fixed!r}")
        return _dialect(file, head, fixed)
    if file.options.format == "tsv":
        return _dialect(file, head, "\t")
    dialects = [_dialect(file, head, delimiter) for delimiter in _DELIMITERS]
    best = max(dialects, key=lambda d: (d.has_header, d.width > 1, d.evenness))
    single = _dialect(file, head, _ONE_COLUMN)
    if best.has_header:
        return best
    if best.width < 2 or names_the_text(file, first := single.rows[0][0]):
        return single
    as_in_prose = not re.search(rf"{re.escape(best.delimiter)}\S", "".join(head))
    if normal_name(first) in COLUMN_NAMES and as_in_prose:
        return single
    is_prose = any(len(cell.split()) > 4 for cell in best.rows[0]) or len(best.rows[0]) == 1
    return single if best.evenness < 0.7 and is_prose else best


def _dialect(file: File, head: list[str], delimiter: str) -> Dialect:
    quotings = (csv.QUOTE_MINIMAL, csv.QUOTE_NONE) if delimiter == "\t" else (csv.QUOTE_MINIMAL,)
    candidates = []
    for quoting in quotings:
        parsed = csv.reader(head, delimiter=delimiter, quoting=quoting, skipinitialspace=True)  # type: ignore[arg-type]
        rows = [row for row in parsed if any(map(str.strip, row))]
        # Of widths that are equally common, a title has the lesser.
        widths = Counter(sorted(map(len, rows), reverse=True)).most_common(1)
        width, count = widths[0] if widths else (1, 0)
        named = [r for r in rows[:10] if len(r) > 1 and any(names_the_text(file, c) for c in r)]
        has_header = bool(named) and (len(named[0]) == width or named[0] is rows[0])
        has_header &= not named or all(len(cell.split()) <= 30 for cell in named[0])
        evenness = count / max(len(rows), 1)
        candidates.append(Dialect(has_header, evenness, delimiter, width, rows))
    return max(candidates, key=lambda dialect: dialect.evenness * len(dialect.rows))


def _rows(file: File, lines: Iterator[str], dialect: Dialect) -> Iterator[Row]:
    """Parse rows by CSV's quoting rules, but split lines plainly where a quote is just text."""
    delimiter, width = dialect.delimiter, dialect.width
    pushed_back: deque[str] = deque()
    used: list[str] = []
    number, size = 1, 0

    def next_line() -> str | None:
        nonlocal size
        line = pushed_back.popleft() if pushed_back else next(lines, None)
        if line is not None:
            used.append(line)
            if (size := size + len(line)) > MAX_RECORD_CHARACTERS:
                raise file.too_long(number)
        return line

    def is_row(line: str) -> bool:
        return line.count(delimiter) == width - 1

    reader = csv.reader(
        iter(next_line, None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    while True:
        try:
            row = next(reader, None)
            unquoted = delimiter == "\t" and len(used) > 1 < width and all(map(is_row, used))
        except csv.Error as error:
            at_end = "end of data" in str(error)
            if len(used) == 1 and not at_end and used[0].count('"') % 2 == 0 and delimiter != "\t":
                row, unquoted = next(csv.reader(used, delimiter=delimiter)), False
            elif (delimiter == "\t" or len(used) > 1) and all(map(is_row, used[:2])):
                unquoted = True
            else:
                raise file.error(
                    'a quote is not closed, or the file is cut off: write a quote in a cell as ""',
                    number,
                ) from None
            reader = csv.reader(iter(next_line, None), reader.dialect)
        if unquoted:
            row = used[0].rstrip("\n").split(delimiter)
            pushed_back.extendleft(reversed(used[1:]))
            del used[1:]
        if row is None:
            return
        # A lone blank cell is an empty document only if it is quoted.
        if len(row) > 1 or used[0].strip(" \t\n,;"):
            yield number, row
        number, size = number + len(used), 0
        used.clear()
