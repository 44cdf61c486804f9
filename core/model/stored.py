"""Reading the files of a model. docs/formats.md describes them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sketchlda.errors import DamagedError, InputError, NotFoundError
from sketchlda.families import FAMILIES
from sketchlda.families.base import TrainedParameters
from sketchlda.families.counts import COUNTS_FORM, Counts, concatenate
from sketchlda.model import files
from sketchlda.model.word_topics import WORDS_FORM, WordList, WordTopics
from sketchlda.sketch.countmin import CountMin
from sketchlda.storage import arrayfile
from sketchlda.storage.files import is_file, read_file
from sketchlda.storage.folders import FolderKind
from sketchlda.storage.forms import StoredForm
from sketchlda.text.tokenizer import Tokenizer

MODEL = FolderKind("model", 2, files.ENTRIES)


class Examples(NamedTuple):
    """Example documents, by topic and the best first. Strings are packed by `arrayfile`."""

    topics: np.ndarray
    scores: np.ndarray
    shares: np.ndarray
    ids: np.ndarray
    excerpts: np.ndarray

    def rows(self) -> list[tuple[int, float, float, str, str]]:
        strings = map(arrayfile.unpack_strings, (self.ids, self.excerpts))
        return list(zip(*(numbers.tolist() for numbers in self[:3]), *strings, strict=True))


EXAMPLES_FORM = StoredForm(Examples, "topics scores shares ids excerpts")


class StoredModel:
    """A model's files, each read when it is first needed. `source` names the model in errors."""

    def __init__(self, manifest: dict[str, Any], read: Callable[[str], bytes], source: str) -> None:
        self.manifest, self._read, self._source = manifest, read, source
        #: Whether to keep what is read, so that `contents()` does not depend on the folder.
        self.keeps_files, self._cache = False, dict[str, bytes]()
        self.info: dict[str, Any] = manifest["info"]
        self.tokenizer = Tokenizer.from_description(manifest["tokenizer"])
        self.family = FAMILIES[self.info["model"]](self.info["topics"], self.info["super_topics"])

    @classmethod
    def open(cls, folder: Path) -> "StoredModel":
        manifest = MODEL.read(folder)
        for name, size in manifest["files"].items():
            file, optional = folder / name, name.startswith(files.CHECKPOINTS)
            if not (optional or is_file(file)):
                raise NotFoundError(f"{file} is missing: restore it from a copy, or train again")
            if is_file(file) and file.stat().st_size != size:
                advice = f"delete {folder / files.CHECKPOINTS}" if optional else "train again"
                raise DamagedError(
                    f"{file} is cut off or damaged: restore it from a copy, or {advice}"
                )
        absolute = folder.absolute()
        return cls(manifest, lambda name: read_file(absolute / name), str(folder))

    @classmethod
    def of_contents(cls, contents: dict[str, bytes]) -> "StoredModel":
        """The model whose files `contents()` gave."""

        def read(name: str) -> bytes:
            if name not in contents:
                raise NotFoundError(f"{name} was missing when the model was pickled: load it anew")
            return contents[name]

        return cls(MODEL.parse(contents[MODEL.manifest], "the model"), read, "the model")

    def contents(self) -> dict[str, bytes]:
        """The files by name, less the checkpoints and any documents that have been deleted."""
        contents = {MODEL.manifest: MODEL.dump(self.manifest)} | self._cache
        for name in self.manifest["files"]:
            if name not in contents and not name.startswith(files.CHECKPOINTS):
                with suppress(NotFoundError):
                    contents[name] = self._read(name)
        return contents

    def read(self, name: str) -> bytes:
        data = self._read(name)
        if self.keeps_files and not name.startswith(files.DOCUMENTS):
            self._cache[name] = data
        return data

    @cached_property
    def listed(self) -> WordList:
        return WORDS_FORM.load(self._unpack("words", files.WORDS)[0])

    @cached_property
    def word_topics(self) -> WordTopics:
        sketch = CountMin.from_bytes(self.read(files.SKETCH), f"{self._source}/{files.SKETCH}")
        return WordTopics(self.listed, concatenate(list(self.counts())), sketch, self.info)

    @cached_property
    def examples(self) -> Examples:
        return EXAMPLES_FORM.load(self._unpack("examples", files.EXAMPLES)[0])

    @cached_property
    def fitted(self) -> TrainedParameters:
        table = self._unpack("table", files.TABLE)[0]["table"]
        return TrainedParameters(np.array(self.info["alpha"]), table, self.word_topics.of_document)

    @cached_property
    def pairs(self) -> np.ndarray:
        """The tokens of each (super-topic, topic) after the last sweep."""
        return self._unpack("table", files.TABLE)[0]["pairs"]

    def counts(self) -> Iterator[Counts]:
        """Yield the listed words' counts by topic, a file at a time."""
        for part in range(self.manifest["parts"][files.COUNTS]):
            yield COUNTS_FORM.load(self._unpack("counts", files.counts(part))[0])

    def documents(self) -> Iterator[tuple[list[str], Counts]]:
        """Yield the training documents' ids and topic counts. They are too many to cache."""
        for part in range(self.manifest["parts"][files.DOCUMENTS]):
            arrays, origin = self._unpack("documents", files.documents(part))
            if origin not in self.manifest["origins"]:
                raise InputError(f"{self._source} has been trained anew: load it again")
            yield arrayfile.unpack_strings(arrays["ids"]), COUNTS_FORM.load(arrays)

    def _unpack(self, kind: str, name: str) -> tuple[arrayfile.Arrays, Any]:
        return arrayfile.unpack(kind, self.read(name), f"{self._source}/{name}")
