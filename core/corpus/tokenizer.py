"""From text to words."""

import unicodedata
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import regex

from sketchlda.corpus.decoding import read_lines
from sketchlda.errors import InputError
from sketchlda.settings import MAX_NGRAMS, require_range

JOINER = "_"
#: The fewest letters that a word needs: one of ASCII alone, and any other.
SHORTEST_ASCII, SHORTEST_OTHER = 3, 2

_WORD_OR_LINE_END = regex.compile(r"\p{L}[\p{L}\p{M}]*|\n")
_INVISIBLE = regex.compile("[\u00ad\u200c\u200d\u2060]")  # Soft hyphens and joiners split no word.
_LETTERS = bytes(c if c >= 128 else c | 32 if chr(c).isalpha() else 32 for c in range(256))
_NOT_WHITESPACE = bytes(32 if c < 128 and chr(c).isspace() else c for c in range(256))


@dataclass(frozen=True)
class Tokenizer:
    """Splits text and says which words count. Saved with a model, so inference matches training.

    Words are runs of letters with their marks, in lower case and Unicode form NFKC. With
    `verbatim`, text is only split at whitespace. Runs of up to `ngrams` kept words are terms too.
    """

    verbatim: bool = False
    stopwords: frozenset[str] = frozenset()
    ngrams: int = 1

    @classmethod
    def configured(cls, verbatim: bool, stopwords: str | None, ngrams: int = 1) -> "Tokenizer":
        """`stopwords` is a language, a file or `none`. Default: English, unless `verbatim`."""
        require_range("--ngrams", ngrams, 1, MAX_NGRAMS)
        entries = _stopword_entries(stopwords or ("none" if verbatim else "english"))
        return cls(verbatim, frozenset(cls(verbatim).split(" ".join(entries))), ngrams)

    @property
    def byte_table(self) -> bytes:
        """Makes a space of the ASCII that parts words, and lowers the case unless `verbatim`."""
        return _NOT_WHITESPACE if self.verbatim else _LETTERS

    def clean_lines(self, lines: str) -> str:
        """For text that has been through `byte_table`: each line's words, with spaces between."""
        if self.verbatim:
            return "\n".join(" ".join(line.split()) for line in lines.split("\n"))
        normal = unicodedata.normalize("NFKC", _INVISIBLE.sub("", lines)).lower()
        return " ".join(_WORD_OR_LINE_END.findall(normal))

    def split(self, text: str) -> list[str]:
        """Every word of `text`, before `keeps` is asked."""
        data = text.encode("utf-8", "surrogatepass").translate(self.byte_table)
        text = data.decode("utf-8", "surrogatepass")
        if text.isascii():
            return text.split()
        return " ".join(p if p.isascii() else self.clean_lines(p) for p in text.split()).split()

    def keeps(self, word: str) -> bool:
        shortest = SHORTEST_ASCII if word.isascii() else SHORTEST_OTHER
        return (self.verbatim or len(word) >= shortest) and word not in self.stopwords

    def with_ngrams(self, words: list[str]) -> list[str]:
        """The words, then their pairs, and so on."""
        runs = (
            words[i : i + n] for n in range(2, self.ngrams + 1) for i in range(len(words) - n + 1)
        )
        return [*words, *map(JOINER.join, runs)]

    def __call__(self, text: str) -> list[str]:
        return self.with_ngrams([word for word in self.split(text) if self.keeps(word)])

    def describe(self) -> dict[str, Any]:
        return {**vars(self), "stopwords": sorted(self.stopwords)}

    @classmethod
    def from_description(cls, facts: dict[str, Any]) -> "Tokenizer":
        return cls(facts["verbatim"], frozenset(facts["stopwords"]), facts["ngrams"])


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
