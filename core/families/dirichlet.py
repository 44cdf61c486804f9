"""Fitting Dirichlet priors, with arithmetic that is the same on every CPU.

The priors follow Minka's fixed-point rule for a Dirichlet-multinomial. It needs sums of
digamma(n + a) - digamma(a) = 1 / a + 1 / (1 + a) + ... + 1 / (n - 1 + a) over many counts n, so
the statistics say how often each of those terms occurs, in bins.
"""

import numpy as np

_STEPS = 100
_LOWEST_PRIOR, _HIGHEST_PRIOR = 1e-4, 100.0
_LEAST_OF_MEAN = 0.075  # A topic whose alpha is far below the others' would die out for good.
#: On a few short texts the likeliest alpha drowns the data, and all topics become one. So it stays
#: under this share of a document's tokens.
_MOST_OF_DOCUMENT = 0.1


def _bin_edges() -> np.ndarray:
    edges = list(range(17))
    while edges[-1] < 2**50:
        edges.append(edges[-1] * 3 // 2)
    return np.array(edges)


_EDGES = _bin_edges()
DOCUMENT_BINS = int(np.searchsorted(_EDGES, 2**24)) + 1
#: For each bin, about the number whose reciprocal is the mean of its terms.
_MIDDLES = np.where(_EDGES[:-1] < 16, _EDGES[:-1], np.sqrt(_EDGES[:-1] * 1.0 * _EDGES[1:]) - 0.5)


def terms(
    counts: np.ndarray,
    columns: np.ndarray,
    width: int,
    bins: int,
    weights: np.ndarray | None = None,
) -> np.ndarray:
    """(bins, width): how often the terms of each bin occur, with `counts[i]` in `columns[i]`."""
    weights = np.ones(len(counts)) if weights is None else weights
    last = np.searchsorted(_EDGES, counts, "right") - 1
    cells = last * width + columns
    ending, remainders = (
        np.bincount(cells, amounts, bins * width).reshape(bins, width)
        for amounts in (weights, weights * (counts - _EDGES[last]))
    )
    beyond = ending[::-1].cumsum(axis=0)[::-1] - ending
    return beyond * np.diff(_EDGES)[:bins, None] + remainders


def _digamma_sums(histogram: np.ndarray, priors: np.ndarray | float) -> np.ndarray:
    """Each column's digamma sum. `cumsum` adds in one order everywhere, unlike `sum`."""
    return (histogram / (_MIDDLES[: len(histogram), None] + priors)).cumsum(axis=0)[-1]


def fit_alpha(
    alpha: np.ndarray, by_topic: np.ndarray, lengths: np.ndarray, steps: int | None = None
) -> np.ndarray:
    """Refit alpha to the `terms` of the documents' topic counts and of their lengths."""
    used = int(np.count_nonzero(lengths))
    highest = min(_MOST_OF_DOCUMENT * lengths.sum() / lengths[0], _HIGHEST_PRIOR)
    for _ in range(steps or _STEPS):
        denominator = _digamma_sums(lengths[:used, None], alpha.cumsum()[-1])
        alpha = alpha * _digamma_sums(by_topic[:used], alpha) / denominator
        lowest = max(_LEAST_OF_MEAN * alpha.cumsum()[-1] / len(alpha), _LOWEST_PRIOR)
        alpha = alpha.clip(lowest, highest)
    return alpha


def fit_beta(
    beta: float, by_word: np.ndarray, weights: np.ndarray, totals: np.ndarray, words: int
) -> float:
    """Refit beta to the (sampled words, topics) counts `by_word`, with a weight for each word."""
    rows, topics = np.nonzero(by_word)
    if len(rows) == 0:
        return beta
    bins = len(_MIDDLES)
    word_terms = terms(by_word[rows, topics], np.zeros_like(rows), 1, bins, weights[rows])
    total_terms = terms(totals, np.zeros_like(totals), 1, bins)
    for _ in range(_STEPS):
        denominator = words * _digamma_sums(total_terms, words * beta)[0]
        beta *= _digamma_sums(word_terms, beta)[0] / denominator
        beta = min(max(float(beta), _LOWEST_PRIOR), _HIGHEST_PRIOR)
    return beta
