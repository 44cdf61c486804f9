"""Training with the paper's sketches and its sampler."""

import pytest
from corpora import planted_documents
from running import PLANTED, error_of, train

import sketchlda

HELD_OUT = planted_documents(100, 1)
SHARED = [*PLANTED[:-1], "--width=400"]


def perplexity(folder):
    return sketchlda.load(folder).evaluate(HELD_OUT)["perplexity"]


@pytest.mark.parametrize(
    "flags",
    [
        "--sampler=paper --counter=int16 --hash-bits=14",
        "--tpd-width=8 --counter=morris16 --base=1.01",
        "--sampler=paper --tpd-width=10 --counter=int64 --update=correlated",
    ],
)
def test_these_learn_and_keep_the_digest_across_layouts(
    flags, planted_file, planted_model, tmp_path
):
    flags = [*SHARED, *flags.split()]
    embedded = train(planted_file, tmp_path / "a", *flags)
    assert perplexity(tmp_path / "a") < 1.25 * perplexity(planted_model)
    assert train(planted_file, tmp_path / "b", *flags, "--workers=2", "--servers=2") == embedded


@pytest.mark.parametrize("update", ["independent", "correlated", "conservative"])
def test_merged_sketches_learn_and_repeat_on_one_layout(
    update, planted_file, planted_model, tmp_path
):
    flags = [*SHARED, f"--update={update}", "--workers=2"]
    first = train(planted_file, tmp_path / "a", *flags)
    assert perplexity(tmp_path / "a") < 1.1 * perplexity(planted_model)
    assert sketchlda.load(tmp_path / "a").info()["update"] == update
    assert train(planted_file, tmp_path / "b", *flags, "--servers=2", "--threads=2") == first


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ("--update=independent-conservative", "unsound"),
        ("--table=exact --hash-bits=9", "shapes a sketch"),
        ("--model=hmm --sampler=paper", "are for LDA"),
        ("--super-topics=3", "--model pam"),
        ("--tpd-width=21", "from 1 to 20"),
    ],
)
def test_refusals_give_the_reason(flags, reason, tmp_path):
    assert reason in error_of("train", "--sample", "--out", tmp_path / "m", *flags.split())
