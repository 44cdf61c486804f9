"""Reading a `Model` that release 0.1.0 pickled as its objects in memory, under private names."""

from contextlib import suppress
from typing import Any

from sketchlda.errors import NotFoundError
from sketchlda.families.counts import COUNTS_FORM
from sketchlda.model import files
from sketchlda.model.files import MODEL
from sketchlda.model.stored import EXAMPLES_FORM
from sketchlda.model.word_topics import WORDS_FORM
from sketchlda.sketch.old_pickles import sketch_file, stand_in
from sketchlda.storage import arrayfile
from sketchlda.storage.files import read_file

stand_in("model.saved", "Saved _Reader")
stand_in("model.words", "WordList WordTopics")
stand_in("model.examples", "Examples")
stand_in("corpus.tokenizer", "Tokenizer")
stand_in("families.family", "Fitted")
stand_in("counts", "Counts")


def model_files(saved: Any) -> dict[str, bytes]:
    """The model's files by name, from the pickle's `_saved`."""
    manifest, contents = saved.manifest, {}
    if not hasattr(saved.read, "_folder"):  # The `model_` of an estimator held all of its files.
        return saved.read.__self__
    for name in map(files.documents, range(manifest["parts"][files.DOCUMENTS])):
        with suppress(NotFoundError):  # Such a pickle only pointed to its training documents.
            contents[name] = read_file(saved.read._folder / name)
    for name, kind, form, old in (
        (files.WORDS, "words", WORDS_FORM, saved.listed),
        (files.EXAMPLES, "examples", EXAMPLES_FORM, saved.examples),
        (files.counts(0), "counts", COUNTS_FORM, saved.word_topics.counts),
    ):
        contents[name] = arrayfile.pack(kind, dict(zip(form.names, old.values, strict=True)))
    table = {"table": saved.fitted.values[1], "pairs": saved.pairs}
    contents[files.TABLE] = arrayfile.pack("table", table)
    contents[files.SKETCH] = sketch_file(saved.word_topics.sketch)
    manifest["parts"][files.COUNTS] = 1
    manifest["files"] = {name: len(data) for name, data in contents.items()}
    return contents | {MODEL.manifest: MODEL.dump(manifest)}
