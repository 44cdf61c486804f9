"""PAM, the mixture and the HMM, from training to every output."""

import csv
import io
import json

import numpy as np
import pytest
from corpora import STEPS, WORDS, chained_documents, clustered_documents, nested_documents
from running import FAMILY_FLAGS, digest, error_of, run, train

import sketchlda

every_kind = pytest.mark.parametrize("kind", FAMILY_FLAGS)


def planted_numbers(model):
    """For each topic the planted one that it is, which its top words must agree on."""
    found = [{word[1] for word in t["words"] if word != "any"} for t in model.topics(5)]
    numbers = [int(number) for [number] in found]
    assert sorted(numbers) == list(range(len(numbers)))
    return np.array(numbers)


def test_pam_finds_both_levels(family_model):
    model = sketchlda.load(family_model("pam"))
    numbers = planted_numbers(model)
    children = np.array([above["topics"] for above in model.super_topics()])
    odd = children[:, numbers % 2 == 1].sum(axis=1)
    assert sorted(odd) == pytest.approx([0, 1], abs=0.02)
    shares = model.infer(nested_documents(100, 1), "super")[:, odd.argmax()]
    assert shares == pytest.approx(np.arange(100) % 2, abs=0.1)
    trained = np.array([own[odd.argmax()] for _, own in model.training_documents("super")])
    assert np.abs(trained - np.arange(1500) % 2).mean() < 0.02
    assert model.topic_word(WORDS, level="super").sum(axis=1) == pytest.approx(1)
    learned = model._stored.fitted.parameters[odd.argmax(), :-1]
    assert learned[numbers % 2 == 1] == pytest.approx(0.5, rel=0.2)
    assert learned[numbers % 2 == 0].max() < 0.05


def test_the_mixture_finds_the_clusters(family_model):
    model = sketchlda.load(family_model("mixture"))
    chances = model.infer(clustered_documents(200, 1))
    clusters = chances.argmax(axis=1)
    assert len(set(clusters[:8])) == 8 and np.mean(clusters == np.tile(clusters[:8], 25)) > 0.97
    assert all(own.max() == 1 for _, own in model.training_documents())


def test_the_hmm_finds_the_states_and_their_steps(family_model):
    model = sketchlda.load(family_model("hmm"))
    numbers, (documents, states) = planted_numbers(model), chained_documents(50, 1)
    assert model.transitions()[:-1] == pytest.approx(STEPS[numbers][:, numbers], abs=0.02)
    tags = np.array([[numbers[state] for _, state, _ in own] for own in model.tag(documents)])
    ambiguous = np.array(documents) == "any"
    assert (tags == states)[~ambiguous].mean() > 0.99 and (tags == states)[ambiguous].mean() > 0.7
    backwards = [document[::-1] for document in documents]
    assert model.evaluate(documents)["perplexity"] < 0.8 * model.evaluate(backwards)["perplexity"]


@every_kind
def test_the_digest_is_the_same_on_other_layouts_and_after_resuming(kind, family_model, tmp_path):
    corpus, flags = family_model(kind).with_name("a.txt"), FAMILY_FLAGS[kind]
    train(corpus, tmp_path / "m", *flags, "--iterations=25", "--workers=2", "--servers=2")
    resumed = train(corpus, tmp_path / "m", *flags, "--resume", "--threads=1")
    assert resumed == digest(family_model(kind))


@every_kind
def test_infer_and_evaluate(kind, family_model):
    folder, text = family_model(kind), "t0w0 t1w1 t2w0 t0w2\n\nunheard t3w0\n"
    model, reading = sketchlda.load(folder), ("-", "--format=tokens")
    header, *rows = csv.reader(io.StringIO(run("infer", folder, *reading, input=text).stdout))
    shares = model.infer([line for line in text.splitlines() if line], "both")
    assert np.array(rows, float)[[0, -1], 1:] == pytest.approx(shares)
    assert (header[-1] == "super_topic_1") == (kind == "pam")
    assert model.infer(["", "unheard", "t0w0"]).sum(axis=1) == pytest.approx(1)
    words = set(folder.with_name("a.txt").read_text().split())
    for source in ("model", "sketch"):
        assert model.topic_word(words, source).sum(axis=1) == pytest.approx(1, abs=1e-3)
    scores = json.loads(run("evaluate", folder, *reading, "--json", input=text).stdout)
    assert scores == {**model.evaluate(text.split("\n")), "documents": scores["documents"]}


def test_the_commands_show_super_topics_and_tags(family_model, tmp_path):
    pam, hmm = family_model("pam"), family_model("hmm")
    above = sketchlda.load(pam).super_topics()
    assert json.loads(run("topics", pam, "--super", "--json").stdout) == above
    assert " ".join(above[1]["words"]) in run("topics", pam).stdout
    lines = run("infer", hmm, "-", "--format=tokens", "--tags", input="t0w0 new t2w0\n").stdout
    [tags] = sketchlda.load(hmm).tag(["t0w0 new t2w0"])
    rows = list(csv.DictReader(io.StringIO(lines)))
    assert [(row["token"], int(row["topic"])) for row in rows] == [tag[:2] for tag in tags]
    assert "--model hmm" in error_of("infer", pam, "-", "--tags", input="a\n")
    assert "--model pam" in error_of("topics", hmm, "--super")
    assert "LDA" in error_of("update", pam, pam.with_name("a.txt"))


def test_an_hmm_needs_a_corpus_that_kept_its_order(family_model, tmp_path):
    text, flags = family_model("hmm").with_name("a.txt"), FAMILY_FLAGS["hmm"]
    run("prepare", text, flags[0], "--out", tmp_path / "bags")
    refusal = error_of("train", tmp_path / "bags", "--out", tmp_path / "m", *flags[1:])
    assert "--keep-order" in refusal
    run("prepare", text, flags[0], "--keep-order", "--out", tmp_path / "ordered")
    assert train(tmp_path / "ordered", tmp_path / "m", *flags[1:]) == digest(family_model("hmm"))
    (tmp_path / "a.vw").write_text("one |text t0w0:2 t1w0:1\n")
    assert "in order" in run("infer", tmp_path / "m", tmp_path / "a.vw", status=2).stderr
