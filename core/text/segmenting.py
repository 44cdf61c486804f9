"""Finding the words of Chinese and Japanese, which are written without spaces."""

import threading
from functools import cache
from typing import Any

import regex

_KANA = r"\p{Hiragana}\p{Katakana}\u30fc"
_RUN = regex.compile(rf"[\p{{Han}}{_KANA}]{{1,1000}}")
_HAS_KANA = regex.compile(f"[{_KANA}]")
_CONTENT_WORDS = ("名詞", "動詞", "形容詞")  # Nouns, verbs and adjectives are kept.
_DEPENDENT = ("非自立", "接尾", "代名詞", "数")  # Auxiliaries, suffixes, pronouns, numbers are not.
_BASE_FORM = 6
_tagger_lock = threading.Lock()


def with_spaces(text: str, japanese: bool) -> str:
    """Put spaces between the words. A run without kana counts as Chinese, unless `japanese`."""

    def words(run: regex.Match[str]) -> str:
        cut = _japanese if japanese or _HAS_KANA.search(run[0]) else _chinese
        return f" {' '.join(cut(run[0]))} "

    return _RUN.sub(words, text)


def _chinese(run: str) -> list[str]:
    import rjieba

    return rjieba.cut(run)


def _japanese(run: str) -> list[str]:
    """The content words, in their dictionary forms."""
    with _tagger_lock:
        tagged = [(word.surface, word.feature) for word in _tagger()(run)]
    return [
        surface if tags[_BASE_FORM] == "*" else tags[_BASE_FORM]
        for surface, tags in tagged
        if tags[0] in _CONTENT_WORDS and tags[1] not in _DEPENDENT
    ]


@cache
def _tagger() -> Any:
    import fugashi
    import ipadic

    return fugashi.GenericTagger(ipadic.MECAB_ARGS)


def available_segmenters() -> dict[str, str]:
    """By language, where there is a choice: the best segmenter that is installed."""
    return {}


def segment(text: str, languages: tuple[str, ...], segmenters: dict[str, str]) -> str:
    """`text` with spaces between the words of scripts that have none."""
    return with_spaces(text, "ja" in languages and "zh" not in languages)
