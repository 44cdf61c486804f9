"""Four-level Pachinko allocation: from the root to a super-topic, to a topic, to a word.

The family parameters have a row per super-topic: its prior on each topic, and last the root's prior
on it. A document has its own distribution at the root, and at each super-topic.
"""

import numpy as np

from sketchlda.families.base import Family, Sequences, Start, TrainedParameters
from sketchlda.families.counts import tally
from sketchlda.families.dirichlet import DOCUMENT_BINS, fit_alpha, terms
from sketchlda.system.jit import kernel
from sketchlda.system.memory import require_memory

_STEPS = 10
_MAX_PASSES, _TOLERANCE = 100, 1e-3


class PAM(Family):
    takes_warm_start = True

    def first_parameters(self, alpha: np.ndarray) -> np.ndarray:
        return np.tile(np.append(alpha, alpha.min()), (self.supers, 1))

    def start(self, text: Sequences, start: Start) -> None:
        text.supers[:] = start.super_clusters[text.documents]

    @property
    def counts_size(self) -> int:
        return DOCUMENT_BINS * self.supers * (self.topics + 1)

    def count(self, text: Sequences) -> np.ndarray:
        """Minka's `terms` of the documents' counts by (super-topic, topic), and by super-topic."""

        def histogram(labels: np.ndarray, per_super: int) -> np.ndarray:
            width = self.supers * per_super
            _, columns, counts = tally(text.starts, labels[None], width)
            return terms(counts, columns, width, DOCUMENT_BINS).reshape(-1, self.supers, per_super)

        pairs = text.supers.astype(np.uint16) * np.uint16(self.topics) + text.topics
        histograms = histogram(pairs, self.topics), histogram(text.supers, 1)
        return np.concatenate(histograms, axis=2).astype(np.int64).reshape(-1)

    def fit(self, parameters: np.ndarray, counts: np.ndarray, fixed_priors: bool) -> np.ndarray:
        parameters, counts = parameters.copy(), counts.reshape(DOCUMENT_BINS, *parameters.shape)
        for s in () if fixed_priors else np.flatnonzero(counts[0, :, -1]):
            by_topic, lengths = counts[:, s, :-1], counts[:, s, -1]
            parameters[s, :-1] = fit_alpha(parameters[s, :-1], by_topic, lengths, _STEPS)
        return parameters

    def infer(self, model: TrainedParameters, keys: np.ndarray) -> np.ndarray:
        words, repeats = np.unique(keys, return_counts=True)
        if len(words) * model.parameters.size > 2**22:
            require_memory(
                4 * len(words) * model.parameters.size, "a document this long", "split it"
            )
        priors, root = model.parameters[:, :-1].copy(), model.parameters[:, -1].copy()
        counts = _expected_counts(model.word_topic(words), repeats.astype(float), priors, root)
        return self.shares(model, counts.reshape(1, -1))[0]

    def shares(self, model: TrainedParameters, counts: np.ndarray) -> np.ndarray:
        counts = counts.reshape(-1, self.supers, self.topics)
        supers, pairs = (
            counts.sum(axis=2) + model.parameters[:, -1],
            counts + model.parameters[:, :-1],
        )
        supers /= supers.sum(axis=1, keepdims=True)
        return np.hstack((np.einsum("ds,dsk->dk", supers / pairs.sum(axis=2), pairs), supers))


@kernel
def _expected_counts(
    word_topic: np.ndarray, repeats: np.ndarray, priors: np.ndarray, root: np.ndarray
) -> np.ndarray:
    """A document's expected (super-topics, topics) counts, by CVB0 as for LDA."""
    supers, topics = priors.shape
    shares = np.zeros((len(repeats), supers, topics), np.float32)
    by_super, totals, sums = np.zeros((len(repeats), supers)), np.zeros(supers), np.zeros(supers)
    counts, before, weights = np.zeros_like(priors), np.zeros_like(priors), np.zeros_like(priors)
    all_priors, columns = priors.sum(axis=1), np.empty(topics)
    for sweep in range(_MAX_PASSES):
        counted = 1.0 if sweep else 0.0  # The first pass ignores the counts, as LDA's does.
        for w in range(len(repeats)):
            for s in range(supers):
                others = max(totals[s] - by_super[w, s], 0.0) * counted
                factor = (others + root[s]) / (others + all_priors[s])
                for k in range(topics):
                    pair = max(counts[s, k] - shares[w, s, k], 0.0) * counted + priors[s, k]
                    weights[s, k] = columns[k] = factor * pair * word_topic[w, k]
                sums[s] = columns.sum()
            factor = 1 / sums.sum()
            for s in range(supers):
                totals[s] += repeats[w] * (sums[s] * factor - by_super[w, s])
                by_super[w, s] = sums[s] * factor
                for k in range(topics):
                    share = np.float32(weights[s, k] * factor)
                    counts[s, k] += repeats[w] * (np.float64(share) - shares[w, s, k])
                    shares[w, s, k] = share
        moved = 0.0
        for s in range(supers):
            for k in range(topics):
                moved += abs(counts[s, k] - before[s, k])
                before[s, k] = max(counts[s, k], 0.0)
        if moved <= 2 * _TOLERANCE * repeats.sum():
            break
    return before
