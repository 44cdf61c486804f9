"""The file that names the numbered words of a bag-of-words corpus."""

import re
import unicodedata
from pathlib import Path

from sketchlda.corpus.decoding import read_lines
from sketchlda.corpus.documents import STDIN, File

_NAMED = re.compile(r"(^|[._-])(vocab|vocabulary|dict|dictionary|wordids|words|terms)([._-]|$)")
_NUMBERED = re.compile(r"(\d{1,18})\t([^\t]*)(\t\d+)?")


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
            file.remarks.append(named or "words by number, as no --vocabulary was found")

    def word(self, number: int) -> str:
        if self.path is None:
            return str(number)
        try:
            return self.words[number - self._first]
        except KeyError:
            raise self._file.error(
                f"word {number} is not in {self.path}: name the right file with --vocabulary"
            ) from None


def _find(file: File) -> Path | None:
    """Of several beside the file, the one whose name has the most in common with its name."""
    if file.path == STDIN:
        return None

    def likeness(path: Path) -> int:
        ours, theirs = (set(re.split(r"[._-]", p.name.lower())) for p in (file.path, path))
        return len(ours & theirs - {"txt", "gz", "bz2", "xz", "zst"})

    beside = [p for p in sorted(file.path.parent.iterdir()) if p != file.path and p.is_file()]
    found = list(filter(named_like_vocabulary, beside))
    found = [path for path in found if likeness(path) == max(map(likeness, found))]
    if len(found) > 1:
        names = " and ".join(path.name for path in found[:5])
        raise file.error(f"{names} could each be its vocabulary: name one with --vocabulary")
    return found[0] if found else None


def _read(path: Path, encoding: str | None) -> dict[int, str]:
    """A word a line, or gensim's lines of number, word and frequency."""
    lines = [unicodedata.normalize("NFC", line.strip()) for line in read_lines(path, encoding)]
    filled = [line for line in lines if line]
    numbered = [
        _NUMBERED.fullmatch(line) for line in filled[bool(filled and filled[0].isdecimal()) :]
    ]
    if numbered and all(numbered):
        return {int(match[1]): match[2] for match in numbered if match}
    return {number: word for number, word in enumerate(lines) if word}
