"""Exports of literature databases, whose text is each record's title and abstract."""

from functools import partial
from typing import Any

from sketchlda.readers.formats.format import Format
from sketchlda.readers.formats.literature import bibtex, citations, detect, tagged, xml_exports

_OPTIONS = "text_column", "id_column"


def _export(name: str, read: Any, recognises: Any, *suffixes: str) -> Format:
    return Format(name, read, suffixes=suffixes, recognises=recognises, options=_OPTIONS)


def _tagged(name: str, *suffixes: str) -> Format:
    layout = tagged.LAYOUTS[name]
    return _export(name, partial(tagged.read, layout), partial(detect.is_tagged, layout), *suffixes)


def _xml(name: str, schema: xml_exports.Schema, recognises: Any) -> Format:
    read = partial(xml_exports.read, schema)
    return Format(name, read, recognises=recognises, options=_OPTIONS, long_lines=True)


FORMATS = [
    _tagged("ris", ".ris"),
    _tagged("medline", ".nbib", ".medline"),
    _tagged("wos", ".ciw", ".isi"),
    _tagged("endnote", ".enw"),
    _tagged("refworks"),
    _export("bibtex", bibtex.read, detect.is_bibtex, ".bib", ".bibtex"),
    _export("scopus", citations.read_scopus, detect.is_scopus_text),
    _export("pubmed-text", citations.read_pubmed_text, detect.is_pubmed_text),
    _xml("pubmed", xml_exports.PUBMED, detect.is_pubmed_xml),
    _xml("endnote-xml", xml_exports.ENDNOTE, detect.is_endnote_xml),
]
