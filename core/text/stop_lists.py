"""Finding each document's language from its stop words, so that it loses just that language's.

A word has a mask, with a bit for each language that lists it. A document's words vote, and the
document gets the mask of the languages that won. A word is dropped where the two masks meet.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from sketchlda.sketch.hashing import find, word_keys
from sketchlda.system.jit import index, inline, kernel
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
_ONE = np.uint64(1)


class StopLists:
    """`lists` has each language's stop words, with spaces between. `main` are the corpus's own."""

    def __init__(self, lists: Mapping[str, str], main: Sequence[str]) -> None:
        #: The language of each bit. A document has the first, unless it shows another.
        self.codes = list(dict.fromkeys([*main, "en", *sorted(lists)]))[:MAX_LANGUAGES]
        keys = [word_keys(lists.get(code, "").split()) for code in self.codes]
        self._keys, words = np.unique(np.concatenate(keys), return_inverse=True)
        self._masks = np.zeros(len(self._keys) + 1, np.uint64)  # The last is that of other words.
        bits = _ONE << np.arange(len(keys), dtype=np.uint64)
        np.bitwise_or.at(self._masks, words, bits.repeat(list(map(len, keys))))
        self.main_mask = np.uint64(2 ** max(len(main), 1) - 1)
        self._expected_mask = self.main_mask | bits[self.codes.index("en")]

    def masks_of(self, keys: np.ndarray) -> np.ndarray:
        return self._masks[find(self._keys, keys)]

    def choose(self, terms: Terms, is_acronym: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each document's language, as a position in `codes`, and the mask of its stop words.

        Single letters and acronyms have no vote. A word beyond ASCII, being more telling, has two.
        """
        sizes = terms.spans.ends - terms.spans.starts
        masks = np.where((sizes > 1) & ~is_acronym, self.masks_of(terms.keys), np.uint64(0))
        votes = 1 + (terms.spans.letters() < sizes)
        return _choose(terms.tokens, terms.ends, masks, votes, self.main_mask, self._expected_mask)


@kernel
def _choose(
    tokens: np.ndarray,
    ends: np.ndarray,
    masks: np.ndarray,
    votes: np.ndarray,
    main: np.uint64,
    expected: np.uint64,
) -> tuple[np.ndarray, np.ndarray]:
    languages, chosen = np.zeros(len(ends), np.uint8), np.zeros(len(ends), np.uint64)
    tally, start = np.zeros((MAX_LANGUAGES, 3), np.int64), 0
    for document in range(len(ends)):
        words, start = tokens[start : ends[document]], ends[document]
        for turn in range(2):  # The second is among the words that the winner does not list.
            voted = _count_votes(words, masks, votes, chosen[document], tally)
            winner, best = -1, 0.0
            while voted:
                language = np.int64(trailing_zeros(voted))
                voted &= voted - _ONE
                count, bit = tally[language, 0], _ONE << np.uint64(language)
                score = count * _MAIN_FACTOR + _MAIN_VOTES if main & bit else float(count)
                column = 0 if (expected if turn else main) & bit else 1
                least = max(_LEAST_VOTES[turn, column], _LEAST_SHARES[turn, column] * len(words))
                varied = tally[language, 2] or (turn == 0 and column == 0)
                if count >= least and varied and score > best:
                    winner, best = language, score
                tally[language, 0] = 0
            if winner < 0:
                chosen[document] = chosen[document] if turn else main
                break
            chosen[document] |= _ONE << np.uint64(winner)
            languages[document] = languages[document] if turn else winner
    return languages, chosen


@inline
def _count_votes(
    words: np.ndarray,
    masks: np.ndarray,
    votes: np.ndarray,
    passed_over: np.uint64,
    tally: np.ndarray,
) -> np.uint64:
    """Gives the mask of the languages with a vote. Their rows of `tally` get the votes, the first
    word that voted, and whether another word did too."""
    voted = np.uint64(0)
    for word in words:
        bits = np.uint64(0) if masks[word] & passed_over else masks[word]
        voted |= bits
        while bits:
            language = index(trailing_zeros(bits))
            bits &= bits - _ONE
            if tally[language, 0] == 0:
                tally[language, 1], tally[language, 2] = word, 0
            tally[language, 0] += votes[word]
            tally[language, 2] |= tally[language, 1] != word
    return voted
