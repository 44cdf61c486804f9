"""The peers' side of time_to_quality.py, each in a process that holds only its own memory.

Each gives (iterations, seconds, words, topic-word weights) for longer and longer training. Reading
and set-up are off the clock.
"""

import json
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

Results = Iterator[tuple[Any, ...]]


def timed(action: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = action(*arguments, **options)
    return time.perf_counter() - began, result


def lengths(first: int) -> Iterator[int]:
    """For trainers that cannot be paused: fresh runs, each half again as long as the last."""
    while True:
        yield first
        first += -(-first // 2)


def run_tomotopy(documents: Iterator[list[str]], s: SimpleNamespace) -> Results:
    import tomotopy

    model, seconds = tomotopy.LDAModel(k=s.topics, alpha=s.alpha, eta=s.beta, seed=s.seed), 0.0
    model.optim_interval = 0
    for document in documents:
        model.add_doc(document)
    model.train(0, workers=s.threads)
    for done in range(5, 101, 5):
        seconds += timed(model.train, 5, workers=s.threads)[0]
        yield (
            done,
            seconds,
            model.used_vocabs,
            list(map(model.get_topic_word_dist, range(s.topics))),
        )


def run_tomotopy_pam(documents: Iterator[list[str]], s: SimpleNamespace) -> Results:
    """Its weights come with the priors that it has learned."""
    import tomotopy

    priors = {"alpha": s.alpha, "subalpha": s.alpha, "eta": s.beta}
    model, seconds = tomotopy.PAModel(k1=s.super_topics, k2=s.topics, **priors, seed=s.seed), 0.0
    for document in documents:
        model.add_doc(document)
    model.train(0, workers=s.threads)
    for done in range(5, 101, 5):
        seconds += timed(model.train, 5, workers=s.threads)[0]
        weights = list(map(model.get_topic_word_dist, range(s.topics)))
        yield done, seconds, model.used_vocabs, weights, np.c_[model.subalpha, model.alpha]


def run_topica(documents: Iterator[list[str]], s: SimpleNamespace, sampler: str) -> Results:
    import topica

    corpus = topica.Corpus.from_documents(list(documents))
    settings = {"alpha_sum": s.alpha * s.topics, "beta": s.beta, "optimize_interval": 0}
    for count in lengths(20):
        model = topica.LDA(
            s.topics, **settings, seed=s.seed, num_threads=s.threads, sampler=sampler
        )
        # It too may average its last 5 sweeps.
        options = {"num_samples": 5, "sample_interval": 1, "keep_theta_draws": False}
        seconds, _ = timed(model.fit, corpus, iters=count - 5, progress=False, **options)
        yield count, seconds, model.vocabulary, model.topic_word


def run_gensim(documents: Iterator[list[str]], s: SimpleNamespace) -> Results:
    from gensim.corpora import Dictionary
    from gensim.models import LdaMulticore

    words = Dictionary(texts := list(documents))
    bags = list(map(words.doc2bow, texts))
    settings = {"alpha": s.alpha, "eta": s.beta, "random_state": s.seed, "eval_every": None}
    for count in lengths(1):
        options = {"workers": s.threads, "passes": count, **settings}
        seconds, model = timed(LdaMulticore, bags, s.topics, words, **options)
        yield count, seconds, [words[n] for n in range(len(words))], model.get_topics()


def run_sklearn(documents: Iterator[list[str]], s: SimpleNamespace) -> Results:
    from sklearn.decomposition import LatentDirichletAllocation
    from sklearn.feature_extraction.text import CountVectorizer

    counts = (vectorizer := CountVectorizer(analyzer=list)).fit_transform(documents)
    settings = {"doc_topic_prior": s.alpha, "topic_word_prior": s.beta, "random_state": s.seed}
    for count in lengths(2):
        model = LatentDirichletAllocation(s.topics, max_iter=count, n_jobs=s.threads, **settings)
        yield (
            count,
            timed(model.fit, counts)[0],
            vectorizer.get_feature_names_out(),
            model.components_,
        )


PEERS: dict[str, Callable[..., Results]] = {
    "tomotopy": run_tomotopy,
    "topica": partial(run_topica, sampler="sparse"),
    "topica-warp": partial(run_topica, sampler="warp"),
    "gensim": run_gensim,
    "scikit-learn": run_sklearn,
}


def main() -> None:
    name, folder, settings = (
        sys.argv[1],
        Path(sys.argv[2]),
        SimpleNamespace(**json.loads(sys.argv[3])),
    )
    steps = []
    with (folder / "train.txt").open(encoding="utf-8") as lines:
        run = run_tomotopy_pam if settings.super_topics else PEERS[name]
        for iterations, seconds, words, weights, *table in run(map(str.split, lines), settings):
            order = np.argsort(np.array(list(words), object))
            np.savez(
                folder / f"step-{len(steps)}", np.asarray(weights, np.float32)[:, order], *table
            )
            steps.append((iterations, seconds))
            if seconds > settings.enough_seconds:
                break
    (folder / "steps.json").write_text(json.dumps(steps))


if __name__ == "__main__":
    main()
