"""The reference tokeniser, which turns one text at a time into terms."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import regex

from sketchlda.storage.forms import StoredForm
from sketchlda.text import languages
from sketchlda.text.segmenting import with_spaces

JOINER = "_"
#: The fewest letters that a word needs: one of ASCII alone, and any other.
SHORTEST_ASCII, SHORTEST_OTHER = 3, 2
#: A single Han character, one in this range, is a word too.
HAN_RANGE = "\u4000", "\u9fff"

_WORD = regex.compile(r"\p{L}[\p{L}\p{M}]*")
_WORD_OR_LINE_END = regex.compile(rf"{_WORD.pattern}|\n")
_INVISIBLE = regex.compile("[\u00ad\u200c\u200d\u2060]")  # Soft hyphens and joiners split no word.
_UNSPACED = r"[\p{Han}\p{Hiragana}\p{Katakana}\u30fc]"
_ROUGH_WORD = regex.compile(rf"{_UNSPACED}{{1,2}}|[\p{{L}}\p{{M}}--{_UNSPACED}]+", regex.V1)
SAMPLE_CHARACTERS = 600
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
    #: The codes of the corpus's languages, the commonest first.
    languages: tuple[str, ...] = ()

    @classmethod
    def configured(
        cls,
        verbatim: bool,
        stopwords: str | Sequence[str] | None,
        ngrams: int = 1,
        texts: Sequence[str] = (),
    ) -> "Tokenizer":
        """Build a tokeniser. `stopwords` is a value of that setting, or the words themselves.

        By default they are those of the languages of the sample `texts`, or else English.
        """
        detected = () if verbatim else languages_of(texts)
        if stopwords is None:
            codes = () if verbatim else detected or ("en",)
            entries = [word for code in codes for word in languages.stop_words_of(code)]
        elif isinstance(stopwords, str):
            entries = languages.stop_words(stopwords)
            detected = detected or languages.codes_in(stopwords)
        else:
            entries = list(stopwords)
        joined = " ".join(entries)
        words = joined.split() if verbatim else _WORD.findall(_normal(joined))
        return cls(verbatim, stopwords=frozenset(words), ngrams=ngrams, languages=detected)

    @property
    def byte_table(self) -> bytes:
        """For `bytes.translate`: blanks ASCII separators, and lowers the case unless `verbatim`."""
        return _NOT_WHITESPACE if self.verbatim else _LETTERS

    def clean_lines(self, lines: str) -> str:
        """Reduce each line, already translated by `byte_table`, to its words and spaces."""
        if self.verbatim:
            return "\n".join(" ".join(line.split()) for line in lines.split("\n"))
        japanese = "ja" in self.languages and "zh" not in self.languages
        return " ".join(_WORD_OR_LINE_END.findall(with_spaces(_normal(lines), japanese)))

    def split(self, text: str) -> list[str]:
        """Every word of `text`, including stop words and short ones."""
        data = text.encode("utf-8", "surrogatepass").translate(self.byte_table)
        text = data.decode("utf-8", "surrogatepass")
        if text.isascii():
            return text.split()
        return " ".join(p if p.isascii() else self.clean_lines(p) for p in text.split()).split()

    def keeps(self, word: str) -> bool:
        shortest = SHORTEST_ASCII if word.isascii() else SHORTEST_OTHER
        long_enough = len(word) >= shortest or HAN_RANGE[0] <= word <= HAN_RANGE[1]
        return (self.verbatim or long_enough) and word not in self.stopwords

    def with_ngrams(self, words: list[str]) -> list[str]:
        """The words, then their pairs, and so on."""
        lengths = range(2, self.ngrams + 1)
        runs = (words[i : i + n] for n in lengths for i in range(len(words) - n + 1))
        return [*words, *map(JOINER.join, runs)]

    def words(self, text: str | list[str]) -> list[str]:
        """The kept words. A list of tokens loses only its stop words."""
        if isinstance(text, str):
            return list(filter(self.keeps, self.split(text)))
        return [word for word in text if word not in self.stopwords]

    def __call__(self, text: str | list[str]) -> list[str]:
        return self.with_ngrams(self.words(text))

    def describe(self) -> dict[str, Any]:
        return {**_FORM.dump(self), "stopwords": sorted(self.stopwords)}

    @classmethod
    def from_description(cls, stored: dict[str, Any]) -> "Tokenizer":
        stopwords, codes = frozenset(stored["stopwords"]), tuple(stored["languages"])
        return _FORM.load(stored | {"stopwords": stopwords, "languages": codes})


_FORM = StoredForm(Tokenizer, "verbatim stopwords ngrams languages")


def languages_of(texts: Sequence[str]) -> tuple[str, ...]:
    samples = (_normal(text[:SAMPLE_CHARACTERS]) for text in texts)
    return languages.detect((text, _ROUGH_WORD.findall(text)) for text in samples)


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).lower().replace("i\u0307", "i")
