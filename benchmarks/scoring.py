"""Perplexity by document completion, which uses no trainer's own inference.

A document's topics are fitted to its tokens 0, 2, 4... by 50 steps of EM, and its tokens 1, 3, 5...
are scored.
"""

import numba
import numpy as np

_STEPS = 50


def perplexity(phi: np.ndarray, documents: list[np.ndarray], priors: float | np.ndarray) -> float:
    """`phi` is (words, topics), and is taken as it is.

    `priors` is LDA's alpha, or PAM's table: a row for each super-topic, with the root's prior last.
    """
    phi = np.ascontiguousarray(phi, np.float32)
    if np.ndim(priors) == 0:
        priors = np.append(np.full(phi.shape[1], priors), 1)[None]
    table = np.asarray(priors, float)
    alphas, root, log_likelihood = table[:, :-1].copy(), table[:, -1].copy(), 0.0
    for document in documents:
        words, repeats = np.unique(document[0::2], return_counts=True)
        theta = _fit(phi[words], repeats.astype(np.float32), alphas, root)
        log_likelihood += np.log(np.einsum("wk,k", phi[document[1::2]], theta)).sum(dtype=float)
    return float(np.exp(-log_likelihood / sum(len(document) // 2 for document in documents)))


@numba.njit(fastmath=True, nogil=True)
def _fit(seen: np.ndarray, repeats: np.ndarray, alphas: np.ndarray, root: np.ndarray) -> np.ndarray:
    supers, topics = alphas.shape
    counts, pairs = np.zeros((supers, topics)), np.zeros((supers, topics))
    theta, gains = np.zeros(topics, np.float32), np.zeros(topics, np.float32)
    for _ in range(_STEPS + 1):
        theta[:] = 0
        whole = counts.sum() + root.sum()
        for s in range(supers):
            own = counts[s].sum()
            factor = (own + root[s]) / whole / (own + alphas[s].sum())
            for k in range(topics):
                pairs[s, k] = (counts[s, k] + alphas[s, k]) * factor
                theta[k] += pairs[s, k]
        gains[:] = 0
        for w in range(len(seen)):
            total = np.float32(0)
            for k in range(topics):
                total += seen[w, k] * theta[k]
            share = repeats[w] / total
            for k in range(topics):
                gains[k] += seen[w, k] * share
        for s in range(supers):
            for k in range(topics):
                counts[s, k] = pairs[s, k] * gains[k]
    return theta
