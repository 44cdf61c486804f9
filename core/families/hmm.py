"""The hidden Markov model: a token's topic, its state, depends on that of the token before.

The family parameters, (states + 1, states), count the transitions between states, and in the last
row the documents' first states. Alpha is the prior on each row.
"""

import numpy as np

from sketchlda.families.base import Family, Sequences, Start, TrainedParameters
from sketchlda.system.jit import kernel
from sketchlda.system.memory import require_memory

#: The share of tokens that start by word. More slows learning, and none can miss pure grammar.
_BY_WORD = 0.2


def transitions(parameters: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """(states + 1, states): the transition probabilities, and last those of the first state."""
    return (parameters + alpha) / (parameters + alpha).cumsum(axis=1)[:, -1:]


class HMM(Family):
    ordered = True

    def first_parameters(self, alpha: np.ndarray) -> np.ndarray:
        return np.zeros((self.topics + 1, self.topics))

    def start(self, text: Sequences, start: Start) -> None:
        """Some tokens get a state by their word, since states need not follow the documents."""
        chosen = start.uniforms < _BY_WORD
        text.topics[chosen] = (start.keys % np.uint64(self.topics))[text.words[chosen]]

    @property
    def counts_size(self) -> int:
        return (self.topics + 1) * self.topics

    def count(self, text: Sequences) -> np.ndarray:
        before = np.roll(text.topics.astype(np.int64), 1)
        before[np.unique(text.starts)[:-1]] = self.topics
        return np.bincount(before * self.topics + text.topics, minlength=self.counts_size)

    def infer(self, model: TrainedParameters, keys: np.ndarray) -> np.ndarray:
        """The expected share of the document's tokens in each state."""
        if len(keys) == 0:
            tokens = model.parameters.sum(axis=0) + model.alpha
            return tokens / tokens.sum()
        return self.states(model, keys, np.ones(len(keys), bool)).mean(axis=0)

    def log_completion(self, model: TrainedParameters, keys: np.ndarray) -> float:
        states = self.states(model, keys, np.arange(len(keys)) % 2 == 0)[1::2]
        words, places = np.unique(keys[1::2], return_inverse=True)
        return float(np.log(np.einsum("tk,tk->t", states, model.word_topic(words)[places])).sum())

    def states(self, model: TrainedParameters, keys: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """(tokens, states): each token's state probabilities, given the tokens that are `seen`."""
        if len(keys) * self.topics > 2**22:
            require_memory(12 * len(keys) * self.topics, "a document this long", "split it")
        words, places = np.unique(keys[seen], return_inverse=True)
        rows = np.full(len(keys), -1)
        rows[seen] = places
        steps = transitions(model.parameters, model.alpha)
        return _forward_backward(steps, steps[:-1].T.copy(), model.word_topic(words), rows)


@kernel
def _forward_backward(
    steps: np.ndarray, back_steps: np.ndarray, emissions: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """(tokens, states) posteriors. `rows` index `emissions`, and -1 marks an unseen token."""
    count = steps.shape[1]
    states, backward, message = np.zeros((len(rows), count)), np.ones(count), np.empty(count)
    for t in range(len(rows)):
        for j in range(count if t else 1):
            weight, row = (states[t - 1, j], j) if t else (1.0, count)
            for k in range(count):
                states[t, k] += weight * steps[row, k]
        for k in range(count if rows[t] >= 0 else 0):
            states[t, k] *= emissions[rows[t], k]
        _normalise(states[t])
    for t in range(len(rows) - 1, -1, -1):
        for k in range(count):
            states[t, k] *= backward[k]
            message[k] = backward[k] * (emissions[rows[t], k] if rows[t] >= 0 else 1.0)
            backward[k] = 0
        for k in range(count):
            for j in range(count):
                backward[j] += message[k] * back_steps[k, j]
        _normalise(states[t])
        _normalise(backward)
    return states


@kernel
def _normalise(weights: np.ndarray) -> None:
    factor = 1 / weights.sum()
    for k in range(len(weights)):
        weights[k] *= factor
