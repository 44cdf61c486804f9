"""Finding the text that many documents repeat beside their own, such as signatures and footers.

It works on shingles, which are a few kept words in a row. Frequent shingles that follow each other
make a stretch, and those in it that are about equally frequent make a block: a fixed wording.
A shingle is boilerplate if most of the documents that have it show all of this:

- The document has words of its own, which no other has. So copies and retweets are not.
- The block has a word that is seldom seen elsewhere. So formulas of common words are not.
- The stretch has such a block that is long, or is at the document's start or end. So names and
  set phrases are not.
"""

from collections import Counter

import numpy as np

from sketchlda.text import runs
from sketchlda.text.learned import SHINGLE_WORDS
from sketchlda.text.spans import number
from sketchlda.text.terms import Terms

#: The documents that must repeat a text: a number, which is lower in a small corpus, and a share.
_LEAST_DOCUMENTS, _LEAST_OF_FEW, _LEAST_SHARE = 10, 6, 0.002
#: A shingle's documents for each use of its rarest word: to be more than chance, and to be telling.
_BEYOND_CHANCE, _TELLING = 0.01, 0.5
#: A document's own words: the fewest in a row, and their least share.
_OWN_WORDS, _OWN_SHARE = 4, 0.1
#: Within a block, the least ratio of two neighbouring shingles' frequencies.
_EVENNESS = 0.6
#: A block's least words: anywhere, and at a document's end.
_LONG_BLOCK, _LAST_BLOCK = 10, 6
#: The share of the documents that a shorter block needs: at the start, where the mails of a thread
#: have their subject, and at the end.
_FIRST_SHARE, _LAST_SHARE = 0.15, 0.03
_EDGE_WORDS = 2
_MAX_PASSAGES = 2000


def learn_boilerplate(sample: Terms) -> tuple[str, ...]:
    """The boilerplate of the documents `sample` as passages of words, the commonest first."""
    lengths = np.diff(sample.ends, prepend=0)
    filled = int(np.count_nonzero(lengths))
    least = max(min(_LEAST_DOCUMENTS, filled // 4), _LEAST_OF_FEW, int(_LEAST_SHARE * filled))
    keys = sample.keys[sample.tokens]
    hashes = runs.all_hashes(keys, SHINGLE_WORDS)
    starts = runs.within_documents(runs.perhaps_frequent(hashes, least), SHINGLE_WORDS, sample.ends)
    shingles, documents = number(hashes[starts])[0], np.searchsorted(sample.ends, starts, "right")
    spread = count_documents(shingles, documents)[shingles]
    uses = np.bincount(sample.tokens)
    rarest = np.min([uses[sample.tokens[starts + n]] for n in range(SHINGLE_WORDS)], axis=0)
    frequent = (spread >= least) & (spread >= _BEYOND_CHANCE * rarest)
    if not frequent.any():
        return ()
    starts, shingles, documents, spread, rarest = (
        vector[frequent] for vector in (starts, shingles, documents, spread, rarest)
    )

    gaps = np.diff(starts, prepend=-2 * SHINGLE_WORDS)
    new_stretch = (gaps > SHINGLE_WORDS + _EDGE_WORDS) | (np.diff(documents, prepend=-1) > 0)
    before = np.roll(spread, 1)
    new_block = (gaps > 1) | (np.minimum(spread, before) < _EVENNESS * np.maximum(spread, before))
    stretches, blocks = new_stretch.cumsum() - 1, new_block.cumsum() - 1
    telling = _any_in_group(blocks, spread >= _TELLING * rarest)
    words = np.bincount(blocks)[blocks] + SHINGLE_WORDS - 1
    after = sample.ends[documents] - starts - SHINGLE_WORDS
    is_first = lengths[documents] - after - SHINGLE_WORDS <= _EDGE_WORDS
    at_edge = (after <= _EDGE_WORDS) & ((words >= _LAST_BLOCK) | (spread >= _LAST_SHARE * filled))
    at_edge |= is_first & (spread >= _FIRST_SHARE * filled)
    placed = _any_in_group(stretches, telling & (at_edge | (words >= _LONG_BLOCK)))
    shown = telling & placed & _has_own_words(sample, keys, starts)[documents]
    support = count_documents(shingles[shown], documents[shown], int(shingles.max()) + 1)[shingles]
    accepted = (support >= least) & (2 * support >= spread)

    # Several texts that together are most of the corpus are what it is about.
    removed = runs.covered(starts[accepted], SHINGLE_WORDS, len(keys)).sum()
    if not removed or (2 * removed > len(keys) and 2 * spread[accepted].max() < filled):
        return ()
    return _passages(sample, starts[accepted], shingles[accepted])


def count_documents(items: np.ndarray, documents: np.ndarray, size: int = 0) -> np.ndarray:
    """By item, the number of different documents among the pairs (`items`, `documents`)."""
    pairs = np.sort(items.astype(np.int64) << 32 | documents)
    return np.bincount(pairs[np.diff(pairs, prepend=-1) > 0] >> 32, minlength=size)


def _any_in_group(groups: np.ndarray, flags: np.ndarray) -> np.ndarray:
    return (np.bincount(groups, flags) > 0)[groups]


def _has_own_words(sample: Terms, keys: np.ndarray, frequent: np.ndarray) -> np.ndarray:
    """By document: whether enough is left beside the `frequent` shingles, and is left in no
    earlier document."""
    own, ends = ~runs.covered(frequent, SHINGLE_WORDS, len(keys)), sample.ends
    in_a_row = own.copy()
    for offset in range(1, _OWN_WORDS):
        in_a_row[:-offset] &= own[offset:]
        in_a_row[ends[ends >= offset] - offset] = False
    enough = sample.sums(in_a_row) > 0
    enough &= sample.sums(own) >= _OWN_SHARE * np.diff(ends, prepend=0)
    is_first = np.zeros(len(ends), bool)
    is_first[number(sample.sums(keys * own))[1]] = True
    return enough & is_first


def _passages(sample: Terms, starts: np.ndarray, shingles: np.ndarray) -> tuple[str, ...]:
    """Chains of the `shingles` at `starts`, enough of them to hold each shingle."""
    firsts = np.flatnonzero(np.diff(starts, prepend=-2) > 1).tolist()
    listed = shingles.tolist()
    chains = [tuple(listed[a:b]) for a, b in zip(firsts, [*firsts[1:], len(listed)], strict=True)]
    places, seen, passages = dict(zip(chains, firsts, strict=True)), set[int](), list[str]()
    for chain, _ in Counter(chains).most_common():
        if not seen.issuperset(chain) and len(passages) < _MAX_PASSAGES:
            seen.update(chain)
            tokens = sample.tokens[starts[places[chain]] :][: len(chain) + SHINGLE_WORDS - 1]
            passages.append(" ".join(sample.spans.take(tokens).strings()))
    return tuple(passages)
