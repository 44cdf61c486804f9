"""The pickles of any release load and go on working, and new ones name nothing private."""

import io
import pickle
import shutil
from pathlib import PurePosixPath

import pytest
from pinning import answers, pickles, texts
from pinning.samples import CLICKS, MODELS
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from write_format_samples import WORKSHOP

import sketchlda


@pytest.fixture
def unpickled(release):
    assert not WORKSHOP.exists(), "the folders of the pickled models must be gone"
    return lambda name: pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())


def test_an_unfitted_estimator_can_be_fitted(unpickled, expected):
    lda = unpickled("lda-unfitted")
    assert isinstance(lda, sketchlda.LDA)
    assert answers.differences(expected("lda-unfitted"), {"exact": lda.get_params()}) == []
    assert clone(lda).get_params() == lda.get_params() and "n_topics=3" in repr(lda)
    with pytest.raises(NotFittedError):
        lda.transform(["oil"])
    assert lda.fit(texts.PROSE).transform(["soup", "oil", "tax"]).argmax(1).tolist() == [0, 1, 2]
    assert lda.words_.tolist() == expected("lda-texts")["exact"]["words_"]


@pytest.mark.parametrize("name", ["lda-texts", "lda-matrix"])
def test_a_fitted_estimator_answers_as_it_did(unpickled, expected, name):
    lda = unpickled(name)
    for each in (lda, pickle.loads(pickle.dumps(lda))):
        assert isinstance(each, sketchlda.LDA)
        assert answers.differences(expected(name), answers.of_estimator(each)) == []


def test_a_fitted_estimator_holds_its_whole_model(unpickled, expected, tmp_path):
    lda = unpickled("lda-texts")
    lda.save(tmp_path / "model")
    for model in (lda.model_, sketchlda.load(tmp_path / "model")):
        assert answers.differences(expected("fitted-model"), answers.of_model(model)) == []


@pytest.mark.parametrize(("name", "given"), [("lda-texts", list), ("lda-matrix", texts.matrix)])
def test_a_fitted_estimator_goes_on_learning(unpickled, name, given):
    lda = unpickled(name)
    documents, counted = lda.model_.info()["documents"], lda.components_.sum()
    before = lda.transform(given(["oil", "tax"])).argmax(axis=1).tolist()
    lda.partial_fit(given(texts.NEWER))
    assert lda.model_.info()["documents"] == documents + len(texts.NEWER)
    assert lda.components_.sum() > counted
    assert lda.transform(given(["oil", "tax"])).argmax(axis=1).tolist() == before
    assert lda.fit(given(texts.PROSE)).model_.info()["documents"] == len(texts.PROSE)


def test_the_model_of_an_estimator_is_whole(unpickled, expected):
    model = unpickled("fitted-model")
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert isinstance(each, sketchlda.Model)
        assert answers.differences(expected("fitted-model"), answers.of_model(each)) == []


@pytest.mark.parametrize("name", MODELS)
def test_a_loaded_model_answers_without_its_folder(unpickled, expected, name):
    """The first release left the training documents' topics in the folder."""
    model, old = unpickled(f"loaded-{name}"), expected(name)
    del old["documents"]
    for each in (model, pickle.loads(pickle.dumps(model))):
        assert isinstance(each, sketchlda.Model)
        assert answers.differences(old, answers.of_model(each, documents=False)) == []


@pytest.mark.parametrize("name", ["pam", "updated"])
def test_a_loaded_model_is_whole_where_its_folder_still_is(release, expected, name):
    def moved(*parts):
        return release / PurePosixPath(*parts).relative_to(WORKSHOP)

    class Moving(pickle.Unpickler):
        """Points the path in a pickle to where the samples are now."""

        def find_class(self, module, name):
            return moved if name == "PosixPath" else super().find_class(module, name)

    with (release / "pickles" / f"loaded-{name}.pickle").open("rb") as file:
        model = Moving(file).load()
    assert answers.differences(expected(name), answers.of_model(model)) == []


@pytest.mark.parametrize("name", ["sketch-exact", "sketch-morris"])
def test_a_sketch_answers_as_it_did(unpickled, expected, name):
    sketch = unpickled(name)
    copies = pickle.loads(pickle.dumps(sketch)), sketchlda.Sketch.from_bytes(sketch.to_bytes())
    for each in (sketch, *copies):
        assert isinstance(each, sketchlda.Sketch)
        assert answers.differences(expected(name), answers.of_sketch(each)) == []


def test_an_exact_sketch_goes_on_counting(unpickled):
    sketch = unpickled("sketch-exact")
    sketch.increment(["b", "new"], [[1, 1], [20, 0]])
    assert sketch.top_k() == [(7, 40), ("new", 20), ("b", 11), ("a", 6)]
    sketch.merge(pickles.sketches()["sketch-exact"])
    assert sketch.query(CLICKS[0]).tolist() == [[10, 2], [1, 19], [4, 4], [80, 0], [2, 0]]


def test_a_morris_sketch_goes_on_counting(unpickled):
    sketch = unpickled("sketch-morris")
    sketch.increment([7, "new"], [3000, 400])
    assert [key for key, _ in sketch.top_k()] == [7, "a", "new", "é"]
    sketch.merge(pickles.sketches()["sketch-morris"])
    assert sketch.query([7, "a", "new", "é"]) == pytest.approx([3400, 2000, 400, 60], rel=0.3)


def named_globals(data):
    names = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Noting(io.BytesIO(data)).load()
    return names


@pytest.fixture(scope="module")
def new_objects():
    made = pickles.estimators() | pickles.sketches()
    return made | {"fitted-model": made["lda-texts"].model_}


@pytest.mark.parametrize(
    "name",
    ["lda-unfitted", "lda-texts", "lda-matrix", "fitted-model", "sketch-exact", "sketch-morris"],
)
def test_a_new_pickle_names_only_public_classes(new_objects, name):
    assert private_names(new_objects[name]) == set()


@pytest.mark.parametrize("name", MODELS)
def test_a_new_pickle_of_a_loaded_model_names_only_public_classes(release, name):
    assert private_names(sketchlda.load(release / name)) == set()


def private_names(thing):
    own = {name for name in named_globals(pickle.dumps(thing)) if name.startswith("sketchlda")}
    assert own
    return own - {f"sketchlda.{name}" for name in sketchlda.__all__}


@pytest.mark.parametrize("name", MODELS)
def test_a_new_pickle_of_a_model_is_whole_without_its_folder(stored, expected, name):
    data = pickle.dumps(sketchlda.load(name))
    shutil.rmtree(name)
    assert answers.differences(expected(name), answers.of_model(pickle.loads(data))) == []
