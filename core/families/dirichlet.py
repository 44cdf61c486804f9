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
    """(bins, width): for each bin and column, how many of 0 to n - 1 lie in it, over all counts."""
    weights = np.ones(len(counts)) if weights is None else weights
    last = np.searchsorted(_EDGES, counts, "right") - 1
    cells = last * width + columns
    ending, rests = (
        np.bincount(cells, amounts, bins * width).reshape(bins, width)
        for amounts in (weights, weights * (counts - _EDGES[last]))
    )
    beyond = ending[::-1].cumsum(axis=0)[::-1] - ending
    return beyond * np.diff(_EDGES)[:bins, None] + rests


def _digamma_sums(counted: np.ndarray, priors: np.ndarray | float) -> np.ndarray:
    """By column. `cumsum` adds in one order everywhere, which `sum` does not promise."""
    return (counted / (_MIDDLES[: len(counted), None] + priors)).cumsum(axis=0)[-1]


def fit_alpha(
    alpha: np.ndarray, by_topic: np.ndarray, lengths: np.ndarray, steps: int | None = None
) -> np.ndarray:
    used = int(np.count_nonzero(lengths))
    highest = min(_MOST_OF_DOCUMENT * lengths.sum() / lengths[0], _HIGHEST_PRIOR)
    for _ in range(steps or _STEPS):
        whole = _digamma_sums(lengths[:used, None], alpha.cumsum()[-1])
        alpha = alpha * _digamma_sums(by_topic[:used], alpha) / whole
        lowest = max(_LEAST_OF_MEAN * alpha.cumsum()[-1] / len(alpha), _LOWEST_PRIOR)
        alpha = alpha.clip(lowest, highest)
    return alpha


def fit_beta(
    beta: float, by_word: np.ndarray, weights: np.ndarray, totals: np.ndarray, words: int
) -> float:
    rows, topics = np.nonzero(by_word)
    if len(rows) == 0:
        return beta
    bins = len(_MIDDLES)
    cells = terms(by_word[rows, topics], np.zeros_like(rows), 1, bins, weights[rows])
    wholes = terms(totals, np.zeros_like(totals), 1, bins)
    for _ in range(_STEPS):
        beta *= _digamma_sums(cells, beta)[0] / (words * _digamma_sums(wholes, words * beta)[0])
        beta = min(max(float(beta), _LOWEST_PRIOR), _HIGHEST_PRIOR)
    return beta
