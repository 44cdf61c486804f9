"""The user's priors on single words: seed words of topics, and per-word betas."""

import logging
from typing import NamedTuple

import numpy as np

from sketchlda.corpus.shards import Vocabulary
from sketchlda.errors import InputError, option
from sketchlda.settings import Sampling
from sketchlda.sketch.hashing import find, word_keys
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.terms import JOINER
from sketchlda.text.tokenizer import Tokenizer

_log = logging.getLogger(__name__)

#: Where the tokens of a seed word lie in a shard, and the topics that they may have.
SeedWordTokens = list[tuple[slice, np.ndarray]]


class WordPriors(NamedTuple):
    #: Sorted. A seed word of several topics comes once for each.
    seed_keys: np.ndarray
    seed_topics: np.ndarray
    beta_keys: np.ndarray
    betas: np.ndarray

    @classmethod
    def of(cls, sampling: Sampling, vocabulary: Vocabulary, tokenizer: Tokenizer) -> "WordPriors":
        """Look up the words that `sampling` names. Those not in the corpus only cause a warning."""
        entries = [(w, topic) for topic, words in enumerate(sampling.seed_words) for w in words]
        keys, present = _look_up([w for w, _ in entries], vocabulary, tokenizer, "seed words")
        topics = np.array([topic for _, topic in entries], np.uint64)
        if unmatched := sorted(set(topics.tolist()) - set(topics[present].tolist())):
            raise InputError(
                f"no seed word of topic {unmatched[0]} is among the corpus's words: "
                f"choose others, or check {option('min_df')} and {option('stopwords')}"
            )
        pairs = np.unique(np.stack((keys[present], topics[present]), axis=1), axis=0)
        beta_words = list(sampling.word_betas)
        keys, present = _look_up(beta_words, vocabulary, tokenizer, "words with a beta")
        beta_keys, firsts = np.unique(keys[present], return_index=True)
        betas = np.array(list(sampling.word_betas.values()), np.float64)[present][firsts]
        return cls(pairs[:, 0].copy(), pairs[:, 1].astype(np.uint16), beta_keys, betas)

    def betas_of(self, keys: np.ndarray, beta: float) -> np.ndarray:
        return np.append(self.betas, beta)[find(self.beta_keys, keys)]

    def total_beta(self, beta: float, words: int) -> float:
        return (words - len(self.betas)) * beta + float(np.append(0, self.betas).cumsum()[-1])

    def pins(self, keys: np.ndarray, starts: np.ndarray) -> SeedWordTokens:
        """Locate the seed words' tokens in a shard with these word `keys` and `starts`."""
        words = find(keys, self.seed_keys)
        return [
            (slice(starts[word], starts[word + 1]), self.seed_topics[words == word])
            for word in np.unique(words[words >= 0])
        ]


def pin(assignments: np.ndarray, pins: SeedWordTokens) -> None:
    """Put each token of a seed word that has strayed back into one of its topics."""
    for tokens, topics in pins:
        current = assignments[tokens]
        strays = np.flatnonzero((current[:, None] != topics).all(axis=1))
        current[strays] = topics[strays % len(topics)]


def _look_up(
    words: list[str], vocabulary: Vocabulary, tokenizer: Tokenizer, what: str
) -> tuple[np.ndarray, np.ndarray]:
    """Return the words' keys and which are in the corpus, trying each as is, then tokenised."""
    keys = word_keys(words)
    others = np.flatnonzero(~vocabulary.holds(keys))
    keys[others] = word_keys(map(JOINER.join, _tokenised([words[n] for n in others], tokenizer)))
    present = vocabulary.holds(keys)
    if missing := [words[n] for n in np.flatnonzero(~present)]:
        shown = ", ".join(map(repr, missing[:10]))
        _log.warning(f"{len(missing)} of the {what} are not among the corpus's words: {shown}.")
    return keys, present


def _tokenised(texts: list[str], tokenizer: Tokenizer) -> list[list[str]]:
    return BatchTokenizer(tokenizer).words([*texts]).lists() if texts else []
