"""The models of any release open, answer as they did, and can be written out."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from pinning import answers, texts
from pinning.calling import command
from pinning.samples import MODELS

import sketchlda

each_model = pytest.mark.parametrize("name", MODELS)


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def shares(row):
    return [float(cell) for column, cell in row.items() if "topic_" in column]


def test_a_model_opens(stored):
    model = sketchlda.load("model")
    energy = [topic["words"] for topic in model.topics(1)].index(["oil"])
    assert model.infer(["The OIL and gas", "debt"]).argmax(axis=1).tolist() == [energy, 1 - energy]
    for source in ("model", "sketch"):
        chances = model.topic_word(["oil", "gas", "tax"], source)[energy]
        assert chances == pytest.approx([0.5, 0.25, 0], abs=0.05)
    assert [name for name, _ in model.training_documents()] == [str(n) for n in range(1, 21)]
    assert model.info() == {**model.info(), "documents": 20, "tokens": 80, "iterations": 20}


@each_model
def test_a_model_answers_as_it_did(release, expected, name):
    model = sketchlda.load(release / name)
    assert answers.differences(expected(name), answers.of_model(model)) == []


def test_a_changed_answer_would_be_noticed():
    old = {"exact": {"count": 3, "chance": 0.5, "words": ["oil"]}, "inferred": [0.5]}
    near = {"exact": old["exact"] | {"new": 1}, "inferred": [0.51]}
    far = {"exact": {"chance": 0.500001, "words": ["oil", "gas"]}, "inferred": [0.53]}
    assert answers.differences(old, near) == []
    places = [line.split()[0] for line in answers.differences(old, far)]
    assert places == ["exact/count", "exact/chance", "exact/words", "inferred/0"]


@each_model
def test_the_commands_answer_as_it_did(stored, expected, name):
    Path("questions.txt").write_text("\n".join(texts.QUESTIONS), "utf-8")
    old, questions = expected(name), ("questions.txt", "--format=lines", "--encoding=utf-8")
    scores = json.loads(command("evaluate", name, *questions, "--json").stdout)
    exact = {
        "info": json.loads(command("info", name, "--json").stdout),
        "topics": json.loads(command("topics", name, "--top=5", "--json").stdout),
        "evaluate": scores,
    }
    inferred = {"infer": list(map(shares, rows(command("infer", name, *questions).stdout)))}
    found = {"exact": exact, "inferred": inferred, "perplexity": scores["perplexity"]}
    asked = {group: {key: old[group][key] for key in found[group]} for group in list(found)[:2]}
    assert answers.differences(asked | {"perplexity": old["perplexity"]}, found) == []


@each_model
def test_a_model_is_exported(stored, expected, name):
    flags = "--topic-words=words.csv", "--document-topics=documents.csv", "--pyldavis=vis.json"
    command("export", name, *flags, "--top=5")
    old = expected(name)
    words, documents = (
        rows(Path(f"{n}.csv").read_text("utf-8-sig")) for n in ("words", "documents")
    )
    listed = [(str(own["topic"]), word) for own in old["exact"]["topics"] for word in own["words"]]
    assert sorted((row["topic"], row["word"]) for row in words) == sorted(listed)
    assert [row["id"] for row in documents] == old["documents"]["ids"]
    mixtures = np.array(old["documents"]["mixtures"])
    assert np.array(list(map(shares, documents))) == pytest.approx(mixtures, rel=1e-6)
    arguments = json.loads(Path("vis.json").read_text())
    assert answers.differences({"exact": old["documents"]["pyldavis"]}, {"exact": arguments}) == []


@each_model
def test_a_model_is_reported(stored, expected, name):
    command("report", name, "texts.txt", "--out=report.html")
    page, old = Path("report.html").read_text("utf-8"), expected(name)["exact"]
    assert all(topic["words"][0] in page for topic in old["topics"])
    excerpts = [own["excerpt"] for examples in old["examples"] for own in examples]
    assert any(excerpt in page for excerpt in excerpts)
