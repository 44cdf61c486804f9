"""Formats of running text: plain files, documents and mail."""

from sketchlda.readers.documents import File
from sketchlda.readers.formats.format import Format, filled_lines
from sketchlda.readers.formats.prose import mediawiki, plain
from sketchlda.readers.formats.tables.detect import table_format


def _is_mallet(file: File, head: list[str]) -> bool:
    options = file.options
    as_table = options.text_column or options.delimiter or options.header_row is not None
    spaced = not (file.in_folder or as_table) and plain.is_spaced_mallet(head)
    return table_format(file, head) == "mallet" or spaced


FORMATS = [
    Format(
        "mediawiki",
        mediawiki.read,
        resembles=lambda file, head: filled_lines(head)[0].startswith(("<?xml", "<mediawiki")),
    ),
    Format("mallet", plain.read_mallet, suffixes=(".mallet",), resembles=_is_mallet),
    Format("lines", plain.read_lines),
    Format("tokens", plain.read_lines),
    Format("text", plain.read_text),
]
