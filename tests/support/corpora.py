"""Synthetic corpora whose topics are known."""

import numpy as np

TOPICS, WORDS_PER_TOPIC = 8, 60
WORDS = [f"t{topic}w{word}" for topic in range(TOPICS) for word in range(WORDS_PER_TOPIC)]


def planted_topics():
    """(topics, words): each topic has words of its own, with Zipf's frequencies."""
    weights = 1 / np.arange(1, WORDS_PER_TOPIC + 1)
    return np.kron(np.eye(TOPICS), weights / weights.sum())


def planted_documents(count, seed):
    random = np.random.default_rng(seed)
    mixtures = random.dirichlet(np.full(TOPICS, 0.1), count) @ planted_topics()
    return [
        [WORDS[w] for w in random.choice(len(WORDS), random.integers(20, 100), p=p)]
        for p in mixtures
    ]


def write_planted(path, count=1500, seed=0):
    path.write_text("".join(" ".join(words) + "\n" for words in planted_documents(count, seed)))
    return path
