"""Finding the words of scripts without spaces, and taking the particles off Korean ones."""

import re
import threading
import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from importlib.util import find_spec
from typing import Any

import regex

from sketchlda.errors import InputError
from sketchlda.system.extras import import_extra
from sketchlda.text import korean

_KANA = r"\p{Hiragana}\p{Katakana}\u30fc"
_RUN = regex.compile(rf"[\p{{Han}}{_KANA}]{{1,1000}}")
_HAS_KANA = regex.compile(f"[{_KANA}]")
_CONTENT_WORDS = ("名詞", "動詞", "形容詞")  # Nouns, verbs and adjectives are kept.
_DEPENDENT = ("非自立", "接尾", "代名詞", "数")  # Auxiliaries, suffixes, pronouns, numbers are not.
_BASE_FORM = 6
_tagger_lock, _thai_lock = threading.Lock(), threading.Lock()

#: The blocks of Han, kana and Hangul, with their halfwidth, decomposed and compatibility forms.
_EAST_ASIAN_BLOCKS = "\u1100-\u11ff\u2e80-\ud7ff\uf900-\ufaff\uff66-\uffdc\U00020000-\U0003ffff"
_EAST_ASIAN = re.compile(f"[{_EAST_ASIAN_BLOCKS}]")
_FROM_SUCH_A_LETTER = re.compile(
    f"([\u0e01-\u0eff\u1000-\u109f\u1780-\u17ff{_EAST_ASIAN_BLOCKS}].*)"
)
#: Letters and their marks, without digits, punctuation or the signs that repeat a word.
_RUNS = regex.compile(
    rf"""(?P<han> [\p{{Han}}{_KANA}]{{1,1000}} )
       | (?P<ko> [가-힣] (?: [가-힣\ .,?!]{{0,1000}} [가-힣] )? )
       | (?P<jamo> [\u1100-\u11ff]+ )
       | (?P<th> [\u0e01-\u0e2e\u0e30-\u0e3a\u0e40-\u0e45\u0e47-\u0e4e]{{1,1000}} )
       | (?P<lo> [\u0e81-\u0ec4\u0ec8-\u0ece\u0edc-\u0edf]{{1,1000}} )
       | (?P<km> [\u1780-\u17d3\u17dd]{{1,1000}} )
       | (?P<my> [\u1000-\u103f\u1050-\u108f]{{1,1000}} )""",
    regex.VERBOSE,
)
#: Chinese borrows a kana now and then. Japanese has at least this share of them.
_LEAST_KANA = 0.1
_STRETCHED = re.compile(r"(.)\1{2,}")
#: Letters that are also typed in two parts. The dictionaries have the whole ones.
_IN_TWO_PARTS = {"\u0e4d\u0e32": "\u0e33", "\u0e40\u0e40": "\u0e41", "\u0ecd\u0eb2": "\u0eb3"}
_NEED_ICU = {"lo": "Lao", "km": "Khmer", "my": "Burmese"}


def available_segmenters(languages: Sequence[str] | None = None) -> dict[str, str]:
    """By language, the best segmenter that is installed. One that is not named is left uncut.

    Kiwi is large and slow to load, so it is passed over if Korean is not among the `languages`.
    """
    has_kiwi = (languages is None or "ko" in languages) and find_spec("kiwipiepy")
    chosen = {"ko": "kiwi" if has_kiwi else "rules", "th": "thaibreak"}
    return chosen | dict.fromkeys(_NEED_ICU if find_spec("icu4py") else (), "icu")


def advice(languages: Sequence[str], segmenters: dict[str, str]) -> str | None:
    """One line on how the words of a corpus in `languages` could be found better, if they can."""
    if uncut := [name for code, name in _NEED_ICU.items() if code in {*languages} - {*segmenters}]:
        return (
            f"The {' and '.join(uncut)} text is not cut into words, so whole phrases count as "
            "words. To cut it: pip install 'sketchlda[icu]'"
        )
    if "ko" in languages and segmenters.get("ko") == "rules":
        return (
            "Korean particles are taken off by rules, and verbs are left out. "
            "For better words: pip install 'sketchlda[korean]'"
        )
    return None


def segment(text: str, languages: tuple[str, ...], segmenters: dict[str, str]) -> str:
    """`text` with spaces between the words of scripts that have none, and Korean words bare."""
    # Only lines in such scripts are looked at closely, from their first such letter on.
    parts = _FROM_SUCH_A_LETTER.split(text)
    if len(parts) == 1:
        return text
    parts[1::2] = [_usual_form(part) for part in parts[1::2]]
    japanese = is_japanese("".join(parts[1::2])) or ("ja" in languages and "zh" not in languages)

    def words(run: regex.Match[str]) -> str:
        script = str(run.lastgroup)
        if script == "han":
            found = (_japanese if japanese else _chinese)(run[0])
        elif script == "jamo":  # Letters without a syllable are laughter, tears and the like.
            return " "
        elif script in segmenters:
            found = _segmenter(segmenters[script])(run[0])
        else:
            return run[0]
        # A phrase that is joined with underscores stays one word.
        before = "" if run.string.endswith("_", 0, run.start()) else " "
        after = "" if run.string.startswith("_", run.end()) else " "
        return before + " ".join(found) + after

    for n in range(1, len(parts), 2):
        if parts[n - 1].endswith("_"):
            parts[n - 1], parts[n] = parts[n - 1][:-1], "_" + parts[n]
        parts[n] = _RUNS.sub(words, parts[n], concurrent=False)
    return "".join(parts)


def _usual_form(text: str) -> str:
    """The East Asian dictionaries know only the usual form of each character."""
    return unicodedata.normalize("NFKC", text) if _EAST_ASIAN.search(text) else text


def is_japanese(text: str) -> bool:
    """Whether `text` has enough kana beside its Han characters to be Japanese."""
    runs = "".join(_RUN.findall(text, concurrent=False))
    return len(_HAS_KANA.findall(runs, concurrent=False)) > _LEAST_KANA * len(runs)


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


def _segmenter(name: str) -> Callable[[str], list[str]]:
    known = {"kiwi": korean.by_kiwi, "rules": korean.by_rules, "thaibreak": _thai, "icu": _by_icu}
    if name not in known:
        raise InputError(
            f"this was tokenised with {name}, as by a later release: upgrade sketchlda"
        )
    return known[name]


def _thai(run: str) -> list[str]:
    import thaibreak

    with _thai_lock:  # It loads its dictionary at the first call, unguarded.
        return thaibreak.words(_tidied(run))


def _by_icu(run: str) -> list[str]:
    breakers = import_extra("icu4py.breakers", "icu", "this tokeniser, for Lao, Khmer and Burmese,")
    return list(breakers.WordBreaker(_tidied(run), "und"))


def _tidied(run: str) -> str:
    """As a dictionary spells it, without the letters that are repeated for emphasis."""
    for parts, whole in _IN_TWO_PARTS.items():
        run = run.replace(parts, whole)
    return _STRETCHED.sub(r"\1", run)
