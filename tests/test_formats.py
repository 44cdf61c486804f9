"""What any release has stored still opens. tools/write_format_samples.py made the samples."""

import shutil
from pathlib import Path

import pytest
from running import cluster_status, run

import sketchlda


@pytest.fixture(params=sorted(Path(__file__).with_name("data").iterdir()), ids=lambda p: p.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def test_a_model_opens(stored):
    model = sketchlda.load(stored / "model")
    energy = [topic["words"] for topic in model.topics(1)].index(["oil"])
    assert model.infer(["The OIL and gas", "debt"]).argmax(axis=1).tolist() == [energy, 1 - energy]
    for source in ("model", "sketch"):
        chances = model.topic_word(["oil", "gas", "tax"], source)[energy]
        assert chances == pytest.approx([0.5, 0.25, 0], abs=0.05)
    assert [name for name, _ in model.training_documents()] == [str(n) for n in range(1, 21)]
    assert model.info() == {**model.info(), "documents": 20, "tokens": 80, "iterations": 20}


@pytest.mark.parametrize("corpus", ["corpus", "texts.txt"])
@pytest.mark.parametrize("model", ["model", "unfinished"])
def test_training_goes_on(stored, corpus, model):
    done = run("train", corpus, "--out", model, "--resume", "--iterations=200", cwd=stored)
    assert "Resuming from iteration" in done.stderr and "iteration 0." not in done.stderr
    assert sorted(t["words"] for t in sketchlda.load(stored / model).topics(1)) == [
        ["oil"],
        ["tax"],
    ]


@pytest.mark.parametrize("kind", ["pam", "mixture", "hmm"])
def test_the_other_models_open_and_go_on(stored, kind):
    model = sketchlda.load(stored / kind)
    assert model.info()["model"] == kind and len(model.super_topics()) == 2 * (kind == "pam")
    shares = [topic["share"] for topic in model.topics()]
    assert shares @ model.topic_word(["oil", "gas"]) == pytest.approx([0.25, 0.125], abs=0.01)
    assert model.evaluate(["oil gas coal oil"])["perplexity"] < 7
    done = run("train", "ordered", "--out", kind, "--resume", "--iterations=9", cwd=stored)
    assert "Resuming from iteration 5." in done.stderr


def test_a_sketch_opens(stored):
    wide = sketchlda.Sketch.from_bytes((stored / "wide.safetensors").read_bytes())
    assert wide.top_k() == [("a", 2**40), (7, 300)]
    sketch = sketchlda.Sketch.from_bytes((stored / "sketch.safetensors").read_bytes())
    assert dict(sketch.top_k()) == pytest.approx({"a": 2, 7: 1}, abs=0.1)


def test_the_daemons_find_their_data(stored, daemons):
    server = daemons.server("--data-dir", stored / "server")
    with sketchlda.SketchClient([server.address], timeout=90) as client:
        assert client.open("s").top_k() == [("a", 600), (7, 4)]
    coordinator = daemons.coordinator([server], "--data-dir", stored / "coordinator")
    jobs = [(j["id"], j["state"], j["checkpoint"]) for j in cluster_status(coordinator)["jobs"]]
    assert jobs == [("ended", "cancelled", 3), ("waiting", "running", 3)]
