"""Reading files and folders as documents: walking folders, and calling each format's reader."""

import logging
import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path

from sketchlda.errors import InputError, NotFoundError, option, reason
from sketchlda.readers import own_output
from sketchlda.readers.codepages import take_characters
from sketchlda.readers.decoding import HEAD_CHARACTERS, decode, limit_line_length
from sketchlda.readers.documents import STDIN, Document, File
from sketchlda.readers.formats import detect
from sketchlda.readers.formats.counts.detect import without_companions
from sketchlda.readers.opening import open_bytes
from sketchlda.settings import ReadOptions
from sketchlda.storage.files import exists, is_folder
from sketchlda.system.escaping import well_formed

SAMPLE = Path(__file__).with_name("sample.jsonl.gz")

_log = logging.getLogger(__name__)


#: Yields each file with its documents, in order. Reading them fills in the file's description.
ReadFiles = Callable[[Iterable[File]], Iterator[tuple[File, Iterator[Document]]]]


def read_files(files: Iterable[File]) -> Iterator[tuple[File, Iterator[Document]]]:
    return ((file, read_one(file)) for file in files)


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
        read: ReadFiles = read_files,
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
        paths = without_companions(self._inputs, self._options)
        formats, nonempty, origins = set(), set[Path](), deque[Path]()

        def files() -> Iterator[File]:
            for path in paths:
                for file in self._files_of(path):
                    origins.append(path)  # `_read` may take entries ahead of what it yields.
                    yield file

        def require_documents(path: Path) -> None:
            if path not in nonempty:
                empty = File(path, self._options)
                raise InputError(f"{empty} is empty: give a file or folder that holds documents")

        for file, documents in self._read(files()):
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
        taken = {"format", "encoding"}.union(*(detect.FORMATS[name].options for name in formats))
        for name, value in vars(self._options).items():
            if value is not None and name not in taken:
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

    def _files_of(self, path: Path) -> Iterator[File]:
        if path == STDIN or not is_folder(path):
            yield File(path, self._options, f"{path}:" if self._several else "", str(path))
            return
        skipped = []
        for paths in _walk(path):
            for member in without_companions(paths, self._options):
                name = (member if self._several else member.relative_to(path)).as_posix()
                file = File(member, self._options, f"{name}:", name, in_folder=True)
                if own_output.is_being_written(member) or own_output.is_table(member):
                    _log.info("Left out %s, which is sketchlda's own output.", member)
                elif self._options.format or detect.named_like_documents(file):
                    yield file
                else:
                    skipped.append(name)
        if skipped:
            _log.warning(
                f"Left out {len(skipped)} files in {path} that are not named like text, "
                f"such as {skipped[0]}. {option('format', 'text')} reads every file."
            )


def read_one(file: File) -> Iterator[Document]:
    """Open one file, find its format, and yield what that format's reader finds in it."""
    with open_bytes(file) as opened:
        file.format = file.options.format or detect.binary_format(file, opened.head)
        if file.format and detect.FORMATS[file.format].binary:
            with opened.as_seekable() as stream:
                yield from detect.FORMATS[file.format].read(file, stream)
            return
        lines = decode(file, opened)
        head = take_characters(lines, HEAD_CHARACTERS)
        file.format = file.format or detect.text_format(file, head)
        kind, lines = detect.FORMATS[file.format], chain(head, lines)
        yield from kind.read(file, lines if kind.long_lines else limit_line_length(file, lines))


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
