"""Which columns of a table, or fields of a record, hold the text and the id."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from sketchlda.errors import InputError, option
from sketchlda.readers.documents import File

_T = TypeVar("_T")
TEXT_NAMES = (
    *("text", "content", "body", "full_text", "abstract", "article", "document", "review"),
    *("comment", "message", "description", "texts", "texte", "texto", "testo", "tekst", "текст"),
)
_ID_NAMES = ("id", "doc_id", "docid", "document_id", "_id")
#: A cell that holds just one of these words is probably a header, not data.
COLUMN_NAMES = (
    *(*TEXT_NAMES, *_ID_NAMES, "name", "label", "answer", "answers", "response", "responses"),
    *("comments", "feedback", "antwort", "réponse", "respuesta", "resposta", "risposta", "ответ"),
)
_DOMINANCE = 2.5  # A column with this many times the text of any other is the text.
_SAMPLE_RECORDS = 500
#: A sample of the cells of each column.
_Cells = Sequence[Iterable[str]]


def normal_name(name: str) -> str:
    return "_".join(unicodedata.normalize("NFKC", name).casefold().split())


def take_sample(records: Iterator[_T]) -> list[_T]:
    return list(islice(records, _SAMPLE_RECORDS))


def amount_of_text(cells: Iterable[str]) -> float:
    """Estimate the letters in `cells`. ASCII without spaces, like an id, counts a tenth."""
    return sum(
        sum(map(str.isalpha, cell[:200]))
        * max(len(cell) / 200, 1)
        * (0.1 if cell.isascii() and " " not in cell.strip() else 1)
        for cell in cells
    )


def dominant_index(amounts: Sequence[float]) -> int | None:
    """The index of the amount that is far above all others, if there is one."""
    second, first = sorted([0.0, 0.0, *amounts])[-2:]
    return amounts.index(first) if first > 0 and first >= _DOMINANCE * second else None


def choose_columns(file: File, names: list[str], cells: _Cells) -> tuple[list[int], int | None]:
    """Return the indexes of the text columns, and of the id column if there is one."""
    options, normal = file.options, list(map(normal_name, names))

    def named(name: str, flag: str) -> int:
        for wanted, among in ((name, names), (normal_name(name), normal)):
            if wanted in among:
                return among.index(wanted)
        if name.strip().isdecimal() and 1 <= int(name) <= len(names):
            return int(name) - 1
        raise file.error(f"no column {name!r} (it has {_quoted(names)}): check {flag}")

    if options.text_column is None:
        text = [_find_text(file, names, normal, cells)]
    else:
        whole = normal_name(options.text_column) in normal
        wanted = [options.text_column] if whole else options.text_column.split(",")
        text = [named(name, option("text_column")) for name in wanted]
    file.notes.append(f"text from {_quoted([names[column] for column in text])}")
    if options.id_column is not None:
        return text, named(options.id_column, option("id_column"))
    return text, next((normal.index(name) for name in _ID_NAMES if name in normal), None)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if value is None or value != value:  # pandas writes an empty cell as NaN.
        return ""
    if isinstance(value, bytes):
        return value.decode("utf-8", "replace")
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return " ".join(value)
    if isinstance(value, list | dict):
        raise InputError(
            f"the text is neither a string nor a list of strings: check {option('text_column')}"
        )
    return str(value)


def sample_text(value: Any) -> str:
    """Like `as_text`, but a value that cannot be a text gives an empty string."""
    try:
        return as_text(value)
    except InputError:
        return ""


def _find_text(file: File, names: list[str], normal: list[str], cells: _Cells) -> int:
    if normal.count("text") == 1:
        return normal.index("text")
    amounts = list(map(amount_of_text, cells))
    if (column := dominant_index(amounts)) is not None:
        return column
    candidates = [n for n, amount in enumerate(amounts) if _DOMINANCE * amount >= max(amounts)]
    known = [n for n in candidates if normal[n].rpartition(".")[2] in TEXT_NAMES]
    if len(known) == 1 or len(candidates) == 1:
        return (known or candidates)[0]
    if not any(amounts):
        raise file.error(
            f"no text in {_quoted(names)}: name the column with {option('text_column')}"
        )
    raise file.error(
        f"{_quoted([names[n] for n in candidates])} could each be the text: "
        f"name one with {option('text_column')}, or several with commas between"
    )


def _quoted(names: list[str]) -> str:
    shown = [repr(name.strip()[:60]) for name in names[:12]]
    return ", ".join(shown + ["..."] * (len(names) > 12)) or "no columns"
