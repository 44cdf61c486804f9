"""Formats of running text: plain files, documents and mail."""

from sketchlda.readers.documents import File
from sketchlda.readers.formats.format import Format
from sketchlda.readers.formats.prose import mail, markdown, mediawiki, office, pdf, plain, webpages
from sketchlda.readers.formats.tables.detect import table_format


def _is_mallet(file: File, head: list[str]) -> bool:
    options = file.options
    as_table = options.text_column or options.delimiter or options.header_row is not None
    spaced = not (file.in_folder or as_table) and plain.is_spaced_mallet(head)
    return table_format(file, head) == "mallet" or spaced


FORMATS = [
    Format(
        "docx",
        office.read_word,
        binary=True,
        suffixes=office.WORD_SUFFIXES,
        recognises=office.is_word,
    ),
    Format(
        "odt",
        office.read_open_document,
        binary=True,
        suffixes=(".odt",),
        recognises=office.is_open_document,
    ),
    Format("pdf", pdf.read, binary=True, suffixes=(".pdf",), recognises=pdf.is_pdf),
    # Mail and web pages are read as bytes, since they name their own encodings.
    Format(
        "mbox", mail.read_mbox, binary=True, suffixes=mail.MBOX_SUFFIXES, recognises=mail.is_mbox
    ),
    Format(
        "eml",
        mail.read_message,
        binary=True,
        suffixes=mail.MESSAGE_SUFFIXES,
        recognises=mail.is_message,
    ),
    Format(
        "html", webpages.read, binary=True, suffixes=webpages.SUFFIXES, recognises=webpages.is_html
    ),
    Format("mediawiki", mediawiki.read, recognises=mediawiki.is_dump),
    Format("markdown", markdown.read, suffixes=markdown.SUFFIXES),
    Format("mallet", plain.read_mallet, suffixes=(".mallet",), resembles=_is_mallet),
    Format("lines", plain.read_lines, recognises=markdown.is_document_a_line),
    Format("tokens", plain.read_lines),
    Format("text", plain.read_text),
]
