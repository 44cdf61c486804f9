"""What a model, an estimator or a sketch answers, as JSON, and comparing that with stored answers.

Answers come in groups, by how far a later release may stray from them.
"""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import sketchlda
from pinning import texts
from sketchlda.text.batch_tokenizer import BatchTokenizer
from sketchlda.text.tokenizer import Tokenizer

KEYS = ["a", "b", "é", 7, -1, "absent"]

#: "exact" leaves room only for the last bits of a float. The others depend on how mixtures are
#: inferred, which may change.
_TOLERANCES = {
    "exact": {"rel_tol": 1e-12, "abs_tol": 1e-15},
    "documents": {"rel_tol": 1e-12, "abs_tol": 1e-15},
    "inferred": {"abs_tol": 0.02},
    "perplexity": {"rel_tol": 0.05},
}


def of_model(model: sketchlda.Model, documents: bool = True) -> dict[str, Any]:
    """Without `documents`, nothing is asked that needs the training documents' topics."""
    info, scores = model.info(), model.evaluate(texts.QUESTIONS)
    del info["train_seconds"]
    perplexity = scores.pop("perplexity")
    exact = {
        "info": info,
        "topics": model.topics(5),
        "super_topics": model.super_topics(5),
        "examples": model.examples(2),
        "topic_word": model.topic_word(texts.WORDS),
        "topic_word from the sketch": model.topic_word(texts.WORDS, source="sketch"),
        "evaluate": scores,
    }
    inferred: dict[str, Any] = {"infer": model.infer(texts.QUESTIONS, level="both")}
    if info["model"] == "pam":
        exact["topic_word of super-topics"] = model.topic_word(texts.WORDS, level="super")
    if info["model"] == "hmm":
        exact["transitions"], inferred["tag"] = model.transitions(), model.tag(texts.QUESTIONS[:2])
    answers = {"exact": exact, "inferred": inferred, "perplexity": perplexity}
    if documents:
        ids, mixtures = zip(*model.training_documents(level="both"), strict=True)
        arguments = model.pyldavis()
        del arguments["doc_topic_dists"]
        answers["documents"] = {"ids": ids, "mixtures": mixtures, "pyldavis": arguments}
    return plain(answers)


def of_cleaned(folder: Path) -> dict[str, Any]:
    """As `of_model`, and the terms that the model's tokeniser makes."""
    stored = json.loads((folder / "model.json").read_text("utf-8"))["tokenizer"]
    found = of_model(sketchlda.load(folder))
    tokenizer = BatchTokenizer(Tokenizer.from_description(stored))
    found["exact"]["terms"] = list(tokenizer.lists(texts.AWKWARD))
    return found


def of_estimator(lda: sketchlda.LDA) -> dict[str, Any]:
    on_matrix = lda.vocabulary is not None
    questions = texts.matrix(texts.QUESTIONS) if on_matrix else texts.QUESTIONS
    exact = {
        "parameters": lda.get_params(),
        "words_": lda.words_,
        "components_": lda.components_,
        "n_iter_": lda.n_iter_,
        "n_features_in_": getattr(lda, "n_features_in_", None),
        "feature names": lda.get_feature_names_out(),
    }
    inferred, perplexity = lda.transform(questions), lda.perplexity(questions)
    return plain({"exact": exact, "inferred": inferred, "perplexity": perplexity})


def of_sketch(sketch: Any) -> dict[str, Any]:
    """The sketch may be local or remote."""
    exact = {"info": sketch.info(), "query": sketch.query(KEYS), "top_k": sketch.top_k()}
    return plain({"exact": exact})


def plain(value: Any) -> Any:
    return json.loads(json.dumps(value, default=lambda array: np.asarray(array).tolist()))


def differences(stored: dict[str, Any], found: dict[str, Any]) -> list[str]:
    """A line for each stored answer that is no longer given. A new key is no difference."""
    return [
        line
        for group, answers in stored.items()
        for line in _differences(answers, found.get(group), group, _TOLERANCES[group])
    ]


def _differences(old: Any, new: Any, place: str, tolerance: dict[str, float]) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from _differences(old[key], new[key], f"{place}/{key}", tolerance)
            else:
                yield f"{place}/{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for number, (one, other) in enumerate(zip(old, new, strict=True)):
            yield from _differences(one, other, f"{place}/{number}", tolerance)
    elif isinstance(old, float) and isinstance(new, int | float):
        if not math.isclose(old, new, **tolerance):
            yield f"{place} was {old}, and is {new}"
    elif old != new:
        yield f"{place} was {old!r}, and is {new!r}"
