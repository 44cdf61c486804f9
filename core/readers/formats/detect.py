"""The list of all formats, and finding which one a file has."""

from sketchlda.readers.documents import File
from sketchlda.readers.formats import counts, literature, prose, tables

#: By name. Of two formats that both claim a file, the earlier one gets it.
FORMATS = {f.name: f for group in (literature, counts, tables, prose) for f in group.FORMATS}
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst", ".dat")


def named_like_documents(file: File) -> bool:
    suffix = file.suffix
    known = suffix in _TEXT_SUFFIXES or any(suffix in f.suffixes for f in FORMATS.values())
    return known or suffix[1:].isdigit() or suffix.startswith(".xml")


def binary_format(file: File, head: bytes) -> str:
    """The binary format that the first bytes show, or an empty string for text."""
    binary = (f for f in FORMATS.values() if f.binary and f.recognises)
    return next((f.name for f in binary if f.recognises and f.recognises(file, head)), "")


def text_format(file: File, head: list[str]) -> str:
    """The format by the first lines and the name. In a folder, plain text is one document."""
    formats, options = [f for f in FORMATS.values() if not f.binary], file.options
    for claims in (
        lambda f: f.recognises and f.recognises(file, head),
        lambda f: file.suffix in f.suffixes,
        lambda f: f.resembles and f.resembles(file, head),
    ):
        if found := next(filter(claims, formats), None):
            return found.name
    if file.in_folder:
        return "text"
    as_table = options.text_column or options.delimiter or options.header_row is not None
    return "csv" if as_table else "lines"
