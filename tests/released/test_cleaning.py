"""What was learned from a corpus, and the word rules, stay as the release stored them."""

import json
from pathlib import Path

import pytest
from pinning import answers
from pinning.calling import command

import sketchlda

#: The first release had no boilerplate, phrases or copies.
RELEASES = [model.parent for model in (Path(__file__).parents[1] / "data").glob("v*/cleaned")]


@pytest.fixture(params=sorted(RELEASES), ids=lambda folder: folder.name)
def release(request):
    return request.param


def test_the_model_makes_the_same_terms_and_answers(release, expected):
    tokenizer = json.loads((release / "cleaned/model.json").read_text("utf-8"))["tokenizer"]
    assert all(tokenizer[key] for key in ("boilerplate", "phrases", "common_terms", "drop_words"))
    assert answers.differences(expected("cleaned"), answers.of_cleaned(release / "cleaned")) == []


def test_copies_get_the_topics_of_their_originals(stored, expected):
    command("train", "messages", "--out=new", "--topics=2", "--iterations=20")
    ids, mixtures = zip(*sketchlda.load("new").training_documents(), strict=True)
    assert list(ids) == expected("cleaned")["documents"]["ids"]
    assert [own.tolist() for own in mixtures[-2:]] == [own.tolist() for own in mixtures[:2]]
