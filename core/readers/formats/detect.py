"""Finding a file's format, from its first lines and its name."""

import re
from pathlib import Path

from sketchlda.readers.documents import File
from sketchlda.readers.formats.columns import amount_of_text, dominant_index
from sketchlda.readers.formats.delimited import sniff
from sketchlda.readers.formats.table import columns_of, find_header
from sketchlda.readers.opening import COMPRESSED_SUFFIXES

BAGS = ("uci", "mm", "ldac", "vw")
_BY_SUFFIX = {
    **{f".{name}": name for name in ("csv", "tsv", "xlsx", "parquet", "mallet", *BAGS)},
    ".tab": "tsv",
    ".xlsm": "xlsx",
    ".pq": "parquet",
    ".mtx": "mm",
    ".lda-c": "ldac",
}
_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst", ".dat")
_LINES_LOOKED_AT, _LINES_TO_BE_SURE = 200, 20


def named_like_documents(path: Path) -> bool:
    suffix = _suffix(path)
    known = suffix in (*_BY_SUFFIX, *_JSON_SUFFIXES, *_TEXT_SUFFIXES)
    return known or suffix[1:].isdigit() or suffix.startswith(".xml")


def binary_format(file: File, head: bytes) -> str:
    """The binary format that the first bytes show, or an empty string for text."""
    if head.startswith(b"PAR1\x15"):
        return "parquet"
    is_office = any(name in head for name in (b"[Content_Types].xml", b"docProps/", b"xl/"))
    if head.startswith(b"PK\x03\x04") and (is_office or _suffix(file.path).startswith(".xls")):
        return "xlsx"
    return ""


def text_format(file: File, head: list[str], in_folder: bool) -> str:
    """Guess the format from the name and first lines. In a folder, plain text is one document."""
    suffix, options = _suffix(file.path), file.options
    lines = [line.strip() for line in head[:_LINES_LOOKED_AT] if not line.isspace()] or [""]
    start = "".join("".join(line[:100] for line in lines[:3]).split())
    if suffix in _JSON_SUFFIXES or re.match(r'\[?\{"[^"]*":|\["[^"]*"[,\]]', start):
        whole = lines[0].startswith(("{", '"')) and lines[0].endswith(("}", '"'))
        by_line = suffix in _JSON_SUFFIXES[:2] and lines[0] != "{" and not start.startswith("[")
        return "jsonl" if by_line or (whole and len(lines) > 1) or _is_long_line(head) else "json"
    if _BY_SUFFIX.get(suffix) not in (None, "xlsx", "parquet"):
        return _BY_SUFFIX[suffix]
    if start.startswith(("<?xml", "<mediawiki")):
        return "mediawiki"
    if detected := _bag_format(lines) or _table_format(file, head, in_folder):
        return detected
    if options.text_column or options.delimiter or options.header_row is not None:
        return "text" if in_folder else "csv"
    return "text" if in_folder else "mallet" if _is_spaced_mallet(lines) else "lines"


def _suffix(path: Path) -> str:
    path = Path(path.name.lower())
    return (path.with_suffix("") if path.suffix in COMPRESSED_SUFFIXES else path).suffix


def _is_long_line(head: list[str]) -> bool:
    """Whether `head` is a single JSON record with a text, so that more lines may follow."""
    return len(head) == 1 and bool(re.match(r'\{[^\[{]{0,500}"text"\s*:\s*"', head[0]))


def _bag_format(lines: list[str]) -> str:
    if lines[0].lower().startswith("%%matrixmarket"):
        return "mm"
    sizes, entries = lines[:3], lines[3:10]
    is_entry = re.compile(r"\d+\s+\d+\s+[\d.]+").fullmatch
    if entries and all(map(str.isdecimal, sizes)) and all(map(is_entry, entries)):
        return "uci"
    if not any(re.search(r"\S:\d", line) or line.startswith("| ") for line in lines):
        return ""
    if all(re.fullmatch(r"\d+(\s+\d+:[\d.]+)*+", line) for line in lines):
        return "ldac"
    if all(re.match(r"(\S+ +){0,3}\S*\|", line) for line in lines):
        features = " ".join(line.partition("|")[2] for line in lines).split()
        counted = sum(bool(re.fullmatch(r"\S+:[\d.]+", feature)) for feature in features)
        bare = all(line.startswith("| ") and line.count("|") == 1 for line in lines)
        if 4 * counted > len(features) or bare:
            return "vw"
    return ""


def _table_format(file: File, head: list[str], in_folder: bool) -> str:
    """Detect a table by content alone. The evidence must be strong, as prose has commas too."""
    if len(head) < 2 or (in_folder and len(head) < _LINES_TO_BE_SURE):
        return ""
    if in_folder and not all("\t" in line for line in head[:_LINES_TO_BE_SURE]):
        return ""
    dialect = sniff(file, head)
    name = "tsv" if dialect.delimiter == "\t" else "csv"
    if dialect.width < 2 or dialect.evenness < (0.6 if dialect.has_header else 0.9):
        return ""
    if dialect.has_header:
        return name
    columns = columns_of(dialect.rows)
    text = dominant_index(list(map(amount_of_text, columns)))
    if text is None or sum(map(any, columns)) < 2:
        return ""
    header = find_header(file, dialect.rows)[1]
    if name == "tsv":
        return "mallet" if not header and (dialect.width, text) == (3, 2) else name
    return name if header and all(len(cell.split()) <= 3 for cell in header) else ""


def _is_spaced_mallet(lines: list[str]) -> bool:
    """Whether lines start with a unique id that has a digit, and then one of a few labels."""
    fields = [line.split(None, 2) for line in lines]
    if len(lines) < _LINES_TO_BE_SURE or min(map(len, fields)) < 2:
        return False
    ids, labels = ({field[n] for field in fields} for n in range(2))
    in_prose = re.compile(r"\W?\d+[.):\]]|\d+[-/.:]\d+[-/.:]\d+\S*").fullmatch  # Lists and diaries.
    numbered = all(re.search(r"\d", name) and not in_prose(name) for name in ids)
    return len(ids) == len(lines) and numbered and 5 * len(labels) <= len(lines)
