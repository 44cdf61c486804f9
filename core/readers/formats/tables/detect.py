"""Recognising tables and records by their content."""

import re

from sketchlda.readers.documents import File
from sketchlda.readers.formats.format import filled_lines
from sketchlda.readers.formats.tables.columns import amount_of_text, dominant_index
from sketchlda.readers.formats.tables.delimited import sniff
from sketchlda.readers.formats.tables.rows import columns_of, find_header

_LINES_TO_BE_SURE = 20


def _is_long_line(head: list[str]) -> bool:
    """Whether `head` is a single JSON record with a text, so that more lines may follow."""
    return len(head) == 1 and bool(re.match(r'\{[^\[{]{0,500}"text"\s*:\s*"', head[0]))


def table_format(file: File, head: list[str]) -> str:
    """Detect a table by content alone. The evidence must be strong, as prose has commas too."""
    if len(head) < 2 or (file.in_folder and len(head) < _LINES_TO_BE_SURE):
        return ""
    if file.in_folder and not all("\t" in line for line in head[:_LINES_TO_BE_SURE]):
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


def json_format(file: File, head: list[str]) -> str:
    lines = filled_lines(head)
    start = "".join("".join(line[:100] for line in lines[:3]).split())
    named_by_line = file.suffix in (".jsonl", ".ndjson")
    if not (
        named_by_line or file.suffix == ".json" or re.match(r'\[?\{"[^"]*":|\["[^"]*"[,\]]', start)
    ):
        return ""
    whole = lines[0].startswith(("{", '"')) and lines[0].endswith(("}", '"'))
    by_line = named_by_line and lines[0] != "{" and not start.startswith("[")
    return "jsonl" if by_line or (whole and len(lines) > 1) or _is_long_line(head) else "json"


def is_workbook(file: File, head: bytes) -> bool:
    """Whether a zip file is a workbook, and not another Office file or an archive of them."""
    if not head.startswith(b"PK\x03\x04"):
        return False
    if head.startswith((b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/"), 30) and (
        part := re.search(rb"(?s)PK\x03\x04.{26}(xl|word|ppt)/", head)
    ):
        return part[1] == b"xl"
    return file.suffix.startswith(".xls")
