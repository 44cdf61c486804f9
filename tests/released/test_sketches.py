"""What `Sketch.to_bytes` gave in any release opens, and goes on counting."""

import pytest
from pinning import answers

import sketchlda


def opened(release, name):
    return sketchlda.Sketch.from_bytes((release / f"{name}.safetensors").read_bytes())


@pytest.mark.parametrize("name", ["sketch", "wide"])
def test_a_sketch_answers_as_it_did(release, expected, name):
    assert answers.differences(expected(name), answers.of_sketch(opened(release, name))) == []


def test_an_exact_sketch_goes_on_counting(release):
    wide = opened(release, "wide")
    assert wide.top_k() == [("a", 2**40), (7, 300)]
    wide.increment(["a", "new"], [1, 5])
    assert wide.top_k() == [("a", 2**40 + 1), (7, 300), ("new", 5)]


def test_a_morris_sketch_merges_with_a_new_one(release):
    sketch, new = opened(release, "sketch"), sketchlda.Sketch(depth=2, width=50, counter="morris8")
    assert dict(sketch.top_k()) == pytest.approx({"a": 2, 7: 1}, abs=0.1)
    new.increment([7], [100])
    sketch.merge(new)
    assert dict(sketch.top_k()) == pytest.approx({"a": 2, 7: 101}, rel=0.2)
