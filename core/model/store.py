"""The model folder. docs/formats.md describes it."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from typing import Any

from sketchlda import arrayfile
from sketchlda.corpus.shards import Corpus
from sketchlda.counts import Counts, concatenate
from sketchlda.errors import DamagedError, InputError, NotFoundError
from sketchlda.files import FolderKind, read_file, write_file
from sketchlda.model import files
from sketchlda.model.build import build
from sketchlda.model.model import Model
from sketchlda.model.words import WordList, WordTopics
from sketchlda.run import RunFolder
from sketchlda.scratch import Scratch
from sketchlda.sketch.countmin import CountMin
from sketchlda.storage import open_storage

MODEL = FolderKind(
    "model", 1, (files.WORDS, files.SKETCH, files.COUNTS, files.DOCUMENTS, files.CHECKPOINTS)
)


def save(
    folder: Path,
    corpus: Corpus,
    run: RunFolder,
    settings: dict[str, Any],
    threads: int,
    seconds: Callable[[], float],
) -> None:
    """Write the model atomically. `seconds` is asked last, so that writing is part of the time."""
    sampling, layout = run.plan.sampling, run.plan.layout
    with MODEL.replace(folder) as draft:
        with Scratch(draft) as scratch:
            pool = ThreadPoolExecutor(threads)
            try:
                built = build(corpus, run, open_storage(draft), scratch, pool)
            finally:
                pool.shutdown(cancel_futures=True)
        written = sorted(path for path in draft.rglob("*") if path.is_file())
        info = {
            "digest": built.digest,
            "documents": corpus.documents,
            "tokens": corpus.tokens,
            "vocabulary": corpus.words,
            **asdict(sampling),
            "averaged_iterations": len(sampling.averaged),
            "table": "sketch" if layout.shape.depth else "exact",
            "sketch_bytes": layout.nbytes,
            "counter": layout.shape.counter.name,
            "base": layout.shape.counter.base,
            "depth": layout.shape.depth,
            "width": layout.shape.width,
            "private_rows": len(layout.private_keys),
            "saturated_cells": built.saturated_cells,
            "train_seconds": round(seconds(), 3),
        }
        manifest = {
            "info": info,
            "settings": settings,
            "chain": run.plan.chain,
            "parts": {files.COUNTS: built.parts, files.DOCUMENTS: len(corpus.shard_tokens)},
            "files": {path.relative_to(draft).as_posix(): path.stat().st_size for path in written},
            "tokenizer": corpus.tokenizer.describe(),
        }
        write_file(draft / MODEL.manifest, MODEL.dump(manifest))


def load(path: str | os.PathLike[str]) -> Model:
    """Open the model folder at `path`. Raises InputError if it is not a whole model."""
    saved = _Saved(Path(path))
    sketch = CountMin.from_bytes(read_file(Path(path, files.SKETCH)), Path(path, files.SKETCH))
    info, counts = saved.manifest["info"], concatenate(list(saved.counts()))
    words = WordTopics(saved.words(), counts, sketch, info)
    return Model(info, saved.manifest["tokenizer"], words, saved.documents)


def read_topics(folder: Path) -> list[dict[str, Any]]:
    """What `load(folder).topics()` gives, without holding the model in memory."""
    saved = _Saved(folder)
    return saved.words().topics(saved.counts(), 10)


class _Saved:
    def __init__(self, folder: Path) -> None:
        self.manifest = MODEL.read(folder)
        for name, size in self.manifest["files"].items():
            file, optional = folder / name, name.startswith(files.CHECKPOINTS)
            if not (optional or file.is_file()):
                raise NotFoundError(f"{file} is missing: restore it from a copy, or train again")
            if file.is_file() and file.stat().st_size != size:
                way_out = f"delete {folder / files.CHECKPOINTS}" if optional else "train again"
                raise DamagedError(
                    f"{file} is cut off or damaged: restore it from a copy, or {way_out}"
                )
        self._folder = folder.absolute()

    def words(self) -> WordList:
        return WordList(**self._read("words", files.WORDS)[0])

    def counts(self) -> Iterator[Counts]:
        for part in range(self.manifest["parts"][files.COUNTS]):
            yield Counts(**self._read("counts", files.counts(part))[0])

    def documents(self) -> Iterator[tuple[list[str], Counts]]:
        """They grow with the corpus, so they are read only when asked for."""
        for shard in range(self.manifest["parts"][files.DOCUMENTS]):
            arrays, origin = self._read("documents", files.documents(shard))
            if origin != [self.manifest["chain"], self.manifest["info"]["iterations"]]:
                raise InputError(f"{self._folder} has been trained anew: load it again")
            yield arrayfile.unpack_strings(arrays.pop("ids")), Counts(**arrays)

    def _read(self, kind: str, name: str) -> tuple[arrayfile.Arrays, Any]:
        return arrayfile.unpack(kind, read_file(self._folder / name), self._folder / name)
