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


def write_documents(path, documents):
    path.write_text("".join(" ".join(words) + "\n" for words in documents))
    return path


def write_planted(path, count=1500, seed=0):
    return write_documents(path, planted_documents(count, seed))


def clustered_documents(count, seed):
    """Document n has the words of topic n % TOPICS, among twice as many of any topic."""
    random, topics = np.random.default_rng(seed), planted_topics()
    rows = (topics[n % TOPICS] / 3 + topics.mean(axis=0) * 2 / 3 for n in range(count))
    return [[WORDS[w] for w in random.choice(len(WORDS), 60, p=row)] for row in rows]


def nested_documents(count, seed):
    """Document n draws on super-topic n % 2, which has the even topics or the odd ones."""
    random, topics = np.random.default_rng(seed), planted_topics()
    rows = (random.dirichlet(np.full(TOPICS // 2, 0.5)) @ topics[n % 2 :: 2] for n in range(count))
    return [[WORDS[w] for w in random.choice(len(WORDS), 80, p=row)] for row in rows]


#: Of 4 states: mostly on to the next, else to the one before. So all documents are alike as bags.
STEPS = 0.8 * np.roll(np.eye(4), 1, axis=1) + 0.2 * np.roll(np.eye(4), -1, axis=1)


def chained_documents(count, seed):
    """Each token has a word of its state's topic, or at times the word "any"."""
    random = np.random.default_rng(seed)
    states = random.choice([1, -1], (count, 60), p=STEPS[0, [1, -1]]).cumsum(axis=1) % 4
    ranks = random.choice(WORDS_PER_TOPIC, states.shape, p=planted_topics()[0, :WORDS_PER_TOPIC])
    words = np.array(WORDS)[states * WORDS_PER_TOPIC + ranks]
    return np.where(random.random(states.shape) < 0.1, "any", words).tolist(), states
