"""Whether a delimited table holds counts, and which of its columns are words."""

import csv
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from sketchlda.errors import option
from sketchlda.readers.documents import MAX_RECORD_CHARACTERS, File

SAMPLE_LINES = 300
#: How a count of nothing is written. R's and pandas's pivots leave a missing value.
MISSING = frozenset(("", "NA", "NaN", "nan"))
_NUMBER = re.compile(r"-?\d{1,20}(?:[.,]\d{0,30})?(?:[eE][-+]?\d{1,3})?")
_ROW_NAMES = re.compile(r"|unnamed: 0|\.\.\.1|x|x\.?1|index|row\.?_?names?|rn")
_DOCUMENT = re.compile(r"(doc|document|text|cell)?[ _.]?id|docs?|documents?|(doc|file)_?name|file")
_WORD = re.compile(r"(word|term|token|feature|lemma|stem|ngram|bigram|gene)s?|(gene.?)?symbol")
_COUNT = re.compile(r"n|counts?|freq|frequency|(word|term).?(count|freq|frequency)|value")
_WEIGHT = re.compile(r"tf|idf|tf.?idf|total")
_NO_DOCUMENT = re.compile(r"u?pos|tag|rank|topic|sentiment|score|length|lang|language")
_TEXT = re.compile(r"(full_)?text|content|body|abstract|review|comments?|answer|response|message")
_SURVEY_ITEM = re.compile(r"(?i)(q|item|question)_?\d")
_CLASS = re.compile(r"label|class|target|prediction|category|sentiment|spam|y")
_DOCUMENT_NAME = re.compile(
    r"(doc|document|text|cell|sample|file|chapter|gsm|srr)[ _.-]?\d+|.*\.(txt|pdf|docx)"
    r"|.*[acgt]{12}.*"
)
#: With so many columns a table is wide, and with so many even its header alone is evidence.
_MIN_WORDS, _WIDE, _VERY_WIDE = 8, 200, 2000
_NO_DELIMITERS = str.maketrans('"\r\n', ",,,")
_MIN_ZEROS = 0.25

_MAX_TIDY_COLUMNS = 40


class Layout(NamedTuple):
    #: "documents" or "words" for what a row is, or "tidy" for a row of document, word and count.
    rows: str
    delimiter: str
    #: How many lines come before the first row of counts.
    skipped: int
    names: list[str]
    #: The column that names the rows. In the tidy form, `counts` is the word's and the count's.
    label: int | None
    counts: list[int]


def find_layout(file: File, head: list[str], forced: bool = False) -> Layout | None:
    """The layout of a table of counts. Unless `forced`, None if the evidence is too weak."""
    csv.field_size_limit(max(csv.field_size_limit(), 2 * MAX_RECORD_CHARACTERS + 2))
    head = head[:SAMPLE_LINES]
    delimiter = _delimiter(file, head)
    reader = csv.reader(head, delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, list(map(str.strip, row))) for row in reader]
    rows = [(number, row) for number, row in rows if any(row)]
    if not rows:
        return None
    width = Counter(len(row) for _, row in reversed(rows)).most_common(1)[0][0]
    if file.options.header_row:
        rows = [(number, row) for number, row in rows if number >= file.options.header_row]
    while rows and 2 * sum(map(bool, rows[0][1])) <= min(width, 2 * width - 3):  # A title.
        del rows[0]
    if not rows or width < 2:
        return None
    if len(rows) > 1 and _is_tidy_header(rows[1][1]) and not _is_tidy_header(rows[0][1]):
        del rows[0]
    skipped, names = rows[0]
    if file.options.header_row == 0 or _is_data(names):
        skipped, names = skipped - 1, [str(number) for number in range(len(names))]
    elif len(names) == width - 1:  # R's write.table gives the row names no header.
        names = ["", *names]
    data = [row for number, row in rows if number > skipped and len(row) == width]
    if len(names) != width or 2 * len(data) + 1 < len(rows):
        return None
    if not data:  # Only the header has fitted into `head`.
        distinct = width >= _VERY_WIDE and len(set(names)) > 0.9 * width
        return Layout("documents", delimiter, skipped, names, None, []) if distinct else None
    layout = Layout("documents", delimiter, skipped, names, None, [])
    columns = list(zip(*data, strict=True))
    return _tidy(layout, columns) or _wide(file, layout, columns, forced)


def _delimiter(file: File, head: list[str]) -> str:
    if fixed := file.options.delimiter:
        return "\t" if fixed.lower() in ("tab", "\\t") else fixed[0].translate(_NO_DELIMITERS)
    lines = [line[:10_000] for line in head[:20] if not line.isspace()] or [""]

    def typical(delimiter: str) -> int:
        return sorted(line.count(delimiter) for line in lines)[(len(lines) - 1) // 2]

    most = max(map(typical, "\t;,|"))
    # A decimal comma may make as many commas as there are semicolons.
    return next((d for d in "\t;,|" if most and 2 * typical(d) > most), " ")


def _is_data(row: list[str]) -> bool:
    """Whether the first row is no header. One of numbers has no number twice."""
    return len(set(row[1:])) < len(row) - 1 and all(map(_NUMBER.fullmatch, row[1:]))


def _is_numeric(column: tuple[str, ...]) -> bool:
    cells = set(column) - MISSING
    return 2 * sum(1 for cell in cells if _NUMBER.fullmatch(cell)) >= len(cells)


def _is_prose(name: str, column: tuple[str, ...]) -> bool:
    """Text without spaces, such as Chinese, counts as a word for every two characters."""
    sizes = [max(len(c.split()), sum(s > "\u0e00" for s in c[:99]) // 2) for c in column if c]
    if _TEXT.fullmatch(name.lower()):
        return max(sizes) > 1
    return sum(sizes) >= 5 * len(sizes) or max(sizes) > 20


def _is_tidy_header(row: list[str]) -> bool:
    return all(any(kind.fullmatch(cell.lower()) for cell in row) for kind in (_WORD, _COUNT))


def _tidy(layout: Layout, columns: list[tuple[str, ...]]) -> Layout | None:
    if len(columns) > _MAX_TIDY_COLUMNS:  # "word" and "count" are then just words of the corpus.
        return None
    names = [name.lower() for name in layout.names]
    left = [
        n for n, name in enumerate(names) if n or len(names) < 4 or not _ROW_NAMES.fullmatch(name)
    ]
    words = [n for n in left if _WORD.fullmatch(names[n])]
    weights = [n for n in left if _WEIGHT.fullmatch(names[n])]
    counts = [n for n in left if _COUNT.fullmatch(names[n])] or weights
    others = [n for n in left if n not in {*words[:1], *counts[:1], *weights}]
    others = [n for n in others if any(columns[n])]
    if not any(_is_prose(names[n], columns[n]) for n in others):
        others = [n for n in others if _DOCUMENT.fullmatch(names[n])][:1] or others
    if len(others) != 1 or not words or not counts or not _is_numeric(columns[counts[0]]):
        return None
    label, word = others[0], words[0]
    if len(columns) > 6 and _is_numeric(columns[word]):
        return None
    if not _DOCUMENT.fullmatch(names[label]) and (
        _NO_DOCUMENT.fullmatch(names[label]) or _is_prose(names[label], columns[label])
    ):
        return None
    if all(len(set(columns[n])) == len(columns[n]) for n in (label, word)):
        return None  # It is a list of words, with no documents.
    return layout._replace(rows="tidy", label=label, counts=[word, counts[0]])


def _wide(
    file: File, layout: Layout, columns: list[tuple[str, ...]], forced: bool
) -> Layout | None:
    names = layout.names
    texts = [n for n, column in enumerate(columns) if not _is_numeric(column)]
    for n in texts:
        # Row names may be long titles.
        is_title = n == 0 and len(names) > _WIDE and not _TEXT.fullmatch(names[0].lower())
        is_title = is_title and max(len(cell.split()) for cell in columns[0]) <= 30
        if not (forced or is_title) and _is_prose(names[n], columns[n]):
            return None
    label = _label(file, names, columns, texts)
    other = {label, *texts, *_numbers_about_documents(names, columns)}
    counts = [n for n in range(len(names)) if n not in other]
    layout = layout._replace(label=label, counts=counts)
    if not counts:
        return None
    if label in texts and _rows_are_words(layout, columns[label]):
        layout = layout._replace(rows="words")
    is_plain = len(counts) >= 10 * (len(texts) - 1)
    return layout if forced or (is_plain and _looks_like_counts(layout, columns)) else None


def _looks_like_counts(layout: Layout, columns: list[tuple[str, ...]]) -> bool:
    """Counts are mostly zero and are named by words, unlike measurements and a survey's scales."""
    counts = layout.counts
    cells = Counter(cell for n in counts for cell in columns[n])
    values = Counter[float]()
    for cell, times in cells.items():
        if _NUMBER.fullmatch(cell):
            values[float(cell.replace(",", "."))] += times
    if not values or min(values) < 0:
        return False
    words = [layout.names[n] for n in counts]
    is_wide = len(counts) >= _WIDE
    # A pivot leaves its zeros missing, and most of its other counts are 1.
    is_pivot = is_wide and 2 * values[1] > values.total()
    zeros = values[0] + (sum(cells[cell] for cell in MISSING) if is_pivot else 0)
    is_sparse = zeros >= _MIN_ZEROS * cells.total()
    if layout.rows == "words":
        return is_sparse and len(counts) > 2 and len(columns[0]) >= _MIN_WORDS
    if is_wide:
        items = sum(len(word.split()) > 3 or bool(_SURVEY_ITEM.match(word)) for word in words)
        are_words = items < 0.2 * len(words)
    else:
        are_words = len(counts) >= _MIN_WORDS and _share_of_words(words) >= 0.8
    # The commonest words of long books are never absent.
    is_large = len(counts) >= 30 and max(values) > 100 and all(map(float.is_integer, values))
    return are_words and (is_sparse or is_large)


def _label(
    file: File, names: list[str], columns: list[tuple[str, ...]], texts: list[int]
) -> int | None:
    """The column that names the rows. A word may be named "id" too, but its counts repeat."""
    lower = [name.lower() for name in names]
    if wanted := (file.options.id_column or "").strip().lower():
        if wanted in lower:
            return lower.index(wanted)
        if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
            return int(wanted) - 1
        raise file.error(f"no column {file.options.id_column!r}: check {option('id_column')}")
    first = [n for n in (0, 1) if len(set(columns[n])) == len(columns[n])]
    named = [n for n in (*texts, *first) if _DOCUMENT.fullmatch(lower[n])]
    if named or texts:
        return (named or texts)[0]
    is_numbered = bool(_ROW_NAMES.fullmatch(lower[0])) or len(columns[0]) >= 20
    return 0 if not lower[0] or (0 in first and is_numbered and _rises(columns[0])) else None


def _rises(column: tuple[str, ...]) -> bool:
    whole = all(cell.isdecimal() and len(cell) < 20 for cell in column)
    return whole and all(int(a) < int(b) for a, b in pairwise(column))


def _numbers_about_documents(names: list[str], columns: list[tuple[str, ...]]) -> list[int]:
    """Columns of numbers that are no counts: row numbers, years, and a class after the words."""
    found = [n for n, name in enumerate(names) if not name]
    if _ROW_NAMES.fullmatch(names[0].lower()) and len(columns[0]) > 2 and _rises(columns[0]):
        found.append(0)
    for n, name in enumerate(names):
        if name.lower() == "year" and all(re.fullmatch(r"[12]\d{3}", c) for c in columns[n]):
            found.append(n)
    last = names[-1]
    if _CLASS.fullmatch(last.lower()) and (last < names[-2] or last in names[:-1]):
        found.append(len(names) - 1)
    return found


def _share_of_words(names: list[str] | tuple[str, ...], lower: bool = False) -> float:
    """The share of `names` that could be words, unlike "Q7" or a survey's question."""
    words = [n for n in names if len(n.split()) <= 2 and not re.search(r"\d|[?:]$|^$", n)]
    return sum(not lower or (n == n.lower() and " " not in n) for n in words) / len(names)


def _rows_are_words(layout: Layout, labels: tuple[str, ...]) -> bool:
    corner = layout.names[layout.label or 0].lower()
    if _WORD.fullmatch(corner) or corner in ("gene_id", "gene_name"):
        return True
    if _DOCUMENT.fullmatch(corner) and corner != "id":
        return False

    def like_documents(cells: list[str] | tuple[str, ...]) -> bool:
        return sum(bool(_DOCUMENT_NAME.fullmatch(c[:99].lower())) for c in cells) > 0.8 * len(cells)

    if like_documents(labels):
        return False
    names = [layout.names[n] for n in layout.counts[:: max(len(layout.counts) // 300, 1)]]
    if like_documents(names):
        return True
    # A sorted vocabulary begins with numbers, which are no evidence either way.
    lettered = [label for label in labels if not label[:1].isdigit()] or [""]
    return _share_of_words(lettered, lower=True) > 0.8 and _share_of_words(names, lower=True) < 0.2
