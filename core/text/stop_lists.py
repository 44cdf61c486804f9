"""Finding each document's language from its stop words, so that it loses just that language's.

A word has a mask, with a bit for each language that lists it. A document's words vote, and the
document gets the mask of the languages that won. A word is dropped where the two masks meet.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sketchlda.sketch.murmur import murmur_spans
from sketchlda.system.jit import index, lean_kernel
from sketchlda.text.runs import HashSet
from sketchlda.text.spans import PADDING, Spans
from sketchlda.text.terms import Terms

MAX_LANGUAGES = 63
#: The bit that every document has, for words that are dropped in any language.
ALWAYS = np.uint64(2**MAX_LANGUAGES)
#: Close languages share many words, so the corpus's main ones get a lead: a factor, and votes.
_MAIN_FACTOR, _MAIN_VOTES = 1.25, 1.5
#: The votes that a language needs, and their share of the document's words. Rows: to be the
#: document's language, or a second one in it. Columns: a main language or English, or another.
_LEAST_VOTES = np.array([[1, 3], [3, 4]])
_LEAST_SHARES = np.array([[0.0, 0.1], [0.08, 0.12]])
#: The votes of a word in another script, and the lowest first byte of such a word.
_DECISIVE, _FIRST_BEYOND_LATIN = 4, 0xCE
_ONE = np.uint64(1)
#: Not plain integers, for each of which numba would compile `_winner` anew.
_FIRST, _SECOND = np.uint8(0), np.uint8(1)


class StopLists:
    """`lists` has each language's stop words, with spaces between. `main` are the corpus's own."""

    def __init__(self, lists: Mapping[str, str], main: Sequence[str]) -> None:
        #: The language of each bit. A document has the first, unless it shows another.
        self.codes = list(dict.fromkeys([*main, "en", *sorted(lists)]))[:MAX_LANGUAGES]
        texts = (lists.get(code, "").encode("utf-8", "surrogatepass") for code in self.codes)
        keys = [
            murmur_spans(*Spans.between_spaces(np.frombuffer(bytearray(text + PADDING), np.uint8)))
            for text in texts
        ]
        listed, words = np.unique(np.concatenate(keys), return_inverse=True)
        self._listed, self._masks = HashSet(listed), np.zeros(len(listed), np.uint64)
        bits = _ONE << np.arange(len(keys), dtype=np.uint64)
        np.bitwise_or.at(self._masks, words, bits.repeat(list(map(len, keys))))
        of_main = "".join(lists.get(code, "") for code in main)
        self._is_latin = 2 * len(of_main.encode("ascii", "ignore")) >= len(of_main)
        self.main_mask = np.uint64(2 ** max(len(main), 1) - 1)
        self._expected_mask = self.main_mask | bits[self.codes.index("en")]

    def masks_of(self, keys: np.ndarray) -> np.ndarray:
        masks, (places, words) = np.zeros(len(keys), np.uint64), self._listed.matches(keys)
        masks[places] = self._masks[words]
        return masks

    def choose(self, terms: Terms, is_acronym: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each document's language, as a position in `codes`, and the mask of its stop words.

        Single letters and acronyms have no vote. A word beyond ASCII, being more telling, has two.
        In a corpus in Latin letters, one word in another script is enough.
        """
        sizes = terms.spans.ends - terms.spans.starts
        masks = np.where((sizes > 1) & ~is_acronym, self.masks_of(terms.keys), np.uint64(0))
        first_bytes = terms.spans.text[terms.spans.starts]
        is_foreign = (first_bytes >= _FIRST_BEYOND_LATIN) & (first_bytes != 0xE1) & self._is_latin
        votes = np.where(is_foreign, _DECISIVE, 1 + (terms.spans.letters() < sizes))
        languages, chosen = (
            np.zeros(len(terms.ends), np.uint8),
            np.zeros(len(terms.ends), np.uint64),
        )
        tally, main, expected = (
            np.zeros((MAX_LANGUAGES, 3), np.int64),
            self.main_mask,
            self._expected_mask,
        )
        _choose(terms.tokens, terms.ends, masks, votes, main, expected, tally, languages, chosen)
        return languages, chosen


@lean_kernel
def _choose(
    tokens: np.ndarray,
    ends: np.ndarray,
    masks: np.ndarray,
    votes: np.ndarray,
    main: np.uint64,
    expected: np.uint64,
    tally: np.ndarray,
    languages: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Fill `languages` and `chosen`, which start as zeros. `tally` is room for `_count_votes`."""
    start = 0
    for document in range(len(ends)):
        words, start, winner = tokens[start : ends[document]], ends[document], 0
        # Most documents are in the first language. That is sure, without the slow count of all
        # votes, if no other language has enough votes of its own to make up for the lead.
        voted, of_first = _count_votes(words, masks, votes, _ONE, tally)
        rival = 0
        for language in range(MAX_LANGUAGES if voted else 0):
            rival = max(rival, tally[language, 0] * np.int64(voted >> np.uint64(language) & _ONE))
        if of_first == 0 or voted & main or rival > (_MAIN_FACTOR - 1) * of_first + _MAIN_VOTES:
            voted, _ = _count_votes(words, masks, votes, np.uint64(0), tally)
            winner = _winner(tally, voted, len(words), _FIRST, main, main)
            if winner < 0:
                chosen[document] = main
                continue
            voted, _ = _count_votes(words, masks, votes, _ONE << np.uint64(winner), tally)
        second = _winner(tally, voted, len(words), _SECOND, main, expected)
        languages[document] = winner
        for language in (winner, winner if second < 0 else second):
            chosen[document] |= _ONE << np.uint64(language)


@lean_kernel
def _winner(
    tally: np.ndarray,
    voted: np.uint64,
    size: int,
    turn: np.uint8,
    main: np.uint64,
    expected: np.uint64,
) -> int:
    """The best language with enough votes, or -1, to be a document's `_FIRST` or `_SECOND`."""
    winner, best = -1, 0.0
    while voted:
        language = int(np.int64(trailing_zeros(voted)))
        voted &= voted - _ONE
        count, bit = tally[language, 0], _ONE << np.uint64(language)
        score = count * _MAIN_FACTOR + _MAIN_VOTES if main & bit else float(count)
        column = 0 if expected & bit else 1
        least = max(_LEAST_VOTES[turn, column], _LEAST_SHARES[turn, column] * size)
        varied = tally[language, 2] or (turn == _FIRST and column == 0)
        if count >= least and varied and score > best:
            winner, best = language, score
    return winner


@lean_kernel
def _count_votes(
    words: np.ndarray,
    masks: np.ndarray,
    votes: np.ndarray,
    passed_over: np.uint64,
    tally: np.ndarray,
) -> tuple[np.uint64, int]:
    """Count the votes of the words that the languages `passed_over` do not list.

    Gives the mask of the languages with a vote, and the votes that were passed over. Each
    such language's row of `tally` gets its votes, the first voter, and whether another voted.
    """
    voted, passed = np.uint64(0), 0
    for word in words:
        is_passed = masks[word] & passed_over != 0
        passed += votes[word] * is_passed
        bits = masks[word] * np.uint64(not is_passed)
        while bits:
            language = index(trailing_zeros(bits))
            bits &= bits - _ONE
            if voted >> language & _ONE == 0:
                tally[language, 0], tally[language, 1], tally[language, 2] = 0, word, 0
                voted |= _ONE << language
            tally[language, 0] += votes[word]
            tally[language, 2] |= (tally[language, 1] != word) | (votes[word] == _DECISIVE)
    return voted, passed
