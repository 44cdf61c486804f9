"""From text to words."""

import unicodedata
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import regex

from sketchlda.corpus.decoding import read_lines
from sketchlda.errors import InputError

_WORD = regex.compile(r"\p{L}[\p{L}\p{M}]*")
_INVISIBLE = regex.compile("[\u00ad\u200c\u200d\u2060]")  # Soft hyphens and joiners split no word.
#: Lower-cases ASCII letters, and makes all other ASCII a space.
_ASCII_LETTERS = bytes(c if c >= 128 else c | 32 if chr(c).isalpha() else 32 for c in range(256))


@dataclass(frozen=True)
class Tokenizer:
    """Splits text and says which words count. Saved with a model, so inference matches training.

    Words are runs of letters with their marks, in lower case and Unicode form NFKC. With
    `verbatim`, text is only split at whitespace.
    """

    verbatim: bool = False
    stopwords: frozenset[str] = frozenset()

    @classmethod
    def configured(cls, verbatim: bool, stopwords: str | None) -> "Tokenizer":
        """`stopwords` is a language, a file or `none`. Default: English, unless `verbatim`."""
        entries = _stopword_entries(stopwords or ("none" if verbatim else "english"))
        splitter = cls(verbatim)
        return cls(verbatim, frozenset(word for entry in entries for word in splitter.split(entry)))

    def split(self, text: str) -> list[str]:
        """Every word of `text`, before `keeps` is asked."""
        if self.verbatim:
            return text.split()
        # Most text is ASCII or nearly so, and a byte table is many times faster than the pattern.
        plain = text.isascii()
        if not plain:
            text = unicodedata.normalize("NFKC", _INVISIBLE.sub("", text))
        pieces = text.encode("utf-8", "replace").translate(_ASCII_LETTERS).decode().split()
        if plain:
            return pieces
        words = []
        for piece in pieces:
            if piece.isascii():
                words.append(piece)
            else:
                words += _WORD.findall(piece.lower())
        return words

    def keeps(self, word: str) -> bool:
        """Whether `word` is no stop word, and long enough: 3 letters in ASCII, otherwise 2."""
        long_enough = self.verbatim or len(word) >= (3 if word.isascii() else 2)
        return long_enough and word not in self.stopwords

    def __call__(self, text: str) -> list[str]:
        return [word for word in self.split(text) if self.keeps(word)]

    def describe(self) -> dict[str, Any]:
        return {"verbatim": self.verbatim, "stopwords": sorted(self.stopwords)}

    @classmethod
    def from_description(cls, facts: dict[str, Any]) -> "Tokenizer":
        return cls(facts["verbatim"], frozenset(facts["stopwords"]))


_LANGUAGE_CODES = {
    "arabic": "ar", "chinese": "zh", "czech": "cs", "danish": "da", "dutch": "nl", "finnish": "fi",
    "french": "fr", "german": "de", "greek": "el", "hebrew": "he", "hindi": "hi", "hungarian": "hu",
    "indonesian": "id", "italian": "it", "japanese": "ja", "korean": "ko", "norwegian": "no",
    "persian": "fa", "polish": "pl", "portuguese": "pt", "romanian": "ro", "russian": "ru",
    "spanish": "es", "swedish": "sv", "turkish": "tr", "ukrainian": "uk",
}  # fmt: skip


def _stopword_entries(choice: str) -> list[str]:
    name = choice.lower()
    if name == "none":
        return []
    if name in ("en", "english"):
        # Our own list of function words: the library's drops such words as "computer" and "world".
        return files(__package__).joinpath("english.txt").read_text("utf-8").split()
    import stopwordsiso

    code = _LANGUAGE_CODES.get(name, name)
    if stopwordsiso.has_lang(code):
        return list(stopwordsiso.stopwords(code))
    if Path(choice).is_file():
        return [line for line in read_lines(Path(choice)) if not line.lstrip().startswith("#")]
    raise InputError(
        f"--stopwords {choice!r} is neither a file nor a known language: "
        "give a file of words, a language such as german or de, or none"
    )
