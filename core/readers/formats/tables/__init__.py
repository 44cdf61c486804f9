"""Formats with columns or fields, of which some hold the text."""

from sketchlda.readers.formats.format import Format
from sketchlda.readers.formats.tables import delimited, jsons, parquet, sheets, statistical
from sketchlda.readers.formats.tables.detect import is_stata, is_workbook, json_format, table_format

_COLUMNS = "text_column", "id_column"
_DELIMITED = *_COLUMNS, "delimiter", "header_row"

FORMATS = [
    Format(
        "parquet",
        parquet.read,
        binary=True,
        suffixes=(".parquet", ".pq"),
        recognises=lambda file, head: head.startswith(b"PAR1\x15"),
        options=_COLUMNS,
    ),
    Format(
        "xlsx",
        sheets.read,
        binary=True,
        suffixes=(".xlsx", ".xlsm", ".xls", ".xlsb", ".ods"),
        recognises=is_workbook,
        options=(*_COLUMNS, "header_row", "sheet"),
    ),
    Format(
        "spss",
        statistical.read,
        binary=True,
        suffixes=(".sav", ".zsav"),
        recognises=lambda file, head: head.startswith((b"$FL2", b"$FL3")) and b"\0" in head,
        options=_COLUMNS,
    ),
    Format(
        "stata",
        statistical.read,
        binary=True,
        suffixes=(".dta",),
        recognises=is_stata,
        options=_COLUMNS,
    ),
    Format(
        "jsonl",
        jsons.read_json_lines,
        suffixes=(".jsonl", ".ndjson"),
        recognises=lambda file, head: json_format(file, head) == "jsonl",
        options=_COLUMNS,
    ),
    Format(
        "json",
        jsons.read_json,
        suffixes=(".json",),
        recognises=lambda file, head: json_format(file, head) == "json",
        options=_COLUMNS,
        long_lines=True,
    ),
    Format(
        "tsv",
        delimited.read,
        suffixes=(".tsv", ".tab"),
        resembles=lambda file, head: table_format(file, head) == "tsv",
        options=_DELIMITED,
    ),
    Format(
        "csv",
        delimited.read,
        suffixes=(".csv",),
        resembles=lambda file, head: table_format(file, head) == "csv",
        options=_DELIMITED,
    ),
]
