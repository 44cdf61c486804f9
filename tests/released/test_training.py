"""Training goes on from the models, corpora and unfinished runs of any release.

A later release may train a better model, so no test here asks for a certain digest.
"""

import json
from pathlib import Path

import pytest
from pinning import texts
from pinning.calling import command
from pinning.samples import PROSE_FLAGS
from running import run
from safetensors.numpy import load_file

import sketchlda


def last_checkpoint(folder):
    """Its iteration, and the log-likelihoods of the iterations that led to it."""
    file = max(Path(folder).glob("**/checkpoints/*/shard-000000.safetensors"))
    return int(file.parent.name), load_file(file)["curve"]


def resume(model, iterations, *inputs):
    """Train on, and check that the work before the checkpoint was kept and not done again."""
    start, curve = last_checkpoint(model if Path(model).exists() else f"{model}.checkpoints")
    done = command("train", *inputs, "--out", model, "--resume", f"--iterations={iterations}")
    assert f"Resuming from iteration {start}." in done.stderr
    new_curve = dict(json.loads(Path(model, "model.json").read_text())["curve"])
    assert [new_curve[at] for at in curve[:, 0]] == pytest.approx(curve[:, 1], abs=1e-5)
    assert not Path(f"{model}.checkpoints").exists()
    loaded = sketchlda.load(model)
    assert loaded.info()["iterations"] == iterations
    return loaded


def top_words(model):
    return sorted(topic["words"][0] for topic in model.topics(1))


@pytest.mark.parametrize("corpus", ["corpus", "texts.txt"])
@pytest.mark.parametrize("name", ["model", "unfinished"])
def test_training_goes_on(stored, corpus, name):
    assert top_words(resume(name, 100, corpus)) == ["oil", "tax"]


def test_training_goes_on_in_a_new_process(stored):
    start, _ = last_checkpoint("unfinished.checkpoints")
    done = run("train", "corpus", "--out=unfinished", "--resume", "--iterations=100")
    assert f"Resuming from iteration {start}." in done.stderr
    assert top_words(sketchlda.load("unfinished")) == ["oil", "tax"]


@pytest.mark.parametrize("kind", ["pam", "mixture", "hmm"])
def test_the_other_kinds_go_on(stored, kind):
    model = resume(kind, 9, "ordered")
    assert model.info()["model"] == kind and len(model.super_topics()) == 2 * (kind == "pam")
    shares = [topic["share"] for topic in model.topics()]
    assert shares @ model.topic_word(["oil", "gas"]) == pytest.approx([0.25, 0.125], abs=0.01)
    assert model.evaluate(["oil gas coal oil"])["perplexity"] < 7


@pytest.mark.parametrize("inputs", [["phrases"], ["prose.txt", *PROSE_FLAGS]], ids=lambda i: i[0])
@pytest.mark.parametrize("name", ["guided", "exact"])
def test_training_goes_on_with_the_stored_settings(stored, expected, name, inputs):
    before = json.loads(Path(name, "model.json").read_text())["settings"]
    info, old = resume(name, 40, *inputs).info(), expected(name)["exact"]["info"]
    assert all(info[key] == old[key] for key in ("table", "sketch_bytes", "tokens", "vocabulary"))
    after = json.loads(Path(name, "model.json").read_text())["settings"]
    assert after == after | before | {"iterations": 40}


@pytest.mark.parametrize(
    ("corpus", "sample"), [("corpus", "model"), ("ordered", "hmm"), ("phrases", "guided")]
)
def test_a_corpus_trains_a_new_model(stored, expected, corpus, sample):
    old = expected(sample)
    info = old["exact"]["info"]
    flags = f"--model={info['model']}", f"--topics={info['topics']}", "--iterations=20"
    command("train", corpus, "--out=new", *flags)
    model = sketchlda.load("new")
    assert all(model.info()[key] == info[key] for key in ("documents", "tokens", "vocabulary"))
    assert [name for name, _ in model.training_documents()] == old["documents"]["ids"]
    assert model.evaluate(texts.QUESTIONS)["tokens"] == old["exact"]["evaluate"]["tokens"]
    excerpts = {own["excerpt"] for examples in model.examples() for own in examples}
    assert excerpts and excerpts <= {*texts.PLAIN, *texts.PROSE}


@pytest.mark.parametrize("name", ["model", "guided", "updated"])
def test_a_model_is_updated(stored, expected, name):
    old = expected(name)
    before = sketchlda.load(name).topic_word(["oil", "tax"]).argmax(axis=0).tolist()
    Path("newest.txt").write_text("\n".join(texts.NEWEST))
    command("update", name, "newest.txt", "--iterations=30")
    model, info = sketchlda.load(name), old["exact"]["info"]
    assert model.info()["updates"] == info["updates"] + 1
    assert model.info()["documents"] == info["documents"] + len(texts.NEWEST)
    assert model.topic_word(["oil", "tax", "petrol", "levy"]).argmax(axis=0).tolist() == before * 2
    # The old words, documents and tokeniser are all still there.
    arguments, kept = model.pyldavis(), old["documents"]
    assert set(arguments["vocab"]) > set(kept["pyldavis"]["vocab"])
    ids, mixtures = zip(*list(model.training_documents())[: info["documents"]], strict=True)
    assert list(ids) == kept["ids"]
    assert [own.tolist() for own in mixtures] == list(map(pytest.approx, kept["mixtures"]))
    assert model.evaluate(texts.QUESTIONS)["tokens"] == old["exact"]["evaluate"]["tokens"]


@pytest.mark.parametrize("name", ["guided", "updated"])
def test_seed_words_and_word_betas_hold_in_an_update(stored, name):
    Path("mixed.txt").write_text("tax debt oil tax debt budget\n" * 8)
    command("update", name, "mixed.txt", "--iterations=30")
    # "oil" is seeded in topic 1, so in topic 2 it has only its own beta, as an unknown word does.
    oil, unknown = sketchlda.load(name).topic_word(["oil", "zebra"])[2]
    assert oil / unknown == pytest.approx(texts.WORD_BETAS["oil"] / texts.WORD_BETAS["*"])
