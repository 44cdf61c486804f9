"""One form for each word, from simplemma's dictionaries."""

import threading
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

import regex

from sketchlda.system.extras import import_extra

_ITS_CODES = {"no": "nb", "hr": "hbs", "sr": "hbs"}
_ONLY_LETTERS = regex.compile(r"[\p{L}\p{M}']+")
#: A word of so few ASCII letters may have been an acronym, such as US or LED.
_LONGEST_ACRONYM = 3
#: Words that mostly mean something else than their dictionary form does.
_AS_THEY_ARE = {
    "en": {"aids", "arms", "customs", "data", "goods", "media", "united"},
    "de": {"daten", "medien"},
}
_CACHED_WORDS, _CACHED_LANGUAGES = 2**17, 64
_lock = threading.Lock()


def languages_without_lemmas(languages: Sequence[str]) -> tuple[str, ...]:
    """Those of `languages` whose words stay as they are. Raises an error without the extra.

    Chinese has no forms, and Japanese and Korean words lose theirs when they are found.
    """
    known = {*_known_codes(), "ja", "ko", "zh"}
    return tuple(code for code in languages if _ITS_CODES.get(code, code) not in known)


def lemmatise(words: list[str], language: str) -> list[str]:
    """The dictionary form of each of `words`, in lower case. It may be called from any thread."""
    code = _ITS_CODES.get(language, language)
    if code not in _known_codes():
        return words
    with _lock:  # So that each dictionary is loaded once.
        return [_lemma(word, code) for word in words]


@lru_cache(maxsize=_CACHED_WORDS)
def _lemma(word: str, code: str) -> str:
    may_be_acronym = word.isascii() and len(word) <= _LONGEST_ACRONYM
    if may_be_acronym or word in _AS_THEY_ARE.get(code, ()) or not _ONLY_LETTERS.fullmatch(word):
        return word
    lemma = (code == "de" and _german_noun(word)) or _strategy().get_lemma(word, code) or word
    lemma = lemma.lower().replace("i\u0307", "i")
    return lemma if _ONLY_LETTERS.fullmatch(lemma) else word


def _german_noun(word: str) -> str | None:
    """The noun that `word` is a form of. In lower case, "schule" would be taken for a verb.

    Any adjective can be a noun too, so adjectives come first.
    """
    entries = _dictionaries().get_dictionary("de")
    other = entries.get(word)
    is_adjective = other and entries.get(other + "em") == other
    return None if is_adjective else entries.get(word.capitalize())


@cache
def _known_codes() -> frozenset[str]:
    return _library("strategies.dictionaries.dictionary_factory").SUPPORTED_LANGUAGES


@cache
def _dictionaries() -> Any:
    """These are searched in their packed form, which takes a tenth of the memory."""
    return _library("strategies.dictionaries").StreamDictionaryFactory(_CACHED_LANGUAGES)


@cache
def _strategy() -> Any:
    return _library("strategies").DefaultStrategy(dictionary_factory=_dictionaries())


def _library(module: str) -> Any:
    return import_extra(f"simplemma.{module}", "lemmas", "finding lemmas")
