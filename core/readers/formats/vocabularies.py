"""The file that names the numbered words of a bag-of-words corpus."""

import csv
import json
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from sketchlda.errors import InputError, option
from sketchlda.readers.decoding import read_lines
from sketchlda.readers.documents import STDIN, File
from sketchlda.storage.files import entries, is_file

_NAMED = re.compile(r"(^|[._-])(vocab|vocabulary|dict|dictionary|wordids|words|terms)([._-]|$)")
_NUMBERED = re.compile(r"(\d{1,18})\t([^\t]*)(\t\d+)?")
_HEADERS = {"", "0", "x", "id", "index", "word", "words", "term", "token", "vocab", "vocabulary"}


def named_like_vocabulary(path: Path) -> bool:
    return bool(_NAMED.search(path.name.lower()))


class Vocabulary:
    """Words by their numbers, counted from 0. With no file, a word is its number as written."""

    def __init__(self, file: File, first_number: int, search: bool = True) -> None:
        self._file, self._first = file, first_number
        self.path = file.options.vocabulary or (_find(file) if search else None)
        self.words = _read(self.path, file.options.encoding) if self.path else {}
        if self.path or search:
            named = self.path and f"words from {self.path}"
            file.remarks.append(named or f"words by number, as no {option('vocabulary')} was found")

    def word(self, number: int) -> str:
        if self.path is None:
            return str(number)
        try:
            return self.words[number - self._first]
        except KeyError:
            raise self._file.error(
                f"word {number} is not in {self.path}: name the right file "
                f"with {option('vocabulary')}"
            ) from None


def _find(file: File) -> Path | None:
    """Of several beside the file, the one whose name has the most in common with its name."""
    if file.path == STDIN:
        return None

    def likeness(path: Path) -> int:
        ours, theirs = (set(re.split(r"[._-]", p.name.lower())) for p in (file.path, path))
        return len(ours & theirs - {"txt", "gz", "bz2", "xz", "zst"})

    beside = [path for path in entries(file.path.parent) if named_like_vocabulary(path)]
    found = [
        path for path in beside if path != file.path and is_file(path) and not _is_pickle(path)
    ]
    found = [path for path in found if likeness(path) == max(map(likeness, found))]
    if len(found) > 1:
        names = " and ".join(path.name for path in found[:5])
        raise file.error(
            f"{names} could each be its vocabulary: name one with {option('vocabulary')}"
        )
    return found[0] if found else None


def _read(path: Path, encoding: str | None) -> dict[int, str]:
    """A word a line, gensim's lines of number, word and frequency, CSV, or JSON."""
    lines = [unicodedata.normalize("NFC", line.strip()) for line in read_lines(path, encoding)]
    if ".json" in path.suffixes:
        return _of_json(path, "\n".join(lines))
    if ".csv" in path.suffixes:
        return _of_table(path, lines)
    filled = [line for line in lines if line]
    numbered = [
        _NUMBERED.fullmatch(line) for line in filled[bool(filled and filled[0].isdecimal()) :]
    ]
    if numbered and all(numbered):
        return {int(match[1]): match[2] for match in numbered if match}
    return {number: word for number, word in enumerate(lines) if word}


def _is_pickle(path: Path) -> bool:
    """As gensim's `Dictionary.save` writes. It is never loaded, since it could run code."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(1) == b"\x80"
    return False


def _of_json(path: Path, text: str) -> dict[int, str]:
    with suppress(ValueError, RecursionError):
        found = json.loads(text)
        if isinstance(found, list) and all(isinstance(word, str) for word in found):
            return dict(enumerate(found))
        if isinstance(found, dict) and all(isinstance(number, int) for number in found.values()):
            return {number: word for word, number in found.items()}
    raise InputError(f"{path} is no list of words, nor numbers by word: write a word a line")


def _of_table(path: Path, lines: list[str]) -> dict[int, str]:
    """The words may have a header, and their row numbers in front."""
    with suppress(csv.Error):
        rows = [row for row in csv.reader(lines) if row]
        rows = rows[any(_HEADERS.issuperset(map(str.lower, row)) for row in rows[:1]) :]
        numbers = [row[0] for row in rows if len(row) == 2]
        in_order = ([str(n + first) for n in range(len(rows))] for first in (0, 1))
        if all(len(row) == 1 for row in rows) or numbers in in_order:
            return {number: row[-1] for number, row in enumerate(rows)}
    raise InputError(f"{path} is no column of words: write a word a line")
