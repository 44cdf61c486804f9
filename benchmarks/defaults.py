"""Topic quality with default settings, against tomotopy with its own, on the same tokens.

The input is JSON lines with a `text`, and a `label` or a list of them. NPMI is gensim's, over the
whole corpus. Accuracy is that of logistic regression on the documents' topics, in 5 folds, for
documents with one label that is among the 20 commonest. Those topics are from our `transform`, and
from tomotopy's `get_topic_dist`. Each has one thread, since only then does tomotopy repeat itself.
"""

import argparse
import gzip
import json
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomotopy
from gensim.corpora import Dictionary
from gensim.models import CoherenceModel
from harness import MIN_DF, describe_machine
from peers import timed
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sketchlda
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.tokenizer import Tokenizer

TOP_WORDS, WINDOW, CLASSES = 10, 10, 20


class Trained(NamedTuple):
    top_words: list[list[str]]
    mixtures: np.ndarray
    iterations: int
    seconds: float


def read_labelled(path: Path) -> tuple[list[list[str]], np.ndarray]:
    """The label is empty for a document that the classifier does not get."""
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="utf-8") as file:
        records = list(map(json.loads, file))
    tokenizer = Tokenizer.configured(False, None)
    documents = list(BatchTokenizer(tokenizer).lists(record["text"] for record in records))
    frequencies = Counter(word for document in documents for word in set(document))
    documents = [[word for word in d if frequencies[word] >= MIN_DF] for d in documents]
    lists = [np.atleast_1d(r["label"]) for r, d in zip(records, documents, strict=True) if d]
    labels = [str(own[0]) if len(own) == 1 else "" for own in lists]
    common = dict(Counter(filter(None, labels)).most_common(CLASSES))
    return list(filter(None, documents)), np.array([n if n in common else "" for n in labels])


def run_ours(documents: list[list[str]], topics: int, seed: int) -> tuple[Trained, float]:
    """Also gives the NPMI as `evaluate` has it."""
    seconds, lda = timed(sketchlda.LDA(topics, seed=seed, threads=1).fit, documents)
    words = [topic["words"] for topic in lda.model_.topics(TOP_WORDS)]
    mixtures = lda.transform(documents)
    return Trained(words, mixtures, lda.n_iter_, seconds), lda.model_.evaluate(documents)["npmi"]


def run_tomotopy(documents: list[list[str]], topics: int, seed: int, iterations: int) -> Trained:
    model = tomotopy.LDAModel(k=topics, seed=seed)
    for document in documents:
        model.add_doc(document)
    seconds, _ = timed(model.train, iterations, workers=1)
    words = [[word for word, _ in model.get_topic_words(k, TOP_WORDS)] for k in range(topics)]
    return Trained(words, np.array([d.get_topic_dist() for d in model.docs]), iterations, seconds)


def npmi(top_words: list[list[str]], texts: list[list[str]]) -> float:
    options = {"coherence": "c_npmi", "window_size": WINDOW, "processes": 1}
    scorer = CoherenceModel(topics=top_words, texts=texts, dictionary=Dictionary(texts), **options)
    return scorer.get_coherence()


def accuracy(mixtures: np.ndarray, labels: np.ndarray) -> float:
    classifier = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000))
    folds, known = StratifiedKFold(5, shuffle=True, random_state=0), labels != ""
    return cross_val_score(classifier, mixtures[known], labels[known], cv=folds).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("input", type=Path)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--topics", type=int, default=20)
    parser.add_argument("--peer-iterations", type=int, default=1000)
    arguments = parser.parse_args()
    documents, labels = read_labelled(arguments.input)
    print(f"{arguments.input.name}: K={arguments.topics}; {describe_machine()}")
    sketchlda.LDA(arguments.topics, iterations=10).fit(documents)  # Loads the kernels.
    rows: dict[str, list[tuple[float, ...]]] = {"sketchlda": [], "tomotopy": []}
    line = "{:10} NPMI {:.4f}, accuracy {:.2%}, {:.0f} iterations, {:.1f} s"
    for seed in range(1, arguments.seeds + 1):
        ours, own_npmi = run_ours(documents, arguments.topics, seed)
        theirs = run_tomotopy(documents, arguments.topics, seed, arguments.peer_iterations)
        for name, (words, mixtures, *effort) in zip(rows, (ours, theirs), strict=True):
            rows[name].append((npmi(words, documents), accuracy(mixtures, labels), *effort))
            print(f"seed {seed}:", line.format(name, *rows[name][-1]), flush=True)
        print(f"        `evaluate` gives our topics NPMI {own_npmi:.4f}")
    for name, runs in rows.items():
        print("mean:  ", line.format(name, *np.mean(runs, axis=0)))


if __name__ == "__main__":
    main()
