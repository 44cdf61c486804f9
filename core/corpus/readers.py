"""From files and folders to documents."""

import json
import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

from sketchlda.corpus.decoding import read_lines
from sketchlda.errors import InputError, NotFoundError, reason
from sketchlda.files import FolderKind

SAMPLE = Path(__file__).with_name("sample.jsonl.gz")

_log = logging.getLogger(__name__)
_JSON_SUFFIXES = (".jsonl", ".ndjson", ".json")
_TEXT_FIELDS = ("text", "content", "body")
_STRUCTURED_SUFFIXES = (".csv", ".tsv", ".xml", ".mm", ".xlsx", ".xls", ".parquet")
_TEXT_SUFFIXES = ("", ".txt", ".text", ".md", ".rst")


class Document(NamedTuple):
    id: str
    text: str


@dataclass(frozen=True)
class ReadOptions:
    """How files are read. What is None is found from each file."""

    format: str | None = None
    text_column: str | None = None
    id_column: str | None = None
    encoding: str | None = None


def read_documents(inputs: Sequence[Path], options: ReadOptions) -> Iterator[Document]:
    """Every document of `inputs`, in order. Missing inputs are refused before any is read."""
    for path in inputs:
        if not path.exists():
            raise NotFoundError(f"{path} does not exist: check the path")
        for kind in ("corpus", "model"):
            if FolderKind(kind, 0, ()).holds(path):
                raise InputError(f"{path} is a {kind} that sketchlda made: give the text files")
    several = len(inputs) > 1
    return chain.from_iterable(_read_input(path, options, several) for path in inputs)


def _read_input(path: Path, options: ReadOptions, several: bool) -> Iterator[Document]:
    if path.is_dir():
        documents = _read_folder(path, options, several)
    else:
        documents = _read_file(path, options, str(path), f"{path}:" if several else "")
    empty = True
    for name, text in documents:
        empty = False
        # File names and JSON escapes can hold lone surrogates, which no output could take.
        yield Document(name if name.isascii() else name.encode("utf-8", "replace").decode(), text)
    if empty:
        raise InputError(f"{path} is empty: give a file or folder that holds documents")


def _read_folder(folder: Path, options: ReadOptions, several: bool) -> Iterator[Document]:
    """A text file is one document; other formats give theirs. Hidden files are left out."""
    skipped = []
    for path in _walk(folder):
        name = (path if several else path.relative_to(folder)).as_posix()
        suffix = _suffix(path)
        if options.format or suffix in _JSON_SUFFIXES:
            yield from _read_file(path, options, name, f"{name}:")
        elif suffix in _TEXT_SUFFIXES or suffix[1:].isdigit():
            yield Document(name, "".join(read_lines(path, options.encoding)))
        else:
            skipped.append(name)
    if skipped:
        _log.warning(
            "Left out %d files in %s that are not named like text, such as %s. "
            "--format text reads every file.",
            *(len(skipped), folder, skipped[0]),
        )


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {reason(error)}")

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def _suffix(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _read_file(path: Path, options: ReadOptions, name: str, prefix: str) -> Iterator[Document]:
    """`name` is the id of the file as one document. `prefix` goes before line numbers as ids."""
    lines: Iterator[str] = read_lines(path, options.encoding)
    head = []  # Kept and read again from memory, since a pipe can be opened only once.
    for line in lines:
        head.append(line)
        if line.strip():
            break
    file_format = options.format or _detect_format(path, head[-1] if head else "")
    lines = chain(head, lines)
    if file_format == "jsonl":
        yield from _read_json_lines(path, lines, options, prefix)
    elif options.text_column or options.id_column:
        raise InputError(f"{path} is plain text without columns: leave the column options out")
    elif file_format == "text":
        yield Document(name, "".join(lines))
    else:
        yield from (Document(f"{prefix}{number}", line) for number, line in enumerate(lines, 1))


def _detect_format(path: Path, first_line: str) -> str:
    suffix = _suffix(path)
    if suffix in _STRUCTURED_SUFFIXES:
        raise InputError(
            f"{path}: {suffix} files are not supported: save it as JSON lines, "
            "or pass --format lines to take each whole line as a document"
        )
    is_json = suffix in _JSON_SUFFIXES or "".join(first_line[:40].split()).startswith('{"')
    return "jsonl" if is_json else "lines"


def _read_json_lines(
    path: Path, lines: Iterable[str], options: ReadOptions, prefix: str
) -> Iterator[Document]:
    text_names = (options.text_column,) if options.text_column else _TEXT_FIELDS
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = _parse_record(line)
            text = _as_text(record[_require_field(record, text_names, "--text-column")])
            if options.id_column:
                name = record[_require_field(record, (options.id_column,), "--id-column")]
            else:
                name = record.get(_find_field(record, ("id",)))
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        yield Document(f"{prefix}{number}" if name is None else str(name), text)


def _parse_record(line: str) -> dict[Any, Any]:
    try:
        record = json.loads(line, strict=False)
    except (ValueError, RecursionError) as error:
        cause = getattr(error, "msg", None) or reason(error)
        raise InputError(f"broken JSON ({cause}): each line must hold one whole object") from None
    if not isinstance(record, dict):
        raise InputError('not a JSON object: each line must look like {"text": "..."}')
    return record


def _find_field(record: dict[str, Any], names: Sequence[str]) -> str | None:
    """The first of `names` that the record has, ignoring case and surrounding spaces."""
    for name in names:
        if name in record:
            return name
        for field in record:
            if field.strip().lower() == name.strip().lower():
                return field
    return None


def _require_field(record: dict[str, Any], names: Sequence[str], flag: str) -> str:
    field = _find_field(record, names)
    if field is None:
        found = ", ".join(map(repr, list(record)[:12])) or "none"
        raise InputError(f"no field {names[0]!r} (it has {found}): name the field with {flag}")
    return field


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str | int | float):
        return str(value)
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return " ".join(value)
    raise InputError("the text is neither a string nor a list of strings: check --text-column")
