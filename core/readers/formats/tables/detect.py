"""Recognising tables and records by their content."""

import re

from sketchlda.readers.documents import File
from sketchlda.readers.formats.format import filled_lines
from sketchlda.readers.formats.tables.delimited import sniff
from sketchlda.readers.formats.tables.evidence import amount_of_text, dominant_index
from sketchlda.readers.formats.tables.headers import columns_of, find_header, is_export_header
from sketchlda.readers.formats.tables.names import COLUMN_NAMES, TEXT_NAMES, normal_name

_LINES_TO_BE_SURE = 20
OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def _is_long_line(head: list[str]) -> bool:
    """Whether `head` is a single JSON record with a text, so that more lines may follow."""
    return len(head) == 1 and bool(re.match(r'\{[^\[{]{0,500}"text"\s*:\s*"', head[0]))


def table_format(file: File, head: list[str]) -> str:
    """Detect a table by content alone. The evidence must be strong, as prose has commas too."""
    if len(head) < 2:
        return ""
    has_tabs = len(head) >= _LINES_TO_BE_SURE and all("\t" in s for s in head[:_LINES_TO_BE_SURE])
    needs_proof = file.in_folder and not has_tabs
    if needs_proof and not _is_plainly_a_header(head[0]):
        return ""
    dialect = sniff(file, head)
    name = "tsv" if dialect.delimiter == "\t" else "csv"
    least_evenness = 0.6 if dialect.has_header and not needs_proof else 0.9
    if dialect.width < 2 or dialect.evenness < least_evenness:
        return ""
    if dialect.has_header:
        return name
    columns = columns_of(dialect.rows)
    if sum(map(any, columns)) < 2:
        return ""
    text = dominant_index(list(map(amount_of_text, columns)))
    header = find_header(file, dialect.rows)
    is_short = bool(header.names) and all(len(cell.split()) <= 3 for cell in header.names)
    if header.end - header.start > 1:  # A survey.
        return name
    if text is None:  # With several long columns, it takes a header and many even rows.
        is_named = any(normal_name(cell) in COLUMN_NAMES for cell in header.names)
        is_sure = header.start == 0 and len(dialect.rows) >= 5 and any(map(amount_of_text, columns))
        is_wide = name == "tsv" and bool(header.names) and dialect.width > 2
        return name if is_sure and (is_wide or (is_short and is_named)) else ""
    if name == "tsv":
        return "mallet" if not header.names and (dialect.width, text) == (3, 2) else name
    return name if is_short else ""


def _is_plainly_a_header(line: str) -> bool:
    cells = [cell.strip('"\n') for cell in re.split(r'[\t,;|]|" "', line[:4000])]
    if len(cells) < 2 or any(cell.startswith(" ") for cell in cells):
        return False
    return any(cell.lower() in TEXT_NAMES for cell in cells) or is_export_header(cells)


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
    """Whether this is a workbook, and not another Office file or an archive of them."""
    if head.startswith(OLD_OFFICE):
        return file.suffix.startswith(".xls")
    if not head.startswith(b"PK\x03\x04"):
        return False
    if head.startswith(b"mimetypeapplication/vnd.oasis.opendocument.spreadsheet", 30):
        return True
    if head.startswith((b"[Content_Types].xml", b"_rels/", b"docProps/", b"xl/"), 30) and (
        part := re.search(rb"(?s)PK\x03\x04.{26}(xl|word|ppt)/", head)
    ):
        return part[1] == b"xl"
    return file.suffix.startswith((".xls", ".ods"))


def is_stata(file: File, head: bytes) -> bool:
    """Before Stata 13, a file began with just its version and its byte order."""
    return bool(re.match(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00", head))
