"""The model folder. docs/formats.md describes it."""

import os
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from sketchlda import arrayfile
from sketchlda.corpus.shards import Corpus
from sketchlda.counts import Counts
from sketchlda.errors import DamagedError
from sketchlda.files import FolderKind, read_file, write_file
from sketchlda.model.build import DocumentList, Learned
from sketchlda.model.model import Model
from sketchlda.model.words import WordList, WordTopics
from sketchlda.run import RunFolder
from sketchlda.sketch.countmin import CountMin
from sketchlda.storage import open_storage

_WORDS, _SKETCH, _DOCUMENTS = "words.safetensors", "sketch.safetensors", "documents.safetensors"
_CHECKPOINTS = "checkpoints"
MODEL = FolderKind("model", 1, (_WORDS, _SKETCH, _DOCUMENTS, _CHECKPOINTS))


def save(
    folder: Path,
    learned: Learned,
    corpus: Corpus,
    run: RunFolder,
    settings: dict[str, Any],
    seconds: Callable[[], float],
) -> None:
    """Write the model atomically. `seconds` is asked last, so that writing is part of the time."""
    listed, sketch, documents = learned
    sampling = run.plan.sampling
    with MODEL.replace(folder) as draft:
        write_file(draft / _WORDS, arrayfile.pack("words", listed.arrays()))
        write_file(draft / _SKETCH, sketch.to_bytes())
        counts = documents.counts._replace(counts=documents.counts.counts.astype(np.uint32))
        arrays = {"ids": arrayfile.pack_strings(documents.ids), **counts._asdict()}
        write_file(draft / _DOCUMENTS, arrayfile.pack("documents", arrays))
        # From the first averaged sweep, a longer run can replay all that it will average.
        kept, first = RunFolder(open_storage(draft), ".", run.plan), sampling.averaged[0]
        for shard in range(len(corpus.shard_tokens)):
            kept.save(first, shard, run.restore(first, shard))

        files = sorted(path for path in draft.rglob("*") if path.is_file())
        info = {
            "digest": learned.digest(sampling),
            "documents": corpus.documents,
            "tokens": corpus.tokens,
            "vocabulary": corpus.words,
            **asdict(sampling),
            "table": "sketch" if sketch.shape.depth else "exact",
            "sketch_bytes": sketch.layout.nbytes,
            "counter": sketch.shape.counter.name,
            "base": sketch.shape.counter.base,
            "depth": sketch.shape.depth,
            "width": sketch.shape.width,
            "private_rows": len(sketch.layout.private_keys),
            "saturated_cells": sketch.saturated,
            "train_seconds": round(seconds(), 3),
        }
        manifest = {
            "info": info,
            "settings": settings,
            "files": {path.relative_to(draft).as_posix(): path.stat().st_size for path in files},
            "tokenizer": corpus.tokenizer.describe(),
        }
        write_file(draft / MODEL.manifest, MODEL.dump(manifest))


def load(path: str | os.PathLike[str]) -> Model:
    """Open the model folder at `path`. Raises InputError if it is not a whole model."""
    folder = Path(path)
    manifest = MODEL.read(folder)
    for name, size in manifest["files"].items():
        file, optional = folder / name, name.startswith(_CHECKPOINTS)
        if file.is_file() and file.stat().st_size != size:
            way_out = f"delete {folder / _CHECKPOINTS}" if optional else "train again"
            raise DamagedError(
                f"{file} is cut off or damaged: restore it from a copy, or {way_out}"
            )

    def read(kind: str, name: str) -> arrayfile.Arrays:
        return arrayfile.unpack(kind, read_file(folder / name), folder / name)[0]

    listed = WordList.from_arrays(read("words", _WORDS))
    sketch = CountMin.from_bytes(read_file(folder / _SKETCH), folder / _SKETCH)
    arrays = read("documents", _DOCUMENTS)
    documents = DocumentList(arrayfile.unpack_strings(arrays.pop("ids")), Counts(**arrays))
    words = WordTopics(listed, sketch, manifest["info"]["beta"])
    return Model(manifest["info"], manifest["tokenizer"], words, documents)
