"""Korean words without their particles and endings: by Kiwi, or by rules where it is missing."""

import re
import threading
from functools import cache, lru_cache
from typing import Any

from sketchlda.system.extras import import_extra
from sketchlda.text.word_lists import lists_in

#: Stands for a word that is left out, so that its neighbours do not count as a phrase.
_GAP = ","
_NOUN_TAGS, _PREDICATE_TAGS, _ATTACHED_TAGS = ("NNG", "NNP", "XR"), ("VV", "VA"), ("J", "XSN")
_kiwi_lock = threading.Lock()

_WORD = re.compile("[가-힣]+")
_FIRST_SYLLABLE, _FINALS = 0xAC00, 28
#: The numbers of a syllable's final consonant: none, l, bs and ss.
_OPEN, _L, _BS, _SS = 0, 8, 18, 20

_LISTS = lists_in("korean.txt")
#: Each particle, and the final consonants that it follows. A syllable that does not agree with the
#: one before it belongs to the noun, as in 전문가.
_PARTICLES = {
    **dict.fromkeys(_LISTS["after_consonant"], range(1, _FINALS)),
    **dict.fromkeys(_LISTS["after_vowel"], (_OPEN,)),
    **dict.fromkeys(_LISTS["after_vowel_or_l"], (_OPEN, _L)),
    **dict.fromkeys(_LISTS["after_any"], range(_FINALS)),
}
_LONGEST_PARTICLE = max(map(len, _PARTICLES))
#: After one syllable these are particles. Others mostly end a noun there, as in 국가 and 회의.
_SURE_PARTICLES = ("은", "는", "을", "를", "에")
_SHORT_NOUNS, _NOUNS = _LISTS["short_nouns"], tuple(_LISTS["nouns"])
#: A noun, and then a form of 하다, 되다 or a like verb that makes it a predicate.
_NOUN_AS_PREDICATE = re.compile(
    """(.{2,}?)(?:
        [하되](?:[다고는며면여어지게기니네던도려자세시신실셨십겠었였냐나죠더든잖길긴라구]).*
      | [했됐합됩].+ | [한된할될](?:[다까수지듯]|텐데|거).* | [해돼](?:[서야요도주줘졌진라보]).*
      | 시[키켜켰킨킬].* | 스[럽러런].* | 받[아았은는을고지].* | 당[하한했].* | 드[립려렸].+
      | 적(?:인|으로|이.+) | [한된할될해돼함됨]
    )""",
    re.VERBOSE,
)
#: The endings of other predicates.
_PREDICATE = re.compile(
    """.*(?: .다 | .요 | 니까 | 지만 | [으다라려하되보가이]면 | 면서
      | [으하되이]며 | [아어여워해와봐돼]서 | [는은한인던]데 | [는은]지 | 도록
      | [다려라냐하되]고 | [다려하되]는 | [아어여해돼]야 | .던 | .죠 | .냐 | .네 | 구나
      | 잖아 | 거나 | 더니 | 다가 | [하되럽롭렇]게 | [하되]지 | [을할]까
    ) | [있없않같좋싫싶많받먹넣했됐].+ | .[는던게고며면]""",
    re.VERBOSE,
)


def by_kiwi(run: str) -> list[str]:
    """The nouns, and the verbs and adjectives in their dictionary forms."""
    with _kiwi_lock:
        tokens = _kiwi().tokenize(run)
    return [
        token.form
        if token.tag in _NOUN_TAGS
        else token.form + "다"
        if token.tag.startswith(_PREDICATE_TAGS)
        else _GAP
        for token in tokens
        if not token.tag.startswith(_ATTACHED_TAGS)
    ]


@cache
def _kiwi() -> Any:
    kiwipiepy = import_extra("kiwipiepy", "korean", "this tokeniser, for Korean text,")
    return kiwipiepy.Kiwi(num_workers=1, load_multi_dict=False, load_typo_dict=False)


def by_rules(run: str) -> list[str]:
    """The nouns, as far as the ends of the words show them. Verbs and adjectives are left out."""
    return _WORD.sub(lambda word: _noun_of(word[0]), run).split()


@lru_cache(maxsize=2**15)
def _noun_of(word: str) -> str:
    if word in _PARTICLES:  # It follows a quotation mark, a number or Latin letters.
        return _GAP
    stem = _without_particle(word)
    if stem == word and _is_known_noun(word):
        return word
    for form in (word, stem):
        if not _is_known_noun(form) and (made := _NOUN_AS_PREDICATE.fullmatch(form)):
            return made[1]
    is_past = any(_final(syllable) in (_SS, _BS) for syllable in stem)
    if is_past or (len(stem) in (1, len(word)) and _PREDICATE.fullmatch(word)):
        return _GAP
    if len(stem) > 2:
        stem = stem.removesuffix("들").removesuffix("적")
    return _GAP if stem.endswith("다") and not _is_known_noun(stem) else stem


def _without_particle(word: str) -> str:
    for length in range(min(_LONGEST_PARTICLE, len(word) - 1), 0, -1):
        stem, particle = word[:-length], word[-length:]
        if _final(stem[-1]) not in _PARTICLES.get(particle, ()):
            continue
        # 민주주의 ends in a known noun. So does 영화가, but that would leave one odd syllable.
        ends_in_noun = any(map(_is_known_noun, (word, stem + particle[0])))
        if ends_in_noun and (word in _NOUNS or (len(stem), length) != (2, 1)):
            continue
        if len(stem) > 1 or length > 1 or particle in _SURE_PARTICLES or stem in _SHORT_NOUNS:
            return stem
    return word


def _is_known_noun(word: str) -> bool:
    return word.endswith(_NOUNS)


def _final(syllable: str) -> int:
    return (ord(syllable) - _FIRST_SYLLABLE) % _FINALS
