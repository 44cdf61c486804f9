"""Reading files and folders as documents: walking folders, and calling each format's reader.

A new format is registered in the dicts below. `formats/__init__.py` lists all the steps.
"""

import logging
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from sketchlda.errors import InputError, NotFoundError, option, reason
from sketchlda.readers import own_output
from sketchlda.readers.codepages import take_characters
from sketchlda.readers.decoding import decode, limit_line_length
from sketchlda.readers.documents import STDIN, Document, File
from sketchlda.readers.formats import bags, delimited, detect, jsons, mediawiki, plain, sheets
from sketchlda.readers.formats.vocabularies import named_like_vocabulary
from sketchlda.readers.opening import open_bytes
from sketchlda.settings import ReadOptions
from sketchlda.storage.files import exists, is_file, is_folder
from sketchlda.system.escaping import well_formed

SAMPLE = Path(__file__).with_name("sample.jsonl.gz")

_log = logging.getLogger(__name__)
_SAMPLE_CHARACTERS = 2**17
#: The reader of each of `settings.FORMATS`. Binary ones get a seekable stream, the others lines.
_BINARY_READERS = {"xlsx": sheets.read_workbook, "parquet": sheets.read_parquet}
_TEXT_READERS: dict[str, Callable[[File, Iterator[str]], Iterator[Document]]] = {
    "csv": delimited.read,
    "tsv": delimited.read,
    "json": jsons.read_json,
    "jsonl": jsons.read_json_lines,
    "lines": plain.read_lines,
    "tokens": plain.read_lines,
    "text": plain.read_text,
    "mallet": plain.read_mallet,
    "uci": bags.read_uci,
    "mm": bags.read_matrix_market,
    "ldac": bags.read_ldac,
    "vw": bags.read_vowpal_wabbit,
    "mediawiki": mediawiki.read,
}
#: The formats that each option applies to. It is refused if no input has one of them.
_FORMATS_OF_OPTIONS = {
    "text_column": ("csv", "tsv", "json", "jsonl", "xlsx", "parquet"),
    "id_column": ("csv", "tsv", "json", "jsonl", "xlsx", "parquet"),
    "delimiter": ("csv", "tsv"),
    "header_row": ("csv", "tsv", "xlsx"),
    "sheet": ("xlsx",),
    "vocabulary": detect.BAGS,
}


class Entry(NamedTuple):
    file: File
    #: The document's id, if the whole file is one document.
    whole_id: str
    in_folder: bool


#: Yields each file with its documents, in order. Reading them fills in the file's description.
ReadEntries = Callable[[Iterable[Entry]], Iterator[tuple[File, Iterator[Document]]]]


def read_entries(entries: Iterable[Entry]) -> Iterator[tuple[File, Iterator[Document]]]:
    return ((entry.file, read_entry(entry)) for entry in entries)


class DocumentReader:
    """Every document of `inputs`, in order. Missing inputs are refused before any is read.

    With `split_tokens` the format `tokens` gives lists, so that no tokeniser changes them.
    `path_in_ids` puts the path into ids even for a single input.
    """

    def __init__(
        self,
        inputs: Sequence[Path],
        options: ReadOptions,
        split_tokens: bool = False,
        path_in_ids: bool = False,
        read: ReadEntries = read_entries,
    ) -> None:
        for path in inputs:
            if path != STDIN and not exists(path):
                raise NotFoundError(f"{path} does not exist: check the path")
            if kind := own_output.folder_kind(path):
                raise InputError(f"{path} is a {kind} that sketchlda made: give the text files")
            if path != STDIN and own_output.is_being_written(path):
                raise InputError(
                    f"{path} is both an input and where the output goes: write to another file"
                )
        self._inputs, self._options, self._read = inputs, options, read
        self._several = path_in_ids or len(inputs) > 1
        self._split = split_tokens and options.format == "tokens"
        self._files: Counter[str] = Counter()
        self._first_files: dict[str, str] = {}

    def __iter__(self) -> Iterator[Document]:
        paths = self._without_vocabularies(self._inputs)
        formats, nonempty, origins = set(), set[Path](), deque[Path]()

        def entries() -> Iterator[Entry]:
            for path in paths:
                for entry in self._entries_of(path):
                    origins.append(path)  # `_read` may take entries ahead of what it yields.
                    yield entry

        def require_documents(path: Path) -> None:
            if path not in nonempty:
                empty = File(path, self._options)
                raise InputError(f"{empty} is empty: give a file or folder that holds documents")

        for file, documents in self._read(entries()):
            origin = origins.popleft()
            for name, text in documents:
                nonempty.add(origin)
                yield Document(well_formed(name), str(text).split() if self._split else text)
            if file.path == origin:  # A folder is checked at the end.
                require_documents(origin)
            formats.add(file.format)
            self._files[file.describe()] += 1
            self._first_files.setdefault(file.describe(), str(file))
        for path in paths:
            require_documents(path)
        for name, applicable in _FORMATS_OF_OPTIONS.items():
            if getattr(self._options, name) is not None and formats.isdisjoint(applicable):
                raise InputError(
                    f"{option(name)} does not apply to the format "
                    f"{' or '.join(sorted(formats))}: leave it out, or give {option('format')}"
                )

    def describe(self) -> list[str]:
        """What has been read, a line for each kind of file."""
        lines = []
        for kind, count in self._files.items():
            more = f" and {count - 1:,} more" if count > 1 else ""
            in_doubt = more and not self._options.format and kind.startswith("lines")
            hint = f". Each line is a document: {option('format', 'text')} makes each file one"
            lines.append(f"{self._first_files[kind]}{more}: {kind}{hint if in_doubt else ''}")
        return lines

    def _entries_of(self, path: Path) -> Iterator[Entry]:
        if path == STDIN or not is_folder(path):
            file = File(path, self._options, prefix=f"{path}:" if self._several else "")
            yield Entry(file, str(path), in_folder=False)
            return
        skipped = []
        for paths in _walk(path):
            for member in self._without_vocabularies(paths):
                name = (member if self._several else member.relative_to(path)).as_posix()
                if own_output.is_being_written(member) or own_output.is_table(member):
                    _log.info("Left out %s, which is sketchlda's own output.", member)
                elif self._options.format or detect.named_like_documents(member):
                    yield Entry(File(member, self._options, f"{name}:"), name, in_folder=True)
                else:
                    skipped.append(name)
        if skipped:
            _log.warning(
                f"Left out {len(skipped)} files in {path} that are not named like text, "
                f"such as {skipped[0]}. {option('format', 'text')} reads every file."
            )

    def _without_vocabularies(self, paths: Sequence[Path]) -> list[Path]:
        """Leave vocabulary files out of `paths`, if a bag-of-words file is among them."""
        kept = [path for path in paths if not named_like_vocabulary(path)]
        if vocabulary := self._options.vocabulary and self._options.vocabulary.resolve():
            kept = [path for path in kept if path.resolve() != vocabulary]
        if len(kept) < len(paths) and any(self._is_bag(path) for path in kept if is_file(path)):
            return kept
        return list(paths)

    def _is_bag(self, path: Path) -> bool:
        file = File(path, self._options)
        try:
            with open_bytes(file) as opened:
                head = take_characters(decode(file, opened), _SAMPLE_CHARACTERS)
        except InputError:  # It is reported if the file is read.
            return False
        kind = self._options.format or detect.text_format(file, head, in_folder=True)
        return kind in detect.BAGS


def read_entry(entry: Entry) -> Iterator[Document]:
    """Open one file, find its format, and yield what that format's reader finds in it."""
    file, whole_id, in_folder = entry
    with open_bytes(file) as opened:
        file.format = file.options.format or detect.binary_format(file, opened.head)
        if file.format in _BINARY_READERS:
            with opened.as_seekable() as stream:
                yield from _BINARY_READERS[file.format](file, stream)
            return
        lines = decode(file, opened)
        head = take_characters(lines, _SAMPLE_CHARACTERS)
        file.format = file.format or detect.text_format(file, head, in_folder)
        lines = chain(head, lines)
        if file.format == "text":
            file.prefix = whole_id
        if file.format != "json":  # An array of any size may be on one line.
            lines = limit_line_length(file, lines)
        yield from _TEXT_READERS[file.format](file, lines)


def _walk(folder: Path) -> Iterator[list[Path]]:
    """Yield each folder's files once, except hidden ones, Office's locks and our own folders."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {reason(error)}")

    seen = set()
    for parent, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(parent)) in seen or own_output.folder_kind(Path(parent)):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield [Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$"))]
