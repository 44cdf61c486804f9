"""Saving and loading the model folder. docs/formats.md describes it."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from sketchlda.corpus.shards import Corpus
from sketchlda.files import write_file
from sketchlda.model import files, levels
from sketchlda.model.build import Built, build
from sketchlda.model.earlier import Earlier
from sketchlda.model.model import Model
from sketchlda.model.saved import MODEL, Saved
from sketchlda.run import Plan, RunFolder
from sketchlda.scratch import Scratch
from sketchlda.storage import open_storage


def save(
    folder: Path,
    corpus: Corpus,
    run: RunFolder,
    settings: dict[str, Any],
    threads: int,
    seconds: Callable[[], float],
    earlier: Earlier | None = None,
) -> None:
    """Write the model atomically. `seconds` is asked last, so that writing is part of the time."""
    before = earlier.saved.manifest if earlier else {}
    with MODEL.replace(folder) as draft:
        out, old_parts = open_storage(draft), before["parts"][files.DOCUMENTS] if before else 0
        for name in map(files.documents, range(old_parts)):
            out.put(name, folder / name)
        with Scratch(draft) as scratch:
            pool = ThreadPoolExecutor(threads)
            try:
                built = build(corpus, run, out, scratch, pool, earlier)
            finally:
                pool.shutdown(cancel_futures=True)
        written = sorted(path for path in draft.rglob("*") if path.is_file())
        info = _info(corpus, run.plan, built, before.get("info", {}))
        parts = {files.COUNTS: built.parts, files.DOCUMENTS: old_parts + len(corpus.shard_tokens)}
        manifest = {
            "info": {**info, "train_seconds": round(seconds(), 3)},
            "settings": {**settings, "iterations": run.plan.sampling.iterations},
            "origins": [*before.get("origins", []), run.plan.origin],
            "parts": parts,
            "files": {path.relative_to(draft).as_posix(): path.stat().st_size for path in written},
            "tokenizer": corpus.tokenizer.describe(),
            "curve": [[int(at), round(value, 5)] for at, value in built.state.curve.tolist()],
        }
        write_file(draft / MODEL.manifest, MODEL.dump(manifest))


def load(path: str | os.PathLike[str]) -> Model:
    """Open the model folder at `path`. Raises InputError if it is not a whole model."""
    return Model(Saved.open(Path(path)))


def read_topics(folder: Path) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """What `topics()` and `super_topics()` of the model give, without holding it in memory."""
    saved = Saved.open(folder)
    return levels.topics(saved, saved.counts(), 10), levels.super_topics(saved, saved.counts(), 10)


def _info(corpus: Corpus, plan: Plan, built: Built, before: dict[str, Any]) -> dict[str, Any]:
    sampling, layout = plan.sampling, plan.layout
    return {
        "digest": built.digest,
        "documents": before.get("documents", 0) + corpus.documents,
        "tokens": before.get("tokens", 0) + corpus.tokens,
        "vocabulary": plan.words,
        "languages": list(corpus.tokenizer.languages),
        "model": sampling.model,
        "topics": sampling.topics,
        "super_topics": sampling.supers,
        "iterations": sampling.iterations,
        "averaged_iterations": len(sampling.averaged),
        "updates": before.get("updates", -1) + 1,
        "alpha": built.state.alpha.tolist(),
        "beta": built.state.beta,
        "seed": before.get("seed", sampling.seed),
        "table": "sketch" if layout.shape.depth else "exact",
        "sketch_bytes": layout.nbytes,
        "counter": layout.shape.counter.name,
        "base": layout.shape.counter.base,
        "update": layout.shape.update,
        "hash_bits": layout.shape.hash_bits,
        "depth": layout.shape.depth,
        "width": layout.shape.width,
        "private_rows": len(layout.private_keys),
        "saturated_cells": built.saturated_cells,
    }
